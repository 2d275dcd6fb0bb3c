// What ozd must know of a ceres::Problem, and Ceres has no accessor for. It is
// read through the known layout of Ceres's classes, and nothing is written.

#ifndef OZD_ADAPTERS_CERES_PROBLEM_INTERNALS_H_
#define OZD_ADAPTERS_CERES_PROBLEM_INTERNALS_H_

#include <optional>

#include "ceres/problem.h"

namespace ozd::internal {

const ceres::Problem::Options& OptionsOf(const ceres::Problem& problem);

// The place of a residual block's argument among the problem's parameter
// blocks, in the order in which they were added. That order decides Ceres's
// eliminations and its rounding. Empty if this Ceres is laid out otherwise.
std::optional<int> PlaceOfArgument(const ceres::Problem& problem,
                                   ceres::ResidualBlockId id, int argument,
                                   const double* values);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_PROBLEM_INTERNALS_H_
