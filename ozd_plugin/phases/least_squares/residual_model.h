#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_MODEL_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_MODEL_H_

#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// A linear model r + J s of the residuals, with the cost computed from it as
// the objective would.
class ResidualModel {
 public:
  explicit ResidualModel(const Objective* objective) : objective_(objective) {}

  void SetJacobian(Matrix jacobian);
  const Matrix& jacobian() const { return jacobian_; }

  Vector Gradient(const Vector& residuals) const;

  // The step s, within |s / scales| <= radius and the room, that minimizes the
  // cost of offset + J s.
  Vector Step(const Vector& offset, const Vector& scales, double radius,
              const Room& room) const;

  // Broyden's update, for a step that has changed the residuals so.
  void Update(const Vector& step, const Vector& scales, const Vector& change);

 private:
  // The two cases of Step, in scaled coordinates.
  Vector PlainStep(const Vector& offset, const Vector& scales, double radius,
                   const Room& room) const;
  Vector ReweightedStep(const Vector& offset, const Vector& scales,
                        double radius, const Room& room) const;

  const Objective* objective_;
  Matrix jacobian_;
  // J^T J while it is known to be current, and empty otherwise.
  mutable Matrix gram_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_MODEL_H_
