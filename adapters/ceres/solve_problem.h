#ifndef OZD_ADAPTERS_CERES_SOLVE_PROBLEM_H_
#define OZD_ADAPTERS_CERES_SOLVE_PROBLEM_H_

#include "ozd/solve.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// ozd::Solve with no derivatives, in any place.
Summary SolveProblem(const ceres::Solver::Options& ceres_options,
                     ceres::Problem* problem,
                     ceres::Solver::Summary* ceres_summary,
                     const Options& options, const TaskRunner& runner);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_SOLVE_PROBLEM_H_
