// Where a program's redirected calls of ceres::Solve arrive. The environment
// variable OZD_FLAGS says whether O-ZD or Ceres solves each, and with what
// options. Any thread may call.

#ifndef OZD_ADAPTERS_SWAP_SWAPPED_SOLVE_H_
#define OZD_ADAPTERS_SWAP_SWAPPED_SOLVE_H_

#include <optional>

#include "ozd/solve.h"

namespace ozd::internal {

void SwappedSolve(const ceres::Solver::Options& ceres_options,
                  ceres::Problem* problem, ceres::Solver::Summary* summary);

void SwappedSolve(const ceres::GradientProblemSolver::Options& ceres_options,
                  const ceres::GradientProblem& problem, double* parameters,
                  ceres::GradientProblemSolver::Summary* summary);

// The options of the latest call, or of the first before there is any, if that
// is swapped for a problem of this size. Throws std::invalid_argument if a flag
// is bad.
std::optional<Options> OptionsOfLatestCall(const ceres::Problem& problem);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_SWAPPED_SOLVE_H_
