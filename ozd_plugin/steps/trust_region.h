#ifndef OZD_PLUGIN_STEPS_TRUST_REGION_H_
#define OZD_PLUGIN_STEPS_TRUST_REGION_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/steps/quadratic.h"

namespace ozd::internal {

// Nearly minimizes the model over the steps that are no longer than `radius`.
Vector StepInBall(const Quadratic& model, double radius);

// The same over those that also stay within `room`.
Vector TrustRegionStep(const Quadratic& model, double radius, const Room& room);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_TRUST_REGION_H_
