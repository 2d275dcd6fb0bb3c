#ifndef OZD_PLUGIN_PHASES_MODEL_H_
#define OZD_PLUGIN_PHASES_MODEL_H_

#include <functional>
#include <variant>

#include "ozd_plugin/steps/damped_model.h"

namespace ozd::internal {

// A quadratic model of a scalar cost, by its curvature alone.
struct Curvature {
  // Conjugate steps, each of which raises the model by 1/2. They may span only
  // some directions, and leave some coordinates still.
  Matrix axes;
};

// A model of other values than the residuals, from which those follow.
struct Unfolded {
  DampedModel* model;
  const Objective* objective;
  // Its values for the residuals that a step has found.
  std::function<Vector(const Vector& step, const ConstVectorRef& residuals)>
      values;
};

// What a phase believes of the cost where it has stopped. It lives no longer
// than the phase.
struct Model {
  std::variant<DampedModel*, Unfolded, Curvature> shape;
  // 1 for each coordinate that it may not have seen at work. Empty if its
  // probes were too wide to tell.
  Vector doubts = {};
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_MODEL_H_
