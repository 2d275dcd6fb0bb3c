#include "adapters/swap/swapped_solve.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <unordered_set>
#include <vector>

#include "adapters/ceres/logging.h"
#include "adapters/ceres/unswapped.h"
#include "adapters/derivatives/check_gradient.h"
#include "adapters/swap/call_report.h"
#include "adapters/swap/swap_flags.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {
namespace {

// One count for all the overloads.
std::atomic<std::int64_t> num_calls{0};

SwapFlags FlagsOfEnvironment() {
  const char* const text = std::getenv("OZD_FLAGS");
  return SwapFlagsFromText(text != nullptr ? text : "");
}

// What Ceres will report as num_effective_parameters_reduced.
std::int64_t NumFreeParameters(const ceres::Problem* problem) {
  if (problem == nullptr) {
    return 0;
  }
  std::vector<ceres::ResidualBlockId> ids;
  problem->GetResidualBlocks(&ids);
  std::unordered_set<const double*> seen;
  std::vector<double*> blocks;
  std::int64_t count = 0;
  for (const ceres::ResidualBlockId id : ids) {
    problem->GetParameterBlocksForResidualBlock(id, &blocks);
    for (const double* const block : blocks) {
      if (seen.insert(block).second &&
          !problem->IsParameterBlockConstant(block)) {
        count += problem->ParameterBlockTangentSize(block);
      }
    }
  }
  return count;
}

std::int64_t NumFreeParameters(const ceres::GradientProblem& problem) {
  return problem.NumTangentParameters();
}

DerivativeReport ReportOn(ceres::Problem* problem, const Options& options) {
  return CheckDerivatives(problem, options);
}

DerivativeReport ReportOn(const ceres::GradientProblem& problem,
                          double* parameters, const Options& options) {
  return CheckGradient(problem, parameters, options);
}

// The program was not written to show ozd's messages, and may print only
// "FAILURE". So the cause is logged too, as ceres::Solve would log it.
void LogIfNeverStarted(const Summary& outcome) {
  LOG_IF(ERROR, outcome.termination_type == TerminationType::FAILURE &&
                    std::isnan(outcome.initial_cost))
      << "Terminating: " << outcome.message;
}

// If a flag is bad, this is empty and `summary` is that of a failure.
template <typename CeresSummary>
std::optional<SwapFlags> ReadFlags(CeresSummary* summary) {
  try {
    return FlagsOfEnvironment();
  } catch (const std::invalid_argument& error) {
    const Summary outcome =
        Failure(std::string("In OZD_FLAGS: ") + error.what());
    *summary = {};
    summary->message = outcome.message;
    LogIfNeverStarted(outcome);
    return std::nullopt;
  }
}

// `start` is the GradientProblem's parameters, and nothing for a Problem.
template <typename CeresSolver, typename Problem, typename... Start>
void RouteCall(const typename CeresSolver::Options& ceres_options,
               typename CeresSolver::Summary* summary, const Problem& problem,
               Start... start) {
  SolveCall call{++num_calls};
  std::optional<typename CeresSolver::Summary> unwanted;
  summary = summary != nullptr ? summary : &unwanted.emplace();
  const std::optional<SwapFlags> flags = ReadFlags(summary);
  if (!flags) {
    return;
  }
  if (flags->NeedsSize()) {
    call.num_free_parameters = NumFreeParameters(problem);
  }
  call.is_swapped = flags->Swaps(call.ordinal, call.num_free_parameters);

  if (flags->check_derivatives) {
    PrintReport(call, ReportOn(problem, start..., flags->options));
  }

  const Stopwatch stopwatch;
  try {
    if (call.is_swapped) {
      LogIfNeverStarted(ozd::Solve(ceres_options, problem, start..., summary,
                                   flags->options));
    } else {
      CeresSolver().Solve(ceres_options, problem, start..., summary);
    }
  } catch (...) {
    if (flags->print_calls) {
      PrintCallThatThrew(call);
    }
    throw;
  }
  if (flags->print_calls) {
    PrintCall(call, *summary, stopwatch.Seconds());
  }
}

}  // namespace

std::optional<Options> OptionsOfLatestCall(const ceres::Problem& problem) {
  const SwapFlags flags = FlagsOfEnvironment();
  return flags.Swaps(std::max<std::int64_t>(num_calls, 1),
                     flags.NeedsSize() ? NumFreeParameters(&problem) : 0)
             ? std::optional(flags.options)
             : std::nullopt;
}

void SwappedSolve(const ceres::Solver::Options& ceres_options,
                  ceres::Problem* problem, ceres::Solver::Summary* summary) {
  RouteCall<UnswappedSolver>(ceres_options, summary, problem);
}

void SwappedSolve(const ceres::GradientProblemSolver::Options& ceres_options,
                  const ceres::GradientProblem& problem, double* parameters,
                  ceres::GradientProblemSolver::Summary* summary) {
  RouteCall<UnswappedGradientSolver>(ceres_options, summary, problem,
                                     parameters);
}

}  // namespace ozd::internal
