#include "ozd/summary.h"

#include <cmath>
#include <functional>

#include "ozd_plugin/core/text.h"

namespace ozd {

using internal::Concat;
using internal::ScientificText;

namespace {

constexpr int kMaxConstraintRows = 20;

// The dearest first.
std::string PhaseTable(const Summary& summary) {
  std::multimap<std::int64_t, std::string, std::greater<>> phases;
  for (const auto& [phase, count] : summary.evaluations_by_phase) {
    phases.emplace(count, phase);
  }
  std::string table = phases.empty() ? "" : "\nEvaluations by phase\n";
  for (const auto& [count, phase] : phases) {
    const double share = static_cast<double>(count) /
                         static_cast<double>(summary.num_evaluations);
    table +=
        Concat(internal::RightAligned(Concat(count), 12),
               internal::RightAligned(Concat(std::lround(100.0 * share)), 5),
               "%  ", phase, "\n");
  }
  return table;
}

std::string ConstraintTable(const Summary& summary) {
  std::string rows;
  int num_active = 0;
  for (size_t k = 0; k < summary.constraints.size(); ++k) {
    const ConstraintSummary& one = summary.constraints[k];
    if (one.is_active && ++num_active <= kMaxConstraintRows) {
      rows += Concat(
          internal::RightAligned(Concat(k), 12),
          internal::RightAligned(ScientificText(one.value, 3), 12),
          internal::RightAligned(ScientificText(one.multiplier, 3), 12), "\n");
    }
  }
  return summary.constraints.empty()
             ? ""
             : Concat(
                   "\nActive constraints: ", num_active, " of ",
                   summary.constraints.size(), "\n",
                   rows.empty() ? "" : "       Index       Value  Multiplier\n",
                   rows,
                   num_active > kMaxConstraintRows ? "         ...\n" : "");
}

}  // namespace

const char* TerminationTypeToString(TerminationType type) {
  switch (type) {
    case TerminationType::CONVERGENCE:
      return "CONVERGENCE";
    case TerminationType::NO_CONVERGENCE:
      return "NO_CONVERGENCE";
    case TerminationType::FAILURE:
      return "FAILURE";
    case TerminationType::USER_SUCCESS:
      return "USER_SUCCESS";
    case TerminationType::USER_FAILURE:
      return "USER_FAILURE";
  }
  return "UNKNOWN";
}

bool Summary::IsSolutionUsable() const {
  return termination_type != TerminationType::FAILURE &&
         termination_type != TerminationType::USER_FAILURE;
}

std::string Summary::BriefReport() const {
  return Concat("O-ZD Report: Iterations: ", num_iterations,
                ", Evaluations: ", num_evaluations,
                ", Initial cost: ", ScientificText(initial_cost, 6),
                ", Final cost: ", ScientificText(final_cost, 6),
                ", Termination: ", TerminationTypeToString(termination_type));
}

std::string Summary::FullReport() const {
  std::string report = "O-ZD Summary\n\n";
  const auto row = [&report](std::string label, const std::string& value) {
    label.resize(24, ' ');
    report += label + value + "\n";
  };
  row("Initial cost", ScientificText(initial_cost, 6));
  row("Final cost", ScientificText(final_cost, 6));
  if (noise_level != 0.0) {
    row("  Standard error", ScientificText(final_cost_standard_error, 2));
    row("Noise level", ScientificText(noise_level, 2));
  }
  if (max_constraint_violation > 0.0) {
    row("Constraint violation", ScientificText(max_constraint_violation, 2));
  }
  row("Smoothed gradient norm", ScientificText(smoothed_gradient_norm, 2));
  row("Iterations", Concat(num_iterations));
  row("Evaluations", Concat(num_evaluations));
  row("  Failed", Concat(num_failed_evaluations));
  row("  Replayed", Concat(num_replayed_evaluations));
  row("Time (s)", ScientificText(total_time_in_seconds, 2));
  row("  Evaluating", ScientificText(evaluation_time_in_seconds, 2));
  row("Termination",
      Concat(TerminationTypeToString(termination_type), " (", message, ")"));
  for (const std::string& warning : warnings) {
    row("Warning", warning);
  }
  return report + ConstraintTable(*this) + PhaseTable(*this);
}

}  // namespace ozd
