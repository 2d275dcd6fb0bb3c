#include "adapters/cli/progress_display.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "adapters/cli/messages.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// A run may print this many lines, and one more for each second it has lasted.
// More show the opening of a quick run; fewer keep a log short.
constexpr double kFreeLines = 20.0;

// A longer reason loses its middle. More keeps more of the standard error.
constexpr size_t kMaxReasonBytes = 500;

// A reason is given again each time that the failures in a row grow this much.
constexpr std::int64_t kReminderFactor = 10;

struct DisplayColumn {
  const char* heading;
  size_t width;
};
constexpr std::array<DisplayColumn, 7> kColumns = {{{"evaluations", 11},
                                                    {"left", 7},
                                                    {"failed", 6},
                                                    {"time_left", 9},
                                                    {"best_cost", 13},
                                                    {"cost_change", 11},
                                                    {"phase", 24}}};
using Cells = std::array<std::string, kColumns.size()>;

constexpr const char* kUnknown = "-";

std::string Line(const Cells& cells, const std::string& point) {
  std::string line;
  for (size_t i = 0; i < cells.size(); ++i) {
    const size_t width = std::max(kColumns[i].width, cells[i].size());
    line += std::string(width - cells[i].size(), ' ') + cells[i] + " ";
  }
  return Concat(line, " ", point, "\n");
}

// In its two largest units.
std::string Duration(double seconds) {
  struct Unit {
    const char* name;
    double seconds;
  };
  constexpr std::array<Unit, 4> kUnits = {
      {{"d", 86400.0}, {"h", 3600.0}, {"m", 60.0}, {"s", 1.0}}};
  seconds = std::round(seconds);
  for (size_t i = 0; i + 1 < kUnits.size(); ++i) {
    const auto [name, size] = kUnits[i];
    if (seconds >= size) {
      return Concat(
          std::floor(seconds / size), name, " ",
          std::floor(std::fmod(seconds, size) / kUnits[i + 1].seconds),
          kUnits[i + 1].name);
    }
  }
  return Concat(seconds, "s");
}

std::string OnOneLine(std::string reason) {
  if (reason.size() > kMaxReasonBytes) {
    reason.replace(kMaxReasonBytes / 2, reason.size() - kMaxReasonBytes,
                   " ... ");
  }
  std::replace_if(
      reason.begin(), reason.end(), [](unsigned char c) { return c < ' '; },
      ' ');
  return reason;
}

bool IsReminderDue(std::int64_t num_in_a_row) {
  std::int64_t due = kReminderFactor;
  while (due < num_in_a_row) {
    due *= kReminderFactor;
  }
  return due == num_in_a_row;
}

bool HasRoom(std::int64_t num_lines, const Standing& standing) {
  return static_cast<double>(num_lines) < kFreeLines + standing.seconds;
}

}  // namespace

ProgressDisplay::ProgressDisplay(std::ostream* out,
                                 std::vector<std::string> names,
                                 const Limits& limits)
    : out_(out), names_(std::move(names)), limits_(limits) {}

void ProgressDisplay::ShowHeading() {
  Cells headings;
  std::transform(kColumns.begin(), kColumns.end(), headings.begin(),
                 [](const DisplayColumn& column) { return column.heading; });
  *out_ << Line(headings, "best_point");
  ++num_lines_;
}

void ProgressDisplay::Update(const Standing& standing) {
  if (HasRoom(num_lines_, standing)) {
    Show(standing);
  }
}

void ProgressDisplay::Show(const Standing& standing) {
  if (num_lines_ == 0) {
    ShowHeading();
  }
  if (standing.num_evaluations == shown_.num_evaluations &&
      standing.best_cost == shown_.best_cost) {
    return;
  }
  const bool has_best = !standing.best_x.empty();
  *out_ << Line(
      {Concat(standing.num_evaluations),
       limits_.num_evaluations
           ? Concat(*limits_.num_evaluations - standing.num_evaluations)
           : kUnknown,
       Concat(standing.num_failures), TimeLeft(standing),
       has_best ? ScientificText(standing.best_cost, 6) : kUnknown,
       shown_.best_x.empty()
           ? kUnknown
           : ScientificText(shown_.best_cost - standing.best_cost, 2),
       standing.phase},
      has_best ? PointInBrief(names_, standing.best_x.data()) +
                     (standing.best_violation > 0.0
                          ? " (infeasible by " +
                                ScientificText(standing.best_violation, 1) + ")"
                          : "")
               : kUnknown);
  shown_ = standing;
  ++num_lines_;
}

void ProgressDisplay::ShowFailure(const Standing& standing, const double* x,
                                  const std::string& reason) {
  const std::int64_t num_in_a_row = standing.num_failures_in_a_row;
  if (!IsReminderDue(num_in_a_row) &&
      ((reason == shown_reason_ && num_in_a_row > 1) ||
       !HasRoom(num_failure_lines_, standing))) {
    return;
  }
  *out_ << Concat(
      "Evaluation ", standing.num_evaluations, " failed",
      num_in_a_row > 1 ? Concat(" (", num_in_a_row, " in a row)") : "", " at ",
      PointInBrief(names_, x), ": ", OnOneLine(InTermsOfFlags(reason, names_)),
      "\n");
  shown_reason_ = reason;
  ++num_failure_lines_;
}

// Until the nearer limit, at the pace so far.
std::string ProgressDisplay::TimeLeft(const Standing& standing) const {
  double seconds = limits_.seconds.value_or(HUGE_VAL) - standing.seconds;
  if (limits_.num_evaluations && standing.num_calls > 0) {
    const auto num_left = static_cast<double>(*limits_.num_evaluations -
                                              standing.num_evaluations);
    seconds = std::min(seconds, num_left * standing.seconds /
                                    static_cast<double>(standing.num_calls));
  }
  return std::isfinite(seconds) ? Duration(std::max(seconds, 0.0)) : kUnknown;
}

}  // namespace ozd::internal
