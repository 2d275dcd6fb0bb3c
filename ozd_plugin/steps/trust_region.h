#ifndef OZD_PLUGIN_STEPS_TRUST_REGION_H_
#define OZD_PLUGIN_STEPS_TRUST_REGION_H_

#include <algorithm>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/steps/quadratic.h"

namespace ozd::internal {

// Ratios of achieved to promised decrease: the least for which a step is taken,
// a poor one, a fair one and a good one.
constexpr double kLeastRatio = 0.03;
constexpr double kPoorRatio = 0.25;
constexpr double kFairRatio = 0.45;
constexpr double kGoodRatio = 0.75;

// The trust radius after a step of this length and ratio.
constexpr double kRadiusGrowth = 2.0;
constexpr double kRadiusShrink = 0.4;
inline double NextRadius(double radius, double length, double ratio) {
  return ratio > kGoodRatio   ? std::max(radius, kRadiusGrowth * length)
         : ratio > kPoorRatio ? radius
                              : kRadiusShrink * length;
}

// Nearly minimizes the model over the steps that are no longer than `radius`.
Vector StepInBall(const Quadratic& model, double radius);

// The same over those that also stay within `room`.
Vector TrustRegionStep(const Quadratic& model, double radius, const Room& room);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_TRUST_REGION_H_
