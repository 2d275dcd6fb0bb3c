#ifndef OZD_ADAPTERS_CERES_STEP_OPTIONS_H_
#define OZD_ADAPTERS_CERES_STEP_OPTIONS_H_

#include "adapters/ceres/problem_layout.h"
#include "ceres/solver.h"

namespace ozd::internal {

// The options under which Ceres takes the steps of a sparse problem: the user's
// linear algebra and trust region, and none of their limits, callbacks or
// threads. The ordering is still over the user's blocks.
ceres::Solver::Options StepOptions(const ceres::Solver::Options& user,
                                   const ProblemLayout& layout);

// An estimate of the memory that Ceres takes under those options. It cannot
// foresee the fill-in of a sparse factorisation.
double StepBytes(const ceres::Solver::Options& options,
                 const ProblemLayout& layout);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_STEP_OPTIONS_H_
