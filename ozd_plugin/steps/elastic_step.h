#ifndef OZD_PLUGIN_STEPS_ELASTIC_STEP_H_
#define OZD_PLUGIN_STEPS_ELASTIC_STEP_H_

#include <optional>
#include <vector>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// The curvature and the linear constraints of a quadratic program.
class QuadraticModel {
 public:
  virtual ~QuadraticModel() = default;

  virtual const std::vector<Relation>& relations() const = 0;

  // The largest curvature along an axis.
  virtual double curvature() const = 0;

  virtual Vector HessianTimes(const Vector& step) const = 0;
  virtual Vector ConstraintsTimes(const Vector& step) const = 0;
  virtual Vector ConstraintsTransposeTimes(const Vector& pulls) const = 0;

  // Minimizes the quadratic with this gradient, when springs of these
  // stiffnesses are added for the constraints and the coordinates.
  virtual std::optional<Vector> Newton(const Vector& gradient,
                                       const Vector& constraint_springs,
                                       const Vector& coordinate_springs) = 0;
};

// Newton for a dense model, which has a column of normals for each constraint.
std::optional<Vector> DenseNewton(Matrix hessian, const Matrix& normals,
                                  const Vector& gradient,
                                  const Vector& constraint_springs,
                                  const Vector& coordinate_springs);

// A quadratic program over such a model. The constraints are
// elastic, so that it always has a solution: one that cannot be met is broken
// at a fixed price for each unit.
struct ElasticProgram {
  // The model's value, with the price of what is broken.
  double At(const QuadraticModel& model, const Vector& step) const;

  Vector gradient;
  Vector offsets;  // The constraints' values with no step.
  Room room;       // Finite.
  double price = 0.0;
};

struct ElasticStep {
  Vector step;
  Vector multipliers;  // That of a broken constraint is the price.
};

// `guess` holds the multipliers of a similar program, or zeros.
ElasticStep SolveElastic(QuadraticModel* model, const ElasticProgram& program,
                         const Vector& guess);

// The same with each coordinate that has a quantum on a multiple of it. They
// are rounded one by one, each the better way, and the others make up for it.
ElasticStep SolveOnGrid(QuadraticModel* model, ElasticProgram program,
                        const Vector& guess, const Vector& quanta);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_ELASTIC_STEP_H_
