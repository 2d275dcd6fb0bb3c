#ifndef OZD_ADAPTERS_CLI_PROGRESS_DISPLAY_H_
#define OZD_ADAPTERS_CLI_PROGRESS_DISPLAY_H_

#include <cstdint>
#include <limits>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace ozd::internal {

// Where a run stands.
struct Standing {
  double seconds = 0.0;
  std::int64_t num_evaluations = 0;  // With those replayed from a journal.
  std::int64_t num_calls = 0;        // Without.

  std::int64_t num_failures = 0;
  std::int64_t num_failures_in_a_row = 0;
  double best_cost = std::numeric_limits<double>::infinity();
  std::vector<double> best_x;   // Empty until there is one.
  double best_violation = 0.0;  // Of a constraint, if beyond the tolerance.
  std::string phase = {};
};

// The table of progress. It has a line for each call of a slow program, and one
// a second for a quick one.
class ProgressDisplay {
 public:
  struct Limits {
    std::optional<std::int64_t> num_evaluations;
    std::optional<double> seconds;
  };

  ProgressDisplay(std::ostream* out, std::vector<std::string> names,
                  const Limits& limits);

  // The first line is the heading. Neither repeats the last line, and Update
  // may leave a line out.
  void Update(const Standing& standing);
  void Show(const Standing& standing);

  // For the latest call. It may leave out a reason that it has just given.
  void ShowFailure(const Standing& standing, const double* x,
                   const std::string& reason);

 private:
  void ShowHeading();
  std::string TimeLeft(const Standing& standing) const;

  std::ostream* out_;
  std::vector<std::string> names_;
  Limits limits_;
  Standing shown_;
  std::string shown_reason_;
  std::int64_t num_lines_ = 0;
  std::int64_t num_failure_lines_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_PROGRESS_DISPLAY_H_
