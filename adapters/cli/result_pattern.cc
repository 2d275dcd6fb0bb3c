#include "adapters/cli/result_pattern.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <stdexcept>

#include "adapters/cli/csv.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/text.h"
#include "re2/re2.h"

namespace ozd::internal {
namespace {

// In RE2's steps, of which a character takes about one. A search may take this
// many for each byte of the output.
constexpr int kMaxProgramSize = 2000;

// A CR ends a line too, alone or before an LF.
void UnifyLineEnds(std::string* text) {
  size_t size = 0;
  char previous = '\0';
  for (const char c : *text) {
    if (c != '\n' || previous != '\r') {
      (*text)[size++] = c == '\r' ? '\n' : c;
    }
    previous = c;
  }
  text->resize(size);
}

// Whether a group that follows the first, and is no part of it, could match a
// number as programs print them. One that holds a unit does no harm.
bool HasSecondNumber(const std::string& pattern, const RE2::Options& options) {
  const RE2 token(
      R"((?s)(\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?P?<\w+>|\(\??|.))",
      RE2::Latin1);
  re2::StringPiece rest(pattern);
  std::vector<const char*> open;  // Null for a group that captures nothing.
  bool is_past_first = false;
  for (std::string text; RE2::Consume(&rest, token, &text);) {
    if (text[0] == '(') {
      open.push_back(text == "(?" ? nullptr : rest.data());
    } else if (text == ")" && !open.empty()) {
      const char* const begin = open.back();
      open.pop_back();
      if (begin == nullptr ||
          std::any_of(open.begin(), open.end(),
                      [](auto outer) { return outer != nullptr; })) {
        continue;
      }
      const RE2 group(std::string(begin, rest.data() - 1), options);
      for (const char* const number :
           {"1", "12", "-1", "1.5", "1.25", "1.250", "1.2500", "1.250000",
            "1.5e+01", "1.250000E+01"}) {
        if (is_past_first && RE2::FullMatch(number, group)) {
          return true;
        }
      }
      is_past_first = true;
    }
  }
  return false;
}

std::string Ending(std::string_view output) {
  if (output.find('\0') != std::string_view::npos) {
    return "it has NUL bytes, and must be ASCII or UTF-8, not UTF-16";
  }
  output = output.substr(0, output.find_last_not_of(" \t\n") + 1);
  return output.empty() ? "it is empty"
                        : "its last line is " +
                              Quoted(output.substr(output.rfind('\n') + 1));
}

}  // namespace

ResultPattern::ResultPattern(const std::string& pattern,
                             const std::string& label, double max_seconds)
    : text_(pattern),
      label_(Concat(label, " ", Quoted(pattern))),
      max_seconds_(max_seconds) {
  const auto require = [](bool holds, const std::string& rule) {
    if (!holds) {
      throw std::invalid_argument(rule);
    }
  };
  RE2::Options options(RE2::Latin1);
  options.set_log_errors(false);
  const RE2 as_given(pattern, options);
  require(as_given.ok(),
          "it must be in RE2's syntax (" + as_given.error() + ")");
  require(as_given.NumberOfCapturingGroups() > 0,
          "it must have a group around the number, as in 'cost = (\\S+)'");
  require(as_given.ProgramSize() <= kMaxProgramSize,
          Concat("it must be no longer than about ", kMaxProgramSize,
                 " characters, with its repeats written out"));
  require(
      !HasSecondNumber(pattern, options),
      "only its first group is read, and a later one could hold a number; "
      "give each number a row of --outputs, or write (?: ) for a group that "
      "is not wanted");
  expression_ = std::make_shared<RE2>("(?m)" + pattern, options);
}

ParsedOutput ResultPattern::Find(std::string output, int num_values) const {
  UnifyLineEnds(&output);
  const std::string_view text = WithoutByteOrderMark(output);
  const re2::StringPiece whole(text.data(), text.size());
  const size_t wanted = num_values;

  // Groups are slow to find, so they wait until the last matches are known.
  std::deque<std::array<size_t, 2>> spans;
  const Stopwatch stopwatch;
  std::array<re2::StringPiece, 2> groups;
  for (size_t from = 0;
       from <= text.size() &&
       expression_->Match(whole, from, text.size(), RE2::UNANCHORED,
                          groups.data(), 1);) {
    const size_t begin = groups[0].data() - text.data();
    const size_t end = begin + groups[0].size();
    if (end > begin) {
      spans.push_back({begin, end});
    }
    if (spans.size() > wanted) {
      spans.pop_front();
    }
    from = std::max(end, begin + 1);
    if (stopwatch.Seconds() > max_seconds_) {
      return {{},
              Concat("gave an output that ", label_, " could not search in ",
                     max_seconds_, " seconds; make it match less")};
    }
  }
  if (spans.size() < wanted) {
    return {{},
            Concat("gave an output with ", spans.size(),
                   spans.size() == 1 ? " match of " : " matches of ", label_,
                   " instead of ", wanted, "; ", Ending(text))};
  }

  std::vector<double> values;
  for (const auto& [begin, end] : spans) {
    expression_->Match(whole, begin, end, RE2::ANCHOR_BOTH, groups.data(), 2);
    const std::string_view group(groups[1].data(), groups[1].size());
    values.push_back(ParseWord(TrimCell(group)).value_or(std::nan("")));
    if (!std::isfinite(values.back())) {
      return {{},
              Concat("gave ", Quoted(text.substr(begin, end - begin)),
                     ", where the first group of ", label_, " holds ",
                     Quoted(group), ", which is not a finite number")};
    }
  }
  return {values, std::nullopt};
}

}  // namespace ozd::internal
