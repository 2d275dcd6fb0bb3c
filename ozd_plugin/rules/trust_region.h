#ifndef OZD_PLUGIN_RULES_TRUST_REGION_H_
#define OZD_PLUGIN_RULES_TRUST_REGION_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// The model g.s + s.H.s / 2 of a change in cost.
struct Quadratic {
  Matrix hessian;
  Vector gradient;
};

// Nearly minimizes the model over the steps that are no longer than `radius`
// and stay within `room`.
Vector TrustRegionStep(const Quadratic& model, double radius, const Room& room);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_TRUST_REGION_H_
