#ifndef OZD_ADAPTERS_CERES_SOLVE_GRADIENT_PROBLEM_H_
#define OZD_ADAPTERS_CERES_SOLVE_GRADIENT_PROBLEM_H_

#include "ozd/solve.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Whether a call that wants no gradient must still give it room for one. Ceres
// always asks for it, so a function of the user's may never check for null.
bool TakesScratch(const ceres::FirstOrderFunction& function,
                  const Options& options);

// ozd::Solve with no derivatives.
Summary SolveGradientProblem(
    const ceres::GradientProblemSolver::Options& ceres_options,
    const ceres::GradientProblem& problem, double* parameters,
    ceres::GradientProblemSolver::Summary* ceres_summary,
    const Options& options, const TaskRunner& runner);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_SOLVE_GRADIENT_PROBLEM_H_
