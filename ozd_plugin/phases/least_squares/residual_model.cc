#include "ozd_plugin/phases/least_squares/residual_model.h"

#include <utility>

namespace ozd::internal {
namespace {

// The model's cost is minimized by reweighted least squares. With roots, |u| is
// rounded off over a width that shrinks each round.
constexpr int kLossRounds = 4;
constexpr int kRootRounds = 16;
constexpr double kWidthShrink = 0.3;

Matrix Gram(const Matrix& matrix) {
  Matrix lower = Matrix::Zero(matrix.cols(), matrix.cols());
  lower.selfadjointView<Eigen::Lower>().rankUpdate(matrix.transpose());
  return lower.selfadjointView<Eigen::Lower>();
}

}  // namespace

ResidualModel::ResidualModel(const Evaluator* evaluator)
    : evaluator_(evaluator),
      evidence_(evaluator->objective().num_values()),
      roots_(evidence_.roots()) {}

void ResidualModel::Anchor(const Sample& at) {
  evidence_.RuleOut(at.values);
  roots_ = evidence_.roots();
  anchor_ = roots_.select(at.values.array().square(), at.values);
}

void ResidualModel::SetJacobian(Matrix jacobian) {
  jacobian_ = std::move(jacobian);
  gram_.resize(0, 0);
}

Matrix ResidualModel::Quotients(const Stencil& stencil, const Matrix& steps,
                                const Sample& center) const {
  Matrix differences = stencil.ahead().values - stencil.behind().values;
  for (Index row = 0; row < roots_.size(); ++row) {
    if (roots_[row]) {
      UnfoldRow(row, stencil, steps, center.values[row], &differences);
    }
  }
  return differences * stencil.InverseSpans().asDiagonal();
}

// Takes u to be positive at the center. The probes that crossed the cusp are
// those that the previous J, or its negative, says did.
void ResidualModel::UnfoldRow(Index row, const Stencil& stencil,
                              const Matrix& directions, double center_value,
                              Matrix* differences) const {
  using Array = Eigen::ArrayXd;
  const double center = center_value * center_value;
  const Array slopes = (jacobian_.row(row) * directions).transpose();
  const Array ahead = stencil.ahead().values.row(row).array().square();
  const Array behind = stencil.behind().values.row(row).array().square();
  double least_error = kInfinity;
  for (const double sign : {1.0, -1.0}) {
    const Array at_ahead =
        center + sign * slopes * stencil.ahead().reach.array();
    const Array at_behind =
        center + sign * slopes * stencil.behind().reach.array();
    const double error = (at_ahead.abs() - ahead).abs().sum() +
                         (at_behind.abs() - behind).abs().sum();
    if (error < least_error) {
      least_error = error;
      differences->row(row) = (at_ahead < 0.0).select(-ahead, ahead) -
                              (at_behind < 0.0).select(-behind, behind);
    }
  }
}

Vector ResidualModel::Unfold(const Vector& values,
                             const Vector& expected) const {
  const auto squares = values.array().square();
  return roots_.select((expected.array() < 0.0).select(-squares, squares),
                       values);
}

Vector ResidualModel::UnfoldAfter(const Vector& guessed, const Vector& step,
                                  const Vector& values) const {
  const Vector change = jacobian_ * step;
  const Eigen::ArrayXd kept = change + guessed;
  const Eigen::ArrayXd flipped = change - guessed;
  const auto sizes = values.array().square();
  return Unfold(values,
                ((flipped.abs() - sizes).abs() < (kept.abs() - sizes).abs())
                    .select(flipped, kept));
}

Vector ResidualModel::Fold(const Vector& unfolded) const {
  return roots_.select(unfolded.array().abs().sqrt(), unfolded);
}

double ResidualModel::Cost(const Vector& unfolded) const {
  return has_roots() ? evaluator_->CostOf(Fold(unfolded))
                     : evaluator_->CostOf(unfolded);
}

Vector ResidualModel::LossSlopes(const Vector& unfolded) const {
  return evaluator_->objective().Weights(Fold(unfolded));
}

Vector ResidualModel::Gradient() const {
  const Vector pulls = roots_.select(0.5 * anchor_.array().sign(), anchor_);
  return jacobian_.transpose() * pulls.cwiseProduct(LossSlopes(anchor_));
}

Vector ResidualModel::Step(const Vector& offset, const Vector& scales,
                           double radius, const Room& room) const {
  const Room scaled{room.down.cwiseQuotient(scales),
                    room.up.cwiseQuotient(scales)};
  const Vector step = has_roots() || evaluator_->objective().kind() ==
                                         Objective::Kind::ROBUST_SQUARES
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
  using Array = Eigen::ArrayXd;
  const int num_rounds = has_roots() ? kRootRounds : kLossRounds;
  const Matrix jacobian = jacobian_ * scales.asDiagonal();
  Vector step = Vector::Zero(scales.size());
  Vector best_step = step;
  double best_cost = kInfinity;
  Array u = offset;
  // For a root, a primal-dual Newton method: `signs` estimates the slope of |u|
  // at the solution, which is between -1 and 1 on the cusp.
  Array signs = Array::Zero(u.size());
  double width = roots_.select(u.abs(), 0.0).maxCoeff();
  for (int round = 0; round < num_rounds; ++round) {
    width *= kWidthShrink;
    const Array magnitudes = (u.square() + width * width).sqrt().max(1e-300);
    const Array curvatures = (1.0 - signs * u / magnitudes) / magnitudes;
    const Array slopes = LossSlopes(u).array().max(0.0);
    const Array weights = slopes * roots_.select(0.5 * curvatures, 1.0);
    const Array pulls = slopes * roots_.select(0.5 * u / magnitudes, u);

    step =
        TrustRegionStep({Gram(weights.sqrt().matrix().asDiagonal() * jacobian),
                         jacobian.transpose() *
                             (pulls - weights * (u - offset.array())).matrix()},
                        radius, room);

    const Array next = offset + jacobian * step;
    signs = (u / magnitudes + curvatures * (next - u)).max(-0.99).min(0.99);
    u = next;
    if (const double cost = Cost(u); cost < best_cost) {
      best_cost = cost;
      best_step = step;
    }
  }
  return best_step;
}

bool ResidualModel::Learn(const Vector& step, const Vector& values) {
  const Vector residuals = Fold(anchor_);
  const Eigen::ArrayXd changes = jacobian_ * step;
  evidence_.Score(
      residuals,
      roots_.select(changes * residuals.array() / (2.0 * anchor_.array()),
                    changes),
      values);
  if ((evidence_.roots() == roots_).all()) {
    return false;
  }
  SetRoots(evidence_.roots());
  return true;
}

void ResidualModel::SetRoots(const Mask& roots) {
  for (Index i = 0; i < roots.size(); ++i) {
    if (roots[i] && !roots_[i]) {
      jacobian_.row(i) *= 2.0 * anchor_[i];
      anchor_[i] *= anchor_[i];
    } else if (roots_[i] && !roots[i]) {
      const double r = std::sqrt(std::abs(anchor_[i]));
      jacobian_.row(i) *= r > 0.0 ? r / (2.0 * anchor_[i]) : 0.0;
      anchor_[i] = r;
    }
  }
  roots_ = roots;
  gram_.resize(0, 0);
}

void ResidualModel::Advance(const Vector& step, const Vector& scales,
                            const Vector& unfolded) {
  const Vector scaled = step.cwiseQuotient(scales);
  const Vector error = unfolded - anchor_ - jacobian_ * step;
  jacobian_.noalias() +=
      error * (scaled.cwiseQuotient(scales) / scaled.squaredNorm()).transpose();
  gram_.resize(0, 0);
  anchor_ = unfolded;
}

}  // namespace ozd::internal
