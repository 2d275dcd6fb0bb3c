#ifndef OZD_ADAPTERS_DERIVATIVES_ONE_TERM_PROBLEM_H_
#define OZD_ADAPTERS_DERIVATIVES_ONE_TERM_PROBLEM_H_

#include "ceres/gradient_problem.h"
#include "ceres/problem.h"
#include "ozd/options.h"

namespace ozd::internal {

// A GradientProblem for the check: one term, whose one residual is the cost.
// It works on the user's parameters, and has no manifold.
ceres::Problem OneTermProblem(const ceres::GradientProblem& problem,
                              double* parameters, const Options& options);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_ONE_TERM_PROBLEM_H_
