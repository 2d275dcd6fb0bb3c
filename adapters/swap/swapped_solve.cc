#include "adapters/swap/swapped_solve.h"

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
#include "adapters/swap/call_report.h"
#include "adapters/swap/swap_flags.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {
namespace {

// One count for both overloads.
std::int64_t NextOrdinal() {
  static std::atomic<std::int64_t> num_calls{0};
  return ++num_calls;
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
  const char* const text = std::getenv("OZD_FLAGS");
  try {
    return SwapFlagsFromText(text != nullptr ? text : "");
  } catch (const std::invalid_argument& error) {
    const Summary outcome =
        Failure(std::string("In OZD_FLAGS: ") + error.what());
    *summary = {};
    summary->message = outcome.message;
    LogIfNeverStarted(outcome);
    return std::nullopt;
  }
}

// `start` is the GradientProblem's parameters, and nothing for a Problem. The
// way to the real Ceres is its solver object, which neither swap intercepts.
template <typename CeresSolver, typename Problem, typename... Start>
void RouteCall(const typename CeresSolver::Options& ceres_options,
               typename CeresSolver::Summary* summary, const Problem& problem,
               Start... start) {
  SolveCall call{NextOrdinal()};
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

void SwappedSolve(const ceres::Solver::Options& ceres_options,
                  ceres::Problem* problem, ceres::Solver::Summary* summary) {
  RouteCall<ceres::Solver>(ceres_options, summary, problem);
}

void SwappedSolve(const ceres::GradientProblemSolver::Options& ceres_options,
                  const ceres::GradientProblem& problem, double* parameters,
                  ceres::GradientProblemSolver::Summary* summary) {
  RouteCall<ceres::GradientProblemSolver>(ceres_options, summary, problem,
                                          parameters);
}

}  // namespace ozd::internal
