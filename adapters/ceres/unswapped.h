#ifndef OZD_ADAPTERS_CERES_UNSWAPPED_H_
#define OZD_ADAPTERS_CERES_UNSWAPPED_H_

#include "ceres/gradient_problem_solver.h"
#include "ceres/solver.h"

namespace ozd::internal {

// The way to Ceres's own solvers. A swap with no source edit knows these by
// their types, and lets their calls through.
struct UnswappedSolver final : ceres::Solver {};
struct UnswappedGradientSolver final : ceres::GradientProblemSolver {};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_UNSWAPPED_H_
