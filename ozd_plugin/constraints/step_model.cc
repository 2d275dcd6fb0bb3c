#include "ozd_plugin/constraints/step_model.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/steps/quadratic.h"

namespace ozd::internal {
namespace {

// The most entries of a sparse Jacobian that is made dense for BFGS.
constexpr double kMaxDenseEntries = 2e5;

// Beside Gauss-Newton's curvature, the learned one starts at this share of it.
constexpr double kFirstShare = 1e-6;

// A step that shows less curvature than expected lowers all of it, to no less
// than Powell's share or, for a scalar cost, this. Otherwise what was true at a
// steep start would stay in the directions not yet taken.
constexpr double kLeastScalarShare = 0.8;

}  // namespace

bool StepModel::IsDense(const Domain& domain, const Objective& objective,
                        const Shape& shape) {
  return !shape.is_sparse() ||
         (domain.dimension() <= kMaxLearnedDimension &&
          1.0 * domain.dimension() * objective.num_values() <=
              kMaxDenseEntries);
}

double StepModel::Bytes(const Domain& domain, const Objective& objective,
                        const Shape& shape) {
  const double n = domain.dimension();
  return sizeof(double) *
         (5.0 * static_cast<double>(shape.sparsity().num_nonzeros()) +
          (IsDense(domain, objective, shape)
               ? n * (4.0 * n + 2.0 * objective.num_values())
               : 0.0));
}

StepModel::StepModel(const Evaluator* evaluator, const StepSetup& setup)
    : objective_(evaluator->objective()),
      check_interruptions_(setup.check_interruptions),
      raw_(&evaluator->domain(), &setup.shape->sparsity()),
      last_raw_(raw_),
      anchored_raw_(raw_),
      scaled_(raw_) {
  if (!IsDense(evaluator->domain(), objective_, *setup.shape)) {
    equations_.emplace(setup.shape->elimination(), setup.shape->linear_solver(),
                       setup.record);
  }
}

void StepModel::Anchor(const Sample& at, const Vector& scales,
                       const Vector& sizes) {
  const Index num_costs = objective_.num_cost_values();
  const Index num_constraints = objective_.num_constraints();
  last_raw_ = std::exchange(anchored_raw_, raw_);
  if (learned_.size() > 0) {
    const Vector change = scales.cwiseQuotient(scales_);
    learned_ = change.asDiagonal() * learned_ * change.asDiagonal();
  }
  scales_ = scales;

  const Vector weights = objective_.Weights(at.values);
  const bool is_scalar = objective_.kind() == Objective::Kind::SCALAR;
  cost_pulls_ = is_scalar ? weights : weights.cwiseProduct(at.values);
  cost_pulls_.tail(num_constraints).setZero();
  gradient_ = raw_.TransposeTimes(cost_pulls_).cwiseProduct(scales);

  const auto norms = sizes.tail(num_constraints).array();
  units_ = norms.inverse().isFinite().select(norms.inverse(), 0.0);
  Vector factors(weights.size());
  factors << (is_scalar ? 0.0 : 1.0) *
                 weights.head(num_costs).cwiseMax(0.0).cwiseSqrt(),
      units_;
  scaled_ = raw_;
  scaled_.ScaleRows(factors);
  scaled_.ScaleColumns(scales);
  squares_.setZero(scales.size());
  scaled_.ForEachColumn([&](int j, int first, int size, const double* column) {
    squares_[j] +=
        Vector::Map(column, std::clamp<Index>(num_costs - first, 0, size))
            .squaredNorm();
  });
  diagonal_ = squares_.any()
                  ? Vector((squares_.array() > 0.0)
                               .select(squares_ / squares_.mean(), 1.0))
                  : Vector::Ones(scales.size());
  if (!equations_) {
    const Matrix dense = scaled_.ToDense();
    gauss_newton_ =
        dense.topRows(num_costs).transpose() * dense.topRows(num_costs);
    normals_ = dense.bottomRows(num_constraints).transpose();
  }
  UpdateCurvature();
}

void StepModel::UpdateCurvature() {
  curvature_ = learned_.size() > 0
                   ? (squares_ + learned_.diagonal()).maxCoeff()
                   : (squares_ + learned_number_ * diagonal_).maxCoeff();
}

void StepModel::Forget(double length) {
  Assume(squares_.any()    ? kFirstShare * squares_.mean()
         : gradient_.any() ? gradient_.stableNorm() / length
                           : 1.0);
}

void StepModel::Assume(double curvature) {
  has_learned_ = false;
  learned_number_ = curvature;
  if (!equations_) {
    learned_ =
        learned_number_ * Matrix::Identity(scales_.size(), scales_.size());
  }
  UpdateCurvature();
}

void StepModel::Learn(const Vector& step, const Vector& multipliers,
                      double noise) {
  Vector pulls = cost_pulls_;
  pulls.tail(multipliers.size()) = multipliers;
  const Vector s = step.cwiseQuotient(scales_);
  const Vector y =
      (raw_.TransposeTimes(pulls) - last_raw_.TransposeTimes(pulls))
          .cwiseProduct(scales_);
  const double expected = s.dot(LearnedTimes(s));
  const double seen = s.dot(y);
  if (!(expected > 0.0) || !y.allFinite() ||
      std::max(y.norm(), expected / s.norm()) <= noise) {
    return;
  }
  if (equations_) {
    learned_number_ *= std::max(seen / expected, kLeastCurvatureShare);
    UpdateCurvature();
    return;
  }
  // The first step tells the size of the curvature.
  if (!std::exchange(has_learned_, true) && seen > 0.0) {
    learned_ *= seen / expected;
  } else {
    learned_ *= std::clamp(
        std::abs(seen) / expected,
        squares_.any() ? kLeastCurvatureShare : kLeastScalarShare, 1.0);
  }
  UpdateBfgs(s, y, &learned_);
  UpdateCurvature();
}

Vector StepModel::LearnedTimes(const Vector& step) const {
  return equations_ ? Vector(learned_number_ * diagonal_.cwiseProduct(step))
                    : Vector(learned_ * step);
}

Vector StepModel::HessianTimes(const Vector& step) const {
  if (!equations_) {
    return gauss_newton_ * step + LearnedTimes(step);
  }
  Vector changes = scaled_.Times(step);
  changes.tail(units_.size()).setZero();
  return scaled_.TransposeTimes(changes) + LearnedTimes(step);
}

Vector StepModel::ConstraintsTimes(const Vector& step) const {
  return equations_ ? Vector(scaled_.Times(step).tail(units_.size()))
                    : Vector(normals_.transpose() * step);
}

Vector StepModel::ConstraintsTransposeTimes(const Vector& pulls) const {
  if (!equations_) {
    return normals_ * pulls;
  }
  Vector all = Vector::Zero(objective_.num_values());
  all.tail(pulls.size()) = pulls;
  return scaled_.TransposeTimes(all);
}

std::optional<Vector> StepModel::Newton(const Vector& gradient,
                                        const Vector& constraint_springs,
                                        const Vector& coordinate_springs) {
  check_interruptions_();
  if (equations_) {
    Vector factors = Vector::Ones(objective_.num_values());
    factors.tail(units_.size()) = constraint_springs.cwiseSqrt();
    BlockJacobian weighted = scaled_;
    weighted.ScaleRows(factors);
    return equations_->Solve(weighted, gradient,
                             coordinate_springs + learned_number_ * diagonal_);
  }
  return DenseNewton(gauss_newton_ + learned_, normals_, gradient,
                     constraint_springs, coordinate_springs);
}

}  // namespace ozd::internal
