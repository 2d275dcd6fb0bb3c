#ifndef OZD_PLUGIN_STEPS_ELASTIC_STEP_H_
#define OZD_PLUGIN_STEPS_ELASTIC_STEP_H_

#include <optional>
#include <utility>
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

class DenseModel final : public QuadraticModel {
 public:
  DenseModel(Matrix hessian, Index max_num_constraints)
      : hessian_(std::move(hessian)),
        normals_(hessian_.rows(), max_num_constraints),
        offsets_(max_num_constraints) {}

  // The constraint on offset + normal . step.
  void Add(const Vector& normal, double offset, Relation relation) {
    normals_.col(count()) = normal;
    offsets_[count()] = offset;
    relations_.push_back(relation);
  }
  Index count() const { return static_cast<Index>(relations_.size()); }
  Vector offsets() const { return offsets_.head(count()); }

  const std::vector<Relation>& relations() const override { return relations_; }
  double curvature() const override { return hessian_.diagonal().maxCoeff(); }
  Vector HessianTimes(const Vector& step) const override;
  Vector ConstraintsTimes(const Vector& step) const override;
  Vector ConstraintsTransposeTimes(const Vector& pulls) const override;
  std::optional<Vector> Newton(const Vector& gradient,
                               const Vector& constraint_springs,
                               const Vector& coordinate_springs) override {
    return DenseNewton(hessian_, normals_, gradient, constraint_springs,
                       coordinate_springs);
  }

 private:
  Matrix hessian_;
  Matrix normals_;
  Vector offsets_;
  std::vector<Relation> relations_;
};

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

// By a primal-dual interior point method, which takes a few dozen
// factorisations however many constraints bind.
ElasticStep SolveElastic(QuadraticModel* model, const ElasticProgram& program);

// The same with each coordinate that has a quantum on a multiple of it. They
// are rounded one by one, each the better way, and the others make up for it.
ElasticStep SolveOnGrid(QuadraticModel* model, ElasticProgram program,
                        const Vector& quanta);

// The lowest such step that branch and bound finds within so many programs. It
// is 0 unless one is lower than that.
Vector BranchAndBound(QuadraticModel* model, ElasticProgram program,
                      const Vector& quanta, int max_num_nodes);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_ELASTIC_STEP_H_
