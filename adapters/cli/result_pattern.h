#ifndef OZD_ADAPTERS_CLI_RESULT_PATTERN_H_
#define OZD_ADAPTERS_CLI_RESULT_PATTERN_H_

#include <memory>
#include <string>

#include "adapters/program/output.h"

namespace re2 {
class RE2;
}

namespace ozd::internal {

// A regular expression with a group around a number. It matches bytes, whatever
// their encoding, and ^ and $ match at each line.
class ResultPattern {
 public:
  // Each search is linear, but a pattern that looks far past each of its many
  // matches makes many. More time lets those finish; less ends a call sooner.
  static constexpr double kMaxSeconds = 10.0;

  // `label` is what messages call it. Throws std::invalid_argument, with the
  // rule that the pattern breaks.
  ResultPattern(const std::string& pattern, const std::string& label,
                double max_seconds = kMaxSeconds);

  const std::string& text() const { return text_; }

  // The first group of each of the last `num_values` matches. Any number of
  // threads may call it at once.
  ParsedOutput Find(std::string output, int num_values) const;

 private:
  std::string text_;
  std::string label_;  // As messages quote it.
  std::shared_ptr<const re2::RE2> expression_;
  double max_seconds_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_RESULT_PATTERN_H_
