#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_MODEL_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_MODEL_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/steps/root_evidence.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// A linear model u + J s of the residuals, with the cost computed from it as
// the objective would.
//
// Each residual is modelled either as itself or as the root of a smooth |u|. A
// root hides the sign of u; the model restores it from its own predictions.
// "Unfolded" values are in terms of u.
class ResidualModel {
 public:
  explicit ResidualModel(const Evaluator* evaluator);

  // The difference quotients of the unfolded values, for probes at these steps
  // around `center`.
  Matrix Quotients(const Stencil& stencil, const Matrix& steps,
                   const Sample& center) const;

  // Moves the anchor to a point, at or close to which J is then probed.
  void Anchor(const Sample& at);
  void SetJacobian(Matrix jacobian);

  // The unfolded values at the anchor, and J.
  const Vector& anchor() const { return anchor_; }
  const Matrix& jacobian() const { return jacobian_; }
  bool has_roots() const { return roots_.any(); }

  // The unfolded values that are nearest to `expected`.
  Vector Unfold(const Vector& values, const Vector& expected) const;

  // The same, a step away from values whose signs were only guessed: each takes
  // the sign that best explains both.
  Vector UnfoldAfter(const Vector& guessed, const Vector& step,
                     const Vector& values) const;

  double Cost(const Vector& unfolded) const;
  Vector Gradient() const;

  // The step s, within |s / scales| <= radius and the room, that minimizes the
  // cost of offset + J s.
  Vector Step(const Vector& offset, const Vector& scales, double radius,
              const Room& room) const;

  // Scores both forms of each residual on what a step from the anchor gave.
  // Returns whether that changed the model.
  bool Learn(const Vector& step, const Vector& values);

  // Moves the anchor by a step that gave these values, with Broyden's update.
  void Advance(const Vector& step, const Vector& scales,
               const Vector& unfolded);

 private:
  using Mask = RootEvidence::Mask;

  // The two cases of Step, in scaled coordinates.
  Vector PlainStep(const Vector& offset, const Vector& scales, double radius,
                   const Room& room) const;
  Vector ReweightedStep(const Vector& offset, const Vector& scales,
                        double radius, const Room& room) const;
  Vector Fold(const Vector& unfolded) const;
  Vector LossSlopes(const Vector& unfolded) const;
  void UnfoldRow(Index row, const Stencil& stencil, const Matrix& directions,
                 double center_value, Matrix* differences) const;
  void SetRoots(const Mask& roots);

  const Evaluator* evaluator_;
  Vector anchor_;
  Matrix jacobian_;
  RootEvidence evidence_;
  Mask roots_;  // The rows that are unfolded now.
  // J^T J while it is known to be current, and empty otherwise.
  mutable Matrix gram_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_MODEL_H_
