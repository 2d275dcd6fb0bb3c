#ifndef OZD_PLUGIN_STEPS_TRUST_REGION_H_
#define OZD_PLUGIN_STEPS_TRUST_REGION_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// The model g.s + s.H.s / 2 of a change in cost.
struct Quadratic {
  double At(const Vector& step) const {
    return step.dot(gradient + 0.5 * hessian * step);
  }

  Matrix hessian;
  Vector gradient;
};

// Nearly minimizes the model over the steps that are no longer than `radius`.
Vector StepInBall(const Quadratic& model, double radius);

// The same over those that also stay within `room`.
Vector TrustRegionStep(const Quadratic& model, double radius, const Room& room);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_TRUST_REGION_H_
