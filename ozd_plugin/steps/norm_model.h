// The model of a cost with norms: its values are linear in the step, and each
// norm of them is exact. Minimizing it under damping is the prox-linear method
// (Fletcher 1982; Lewis and Wright 2016). That takes no evaluations, so the
// kinks are rounded off and sharpened by stages until the step is as accurate
// as its promise calls for.

#ifndef OZD_PLUGIN_STEPS_NORM_MODEL_H_
#define OZD_PLUGIN_STEPS_NORM_MODEL_H_

#include "ozd_plugin/steps/linear/normal_equations.h"
#include "ozd_plugin/steps/smoothed_norms.h"

namespace ozd::internal {

class NormModel {
 public:
  struct Request {
    Vector damping;  // Half of it, times the squares of the step, is added.
    Vector metric;   // Each coordinate's usual curvature.
    Room room;
    double enough = 0.0;  // The share of the cost that need not be resolved.
  };

  struct Solution {
    Vector step;
    double decrease = 0.0;
    double most = 0.0;  // No step does better, its damping counted.
  };

  NormModel(const Objective* objective, const BlockJacobian& jacobian);

  void Anchor(const BlockJacobian& jacobian, const Vector& values);

  double Decrease(const Vector& step) const;

  Solution Solve(Request request, NormalEquations* equations);

  // The last request again, for a model that is shifted to give these values
  // after this step. The new step then lands on kinks that bend.
  Solution Correct(const Vector& step, const Vector& values,
                   NormalEquations* equations);

 private:
  Solution Descend(const Vector& offsets, Vector step, double gap,
                   NormalEquations* equations);
  Vector Springs(const Vector& step) const;
  Vector Pulls(const Vector& step) const;
  double LineSearch(const Vector& step, const Vector& direction,
                    const Vector& values, const Vector& change) const;

  const Objective* objective_;
  SmoothedNorms norms_;
  BlockJacobian jacobian_;
  BlockJacobian weighted_;
  Vector values_;
  double cost_ = 0.0;
  Request request_;
  double stiffness_ = 0.0;  // Of the bounds, in the metric.
  double last_decrease_ = kInfinity;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_NORM_MODEL_H_
