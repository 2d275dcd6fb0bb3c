// ozd::Solve under Derivatives::CHECKED. Ceres solves, with the surrogate in
// place of each derivative that fails the check. The check is made again where
// Ceres ends, and the default method takes over if Ceres cannot finish.

#ifndef OZD_ADAPTERS_DERIVATIVES_CHECKED_SOLVE_H_
#define OZD_ADAPTERS_DERIVATIVES_CHECKED_SOLVE_H_

#include "ozd/solve.h"

namespace ozd::internal {

Summary SolveChecked(const ceres::Solver::Options& ceres_options,
                     ceres::Problem* problem, ceres::Solver::Summary* summary,
                     const Options& options);

Summary SolveChecked(const ceres::GradientProblemSolver::Options& ceres_options,
                     const ceres::GradientProblem& problem, double* parameters,
                     ceres::GradientProblemSolver::Summary* summary,
                     const Options& options);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_CHECKED_SOLVE_H_
