#include "adapters/swap/call_report.h"

#include <cstdio>
#include <string>

#include "adapters/ceres/reporting.h"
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

template <typename CeresSummary>
std::string Outcome(const CeresSummary& summary, double seconds) {
  return Concat(ceres::TerminationTypeToString(summary.termination_type),
                " iterations=", summary.iterations.size(),
                " evaluations=", NumEvaluations(summary),
                " initial_cost=", ScientificText(summary.initial_cost, 6),
                " final_cost=", ScientificText(summary.final_cost, 6),
                " seconds=", ScientificText(seconds, 2));
}

}  // namespace

void PrintCall(const SolveCall& call, const ceres::Solver::Summary& summary,
               double seconds) {
  PrintLine(call, Outcome(summary, seconds));
}

void PrintCall(const SolveCall& call,
               const ceres::GradientProblemSolver::Summary& summary,
               double seconds) {
  PrintLine(call, Outcome(summary, seconds));
}

void PrintReport(const SolveCall& call, const DerivativeReport& report) {
  std::fputs(
      Concat("ozd: call=", call.ordinal, " ", report.FullReport()).c_str(),
      stderr);
}

void PrintCallThatThrew(const SolveCall& call) { PrintLine(call, "EXCEPTION"); }

}  // namespace ozd::internal
