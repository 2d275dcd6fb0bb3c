// The methods square their numbers, and so cannot vouch for very large or very
// small ones.

#ifndef OZD_PLUGIN_CORE_MAGNITUDES_H_
#define OZD_PLUGIN_CORE_MAGNITUDES_H_

#include <optional>
#include <string>

#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// That of the cost or its largest residual, and then that of each constraint.
Vector Magnitudes(const Objective& objective, const Vector& values);

// Why the result of a run that began with these magnitudes may be no minimum.
std::optional<std::string> CheckMagnitudes(const Objective& objective,
                                           const Vector& first,
                                           const Sample& result);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_MAGNITUDES_H_
