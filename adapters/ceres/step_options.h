// Between Ceres's options for its steps and O-ZD's.

#ifndef OZD_ADAPTERS_CERES_STEP_OPTIONS_H_
#define OZD_ADAPTERS_CERES_STEP_OPTIONS_H_

#include <optional>
#include <string>

#include "adapters/ceres/problem_layout.h"
#include "ceres/solver.h"
#include "ozd_plugin/steps/linear/linear_solver_options.h"
#include "ozd_plugin/steps/trust_region_options.h"

namespace ozd::internal {

TrustRegionOptions TrustRegionOf(const ceres::Solver::Options& options);

LinearSolverOptions LinearSolverOf(const ceres::Solver::Options& options,
                                   const ProblemLayout& layout);

// What Ceres would find wrong with the ordering, if it used it.
std::optional<std::string> CheckOrdering(const ceres::Solver::Options& options,
                                         const ProblemLayout& layout);

// Names the Ceres solver that is nearest to what was done on a sparse problem.
void DescribeLinearSolver(const ceres::Solver::Options& options,
                          const ProblemLayout& layout,
                          const LinearSolverRecord& record,
                          ceres::Solver::Summary* summary);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_STEP_OPTIONS_H_
