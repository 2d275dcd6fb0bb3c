// The file of --history. docs/templates.md describes it.

#ifndef OZD_ADAPTERS_CLI_HISTORY_H_
#define OZD_ADAPTERS_CLI_HISTORY_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "adapters/cli/scoring.h"
#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/recorder.h"

namespace ozd::internal {

// The headings of its own columns get this prefix where a user's name is the
// same.
constexpr std::string_view kOwnPrefix = "ozd_";

constexpr const char* kCallHeading = "call";
constexpr const char* kCostHeading = "cost";
constexpr const char* kViolationHeading = "violation";
constexpr const char* kPhaseHeading = "phase";

// With an apostrophe before what a spreadsheet might take for a formula, a
// number or a date.
std::string AsSpreadsheetText(const std::string& text);

class History {
 public:
  struct Row {
    std::int64_t number = 0;
    double seconds = 0.0;
    std::string phase;
    std::string reason;  // Of a failure.
  };

  // Rows are added to a file with the same headings. Throws
  // std::invalid_argument, naming the flag, for any other that is not empty.
  History(const std::string& path, const std::vector<std::string>& names,
          const Scoring* scoring);

  // Whether the file had no rows.
  bool is_new() const { return is_new_; }

  // A failure to write ends the history, and not the run.
  void Add(const Record& call, const Row& row);
  const std::string& error() const { return error_; }

 private:
  std::string Header(const std::vector<std::string>& names) const;
  void Write(const std::string& text);

  const Scoring* scoring_;
  std::vector<Index> columns_;  // The printed values that have one.
  FileDescriptor file_;
  bool is_new_ = true;
  std::string error_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_HISTORY_H_
