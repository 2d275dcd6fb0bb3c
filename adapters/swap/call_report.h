// What --print_calls and --check_derivatives write to stderr for each call of
// ceres::Solve.

#ifndef OZD_ADAPTERS_SWAP_CALL_REPORT_H_
#define OZD_ADAPTERS_SWAP_CALL_REPORT_H_

#include <cstdint>

#include "ceres/gradient_problem_solver.h"
#include "ceres/solver.h"
#include "ozd/derivatives.h"

namespace ozd::internal {

struct SolveCall {
  std::int64_t ordinal = 0;
  std::int64_t num_free_parameters = 0;
  bool is_swapped = false;
};

// Each writes in one piece, so the lines of threads do not mix.
void PrintCall(const SolveCall& call, const ceres::Solver::Summary& summary,
               double seconds);
void PrintCall(const SolveCall& call,
               const ceres::GradientProblemSolver::Summary& summary,
               double seconds);
void PrintCallThatThrew(const SolveCall& call);
void PrintReport(const SolveCall& call, const DerivativeReport& report);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_CALL_REPORT_H_
