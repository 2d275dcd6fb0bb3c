#include "adapters/swap/swapped_solve.h"

#include <cstdlib>
#include <optional>
#include <stdexcept>

#include "adapters/flags/option_flags.h"
#include "glog/logging.h"
#include "ozd_plugin/minimizer.h"

namespace ozd::internal {
namespace {

// The program was not written to show ozd's messages, and may print only
// "FAILURE". So the cause is logged too, as ceres::Solve would log it.
template <typename CeresSummary, typename Solver>
void SolveWithFlags(CeresSummary* summary, const Solver& solve) {
  const char* const flags = std::getenv("OZD_FLAGS");
  Summary outcome;
  std::optional<Options> options;
  try {
    options = OptionsFromText(flags != nullptr ? flags : "");
  } catch (const std::invalid_argument& error) {
    outcome = Failure(std::string("In OZD_FLAGS: ") + error.what());
  }
  if (options) {
    outcome = solve(*options);
  } else if (summary != nullptr) {
    *summary = {};
    summary->message = outcome.message;
  }
  LOG_IF(ERROR, outcome.termination_type == TerminationType::FAILURE &&
                    std::isnan(outcome.initial_cost))
      << "Terminating: " << outcome.message;
}

}  // namespace

void SwappedSolve(const ceres::Solver::Options& ceres_options,
                  ceres::Problem* problem, ceres::Solver::Summary* summary) {
  SolveWithFlags(summary, [&](const Options& options) {
    return ozd::Solve(ceres_options, problem, summary, options);
  });
}

void SwappedSolve(const ceres::GradientProblemSolver::Options& ceres_options,
                  const ceres::GradientProblem& problem, double* parameters,
                  ceres::GradientProblemSolver::Summary* summary) {
  SolveWithFlags(summary, [&](const Options& options) {
    return ozd::Solve(ceres_options, problem, parameters, summary, options);
  });
}

}  // namespace ozd::internal
