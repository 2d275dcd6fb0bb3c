#ifndef OZD_PLUGIN_GRID_VALLEY_H_
#define OZD_PLUGIN_GRID_VALLEY_H_

#include <functional>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// Up to `count` steps, in columns, that make a positive definite model lowest
// while their last `num_whole` entries are whole, within `room` and not all 0.
Matrix LowestWholeSteps(const Quadratic& model, Index num_whole,
                        const Room& room, Index count);

// Joint moves along the valleys of a cost on a grid: the lowest steps of a
// quadratic that is fitted to probes along the axes and their pairs. A
// coordinate is probed by its quantum or, having none, by its reach; `rises`
// gives the change in cost for the step in each column.
Matrix ValleySteps(const Vector& quanta, const Vector& reach, const Room& room,
                   const std::function<Vector(const Matrix& steps)>& rises);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_VALLEY_H_
