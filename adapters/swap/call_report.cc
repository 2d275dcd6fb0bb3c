#include "adapters/swap/call_report.h"

#include <algorithm>
#include <cstdio>
#include <string>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

void PrintLine(const SolveCall& call, const std::string& outcome) {
  const std::string line = Concat(
      "ozd: call=", call.ordinal, " parameters=", call.num_free_parameters,
      " solver=", call.is_swapped ? "O-ZD" : "Ceres", " termination=", outcome,
      "\n");
  std::fputs(line.c_str(), stderr);
}

// Ceres leaves -1 in a count that it never started.
std::int64_t Total(std::int64_t num_values, std::int64_t num_derivatives) {
  return std::max<std::int64_t>(num_values, 0) +
         std::max<std::int64_t>(num_derivatives, 0);
}

template <typename CeresSummary>
std::string Outcome(const CeresSummary& summary, std::int64_t num_evaluations,
                    double seconds) {
  return Concat(ceres::TerminationTypeToString(summary.termination_type),
                " iterations=", summary.iterations.size(),
                " evaluations=", num_evaluations,
                " initial_cost=", ScientificText(summary.initial_cost, 6),
                " final_cost=", ScientificText(summary.final_cost, 6),
                " seconds=", ScientificText(seconds, 2));
}

}  // namespace

void PrintCall(const SolveCall& call, const ceres::Solver::Summary& summary,
               double seconds) {
  const std::int64_t num_evaluations =
      Total(summary.num_residual_evaluations, summary.num_jacobian_evaluations);
  PrintLine(call, Outcome(summary, num_evaluations, seconds));
}

void PrintCall(const SolveCall& call,
               const ceres::GradientProblemSolver::Summary& summary,
               double seconds) {
  const std::int64_t num_evaluations =
      Total(summary.num_cost_evaluations, summary.num_gradient_evaluations);
  PrintLine(call, Outcome(summary, num_evaluations, seconds));
}

void PrintCallThatThrew(const SolveCall& call) { PrintLine(call, "EXCEPTION"); }

}  // namespace ozd::internal
