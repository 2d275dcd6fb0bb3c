#ifndef OZD_PLUGIN_STEPS_DAMPED_MODEL_H_
#define OZD_PLUGIN_STEPS_DAMPED_MODEL_H_

#include <algorithm>
#include <memory>
#include <utility>

#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"
#include "ozd_plugin/steps/linear/normal_equations.h"
#include "ozd_plugin/steps/norm_model.h"
#include "ozd_plugin/steps/shape.h"

namespace ozd::internal {

// Under wide probes, what a good step or a failed one does to the radius of
// damping.
constexpr double kDampingFactor = 5.0;

// The Gauss-Newton model of a cost, with the losses as weights on its rows, and
// its damped steps within the bounds. If the cost has norms, a NormModel makes
// the steps and their promises, and the weights serve for the rest.
class DampedModel {
 public:
  struct Proposal {
    Vector step;
    double decrease = 0.0;  // That the model promises. 0 if it found no step.
  };

  DampedModel(const Domain* domain, const Objective* objective,
              const StepSetup& setup);

  // The caller fills in the Jacobian, and then anchors the model at its point.
  BlockJacobian* mutable_jacobian() { return &jacobian_; }
  void Anchor(const Sample& at, double relative_error);

  // Of the weighted Jacobian.
  const BlockJacobian& jacobian() const { return jacobian_; }

  // The roots of the weights, or empty if there is no loss.
  const Vector& root_weights() const { return root_weights_; }

  // Zero where a bound holds the coordinate.
  const Vector& gradient() const { return gradient_; }

  // The move of each coordinate alone that changes the residuals by 1.
  Vector UnitMoves() const { return squared_norms_.cwiseSqrt().cwiseInverse(); }
  // The squared length of a unit step in each coordinate.
  const Vector& metric() const { return metric_; }

  // The step under a damping of metric / radius.
  Proposal Damped(double radius);

  // The radius at which a step's damping would cost half of its promise.
  double HoldingRadius(const Proposal& proposal) const {
    return proposal.step.cwiseAbs2().dot(metric_) / proposal.decrease;
  }

  // The step with as little damping as the Jacobian's error allows, if that may
  // promise at most this share of the cost by itself.
  Proposal Undamped(double share);

  // The same with each coordinate that has a quantum on a multiple of it, and
  // the others making up for that.
  Proposal OnTheGrid(double radius, const Vector& quanta);

  bool has_norms() const { return norms_ != nullptr; }
  // For a cost with norms: the last damped step again, now that it has given
  // these values.
  Proposal Corrected(const Vector& step, const Vector& values);

  // What a step would promise if this were the gradient, bounds aside.
  double DecreaseFor(const Vector& gradient, double radius);

  // Any step, cut back to the bounds.
  Proposal Assess(const Vector& step) const;

  // The radius that Damped would use. Errors in the Jacobian push a step along
  // the combinations that the cost does not depend on, in proportion to the
  // radius, so it is kept down until a real slope needs more.
  double UsedRadius(double radius) const {
    return std::min(radius, needed_radius_);
  }

  // Whether some combination of coordinates is so weak that the Jacobian's
  // error decides the steps along it.
  bool HasHiddenDirections(Random* random);

  // A random step whose covariance is the inverse of the curvature, with these
  // springs added, or of its diagonal alone. It ignores the bounds.
  enum class Coupling { FULL, NONE };
  Vector Draw(const Vector& springs, Coupling coupling, Random* random);

  // Drops the limits on the metric, which hold back columns in large units.
  void UseTrueMetric();
  // Until the next Anchor.
  void RaiseMetric(const Vector& least) { metric_ = metric_.cwiseMax(least); }

 private:
  // With the coordinates that are not free at their fixed steps.
  Proposal Solve(Vector damping) {
    return Solve(std::move(damping), free_, Vector::Zero(free_.size()));
  }
  Proposal DownTheGradient(const Vector& damping, const Vector& free) const;
  Proposal Solve(Vector damping, Vector free, Vector fixed);
  void SetMetric();

  const Objective* objective_;
  TrustRegionOptions options_;
  BlockJacobian jacobian_;
  NormalEquations equations_;
  std::unique_ptr<NormModel> norms_;  // Null without any.
  Vector root_weights_;
  Vector residuals_;  // Weighted.
  Vector gradient_;
  Vector squared_norms_;
  Vector first_scales_;
  Vector metric_;
  Vector free_;
  Room room_;
  double mean_square_ = 0.0;  // Of the weighted residuals.
  double relative_error_ = 0.0;
  double needed_radius_;
  bool has_true_metric_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_DAMPED_MODEL_H_
