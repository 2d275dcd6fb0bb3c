#ifndef OZD_PLUGIN_CONSTRAINTS_STEP_MODEL_H_
#define OZD_PLUGIN_CONSTRAINTS_STEP_MODEL_H_

#include <optional>

#include "ozd_plugin/phases/search.h"
#include "ozd_plugin/steps/elastic_step.h"
#include "ozd_plugin/steps/linear/normal_equations.h"

namespace ozd::internal {

// Up to this dimension BFGS is worth a dense Jacobian, and a bundle its steps,
// whose work grows with the cube.
constexpr int kMaxLearnedDimension = 60;

// A quadratic model of the Lagrangian, and linear ones of the constraints, in
// units that make them alike: a step is in scales, and a constraint is a
// distance. The curvature is Gauss-Newton's, and what BFGS learns beyond that.
// On a large sparse problem, a multiple of the former's diagonal stands for the
// latter.
class StepModel final : public QuadraticModel {
 public:
  StepModel(const Evaluator* evaluator, const StepSetup& setup);

  // The memory that it takes.
  static double Bytes(const Domain& domain, const Objective& objective,
                      const Shape& shape);

  // The caller fills in the Jacobian, and then anchors the model at its point.
  // `sizes` are the norms of its scaled rows.
  const BlockJacobian& jacobian() const { return raw_; }
  BlockJacobian* mutable_jacobian() { return &raw_; }
  void Anchor(const Sample& at, const Vector& scales, const Vector& sizes);

  // After an Anchor: learns from the step that led there, unless the change in
  // slope is within `noise`. The multipliers are in the constraints' own units.
  void Learn(const Vector& step, const Vector& multipliers, double noise);

  // Starts again from the curvature that gives a step of this length.
  void Forget(double length);
  // The same from this curvature, beside Gauss-Newton's.
  void Assume(double curvature);

  const Vector& gradient() const { return gradient_; }
  const std::vector<Relation>& relations() const override {
    return objective_.constraints();
  }

  // What turns each constraint into a distance, or 0 if it has no slope.
  const Vector& units() const { return units_; }

  double curvature() const override { return curvature_; }
  Vector HessianTimes(const Vector& step) const override;
  Vector ConstraintsTimes(const Vector& step) const override;
  Vector ConstraintsTransposeTimes(const Vector& pulls) const override;
  std::optional<Vector> Newton(const Vector& gradient,
                               const Vector& constraint_springs,
                               const Vector& coordinate_springs) override;

  // Of a dense model: a column for each constraint.
  bool is_dense() const { return !equations_; }
  const Matrix& normals() const { return normals_; }

 private:
  static bool IsDense(const Domain& domain, const Objective& objective,
                      const Shape& shape);
  Vector LearnedTimes(const Vector& step) const;
  void UpdateCurvature();

  const Objective& objective_;
  InterruptionCheck check_interruptions_;
  BlockJacobian raw_;
  BlockJacobian last_raw_;
  BlockJacobian anchored_raw_;
  BlockJacobian scaled_;
  Vector scales_;
  Vector units_;
  Vector cost_pulls_;  // The cost's slope in each of its values.
  Vector gradient_;
  Vector squares_;  // The diagonal of Gauss-Newton's curvature.
  double curvature_ = 0.0;
  bool has_learned_ = false;

  // Either these,
  Matrix gauss_newton_;
  Matrix learned_;
  Matrix normals_;
  // or these.
  std::optional<NormalEquations> equations_;
  double learned_number_ = 0.0;
  Vector diagonal_;  // What that multiplies: Gauss-Newton's, over its mean.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_STEP_MODEL_H_
