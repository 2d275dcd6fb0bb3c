#ifndef OZD_ADAPTERS_CERES_SOLVE_GRADIENT_PROBLEM_H_
#define OZD_ADAPTERS_CERES_SOLVE_GRADIENT_PROBLEM_H_

#include "ozd/solve.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// ozd::Solve with no derivatives.
Summary SolveGradientProblem(
    const ceres::GradientProblemSolver::Options& ceres_options,
    const ceres::GradientProblem& problem, double* parameters,
    ceres::GradientProblemSolver::Summary* ceres_summary,
    const Options& options, const TaskRunner& runner);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_SOLVE_GRADIENT_PROBLEM_H_
