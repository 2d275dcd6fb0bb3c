#include "ozd_plugin/phases/least_squares/residual_model.h"

#include <utility>

namespace ozd::internal {
namespace {

// Under losses, the cost is minimized by so many rounds of reweighting.
constexpr int kLossRounds = 4;

Matrix Gram(const Matrix& matrix) {
  Matrix lower = Matrix::Zero(matrix.cols(), matrix.cols());
  lower.selfadjointView<Eigen::Lower>().rankUpdate(matrix.transpose());
  return lower.selfadjointView<Eigen::Lower>();
}

}  // namespace

void ResidualModel::SetJacobian(Matrix jacobian) {
  jacobian_ = std::move(jacobian);
  gram_.resize(0, 0);
}

Vector ResidualModel::Gradient(const Vector& residuals) const {
  return jacobian_.transpose() *
         residuals.cwiseProduct(objective_->Weights(residuals));
}

Vector ResidualModel::Step(const Vector& offset, const Vector& scales,
                           double radius, const Room& room) const {
  const Room scaled{room.down.cwiseQuotient(scales),
                    room.up.cwiseQuotient(scales)};
  const Vector step = objective_->kind() == Objective::Kind::ROBUST_SQUARES
                          ? ReweightedStep(offset, scales, radius, scaled)
                          : PlainStep(offset, scales, radius, scaled);
  // A coordinate that went to its bound lands on it exactly.
  return (step.array() <= scaled.down.array())
      .select(room.down, (step.array() >= scaled.up.array())
                             .select(room.up, step.cwiseProduct(scales)));
}

Vector ResidualModel::PlainStep(const Vector& offset, const Vector& scales,
                                double radius, const Room& room) const {
  if (gram_.size() == 0) {
    gram_ = Gram(jacobian_);
  }
  return TrustRegionStep({scales.asDiagonal() * gram_ * scales.asDiagonal(),
                          scales.cwiseProduct(jacobian_.transpose() * offset)},
                         radius, room);
}

Vector ResidualModel::ReweightedStep(const Vector& offset, const Vector& scales,
                                     double radius, const Room& room) const {
  const Matrix jacobian = jacobian_ * scales.asDiagonal();
  Vector best_step = Vector::Zero(scales.size());
  double best_cost = kInfinity;
  Vector residuals = offset;
  for (int round = 0; round < kLossRounds; ++round) {
    const Vector weights = objective_->Weights(residuals).cwiseMax(0.0);
    const Vector step =
        TrustRegionStep({Gram(weights.cwiseSqrt().asDiagonal() * jacobian),
                         jacobian.transpose() * weights.cwiseProduct(offset)},
                        radius, room);
    residuals = offset + jacobian * step;
    if (const double cost = objective_->Cost(residuals.data());
        cost < best_cost) {
      best_cost = cost;
      best_step = step;
    }
  }
  return best_step;
}

void ResidualModel::Update(const Vector& step, const Vector& scales,
                           const Vector& change) {
  const Vector scaled = step.cwiseQuotient(scales);
  const Vector error = change - jacobian_ * step;
  jacobian_.noalias() +=
      error * (scaled.cwiseQuotient(scales) / scaled.squaredNorm()).transpose();
  gram_.resize(0, 0);
}

}  // namespace ozd::internal
