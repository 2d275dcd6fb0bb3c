#ifndef OZD_PLUGIN_GRID_LINEAR_MOVES_H_
#define OZD_PLUGIN_GRID_LINEAR_MOVES_H_

#include <functional>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// Joint moves on a grid under constraints, which may be far from any that a few
// steps reach: the lowest of a linear model within a few steps, and within
// many. A coordinate is probed by its quantum or, having none, by its reach.
// `probe` evaluates the step in each column from `at`.
Matrix LinearSteps(const Sample& at, const std::vector<Relation>& relations,
                   const Vector& quanta, const Vector& reach, const Room& room,
                   const std::function<Batch(const Matrix& steps)>& probe);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_LINEAR_MOVES_H_
