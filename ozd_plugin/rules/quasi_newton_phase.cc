#include "ozd_plugin/rules/quasi_newton_phase.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/rules/line_search.h"

namespace ozd::internal {
namespace {

constexpr double kFirstStep = 0.3;
constexpr double kMaxStep = 3.0;
constexpr int kMaxSearchRounds = 8;
constexpr int kStepsPerIteration = 2;
constexpr int kMaxFailures = 2;
constexpr int kScalingMode = 0;
constexpr int kBalance = 1;
constexpr int kFollowScales = 1;
constexpr double kScalingBoost = 1.0;

}  // namespace

QuasiNewtonPhase::QuasiNewtonPhase(Search* search, Sample start)
    : search_(search),
      current_(std::move(start)),
      probe_(search->evaluator, nullptr) {}

PhaseReport QuasiNewtonPhase::Step() {
  PhaseReport report;
  for (int i = 0; i < kStepsPerIteration && !report.exhausted; ++i) {
    TakeStep(&report);
  }
  return report;
}

Vector QuasiNewtonPhase::Gradient() {
  const Vector reach = search_->scales.Fitted(
      search_->roughness.FineRadius() * search_->scales.FineAt(current_.x));
  const Sample center = CenterInsideBounds(search_->evaluator, current_, reach);
  return probe_.Probe(center, reach, differences_, &search_->random)
      .slopes.cwiseQuotient(reach);
}

void QuasiNewtonPhase::TakeStep(PhaseReport* report) {
  const Vector gradient = Gradient();
  report->step.SetGradient(gradient);
  report->step.radius = search_->roughness.FineRadius();
  if (scales_.size() == 0 && kBalance) {
    search_->scales.Balance(gradient);
  }
  if (scales_.size() == 0 || kFollowScales) {
    scales_ = search_->scales.At(current_.x);
  }
  Remember(gradient);

  const Room room = search_->domain().RoomAt(current_.x);
  const Vector free = room.FreeAgainst(gradient);
  Vector direction = Direction(gradient, free);
  report->promised_decrease = -0.5 * gradient.dot(direction);
  const double length =
      direction.cwiseQuotient(scales_).lpNorm<Eigen::Infinity>();
  direction *= std::min(1.0, kMaxStep / length);
  direction = ((room.down.array() == 0.0 && direction.array() < 0.0) ||
               (room.up.array() == 0.0 && direction.array() > 0.0))
                  .select(0.0, direction);

  const double slope = gradient.dot(direction);
  LinePoint point;
  if (-slope > kEpsilon * std::abs(current_.cost)) {
    point = SearchLine(search_->evaluator, {&current_, direction, slope},
                       kMaxSearchRounds);
  }
  if (point.length == 0.0) {
    last_step_.resize(0);
    if (differences_ == Differences::CENTRAL) {
      pairs_.clear();
    }
    differences_ = Differences::CENTRAL;
    report->exhausted = ++num_failures_ >= kMaxFailures;
    return;
  }
  last_step_ = (point.length * direction).cwiseMax(room.down).cwiseMin(room.up);
  last_gradient_ = gradient;
  current_ = std::move(point.sample);
}

void QuasiNewtonPhase::Remember(const Vector& gradient) {
  if (last_step_.size() == 0) {
    return;
  }
  Pair pair{last_step_, gradient - last_gradient_};
  const double curvature = pair.step.dot(pair.gradient_change);
  if (!(curvature > 0.0)) {
    return;
  }
  const double a =
      curvature / pair.gradient_change.cwiseProduct(scales_).squaredNorm();
  const double b = pair.step.cwiseQuotient(scales_).squaredNorm() / curvature;
  if (kScalingMode == 0) {
    if (pairs_.empty() || pairs_.size() == kMaxNumPairs)
      inverse_curvature_ = kScalingBoost * b;
  } else if (kScalingMode == 1) {
    inverse_curvature_ = kScalingBoost * a;
  } else if (kScalingMode == 2) {
    inverse_curvature_ = kScalingBoost * b;
  } else if (kScalingMode == 3) {
    inverse_curvature_ = kScalingBoost * std::sqrt(a * b);
  } else {
    inverse_curvature_ =
        pairs_.empty() ? kScalingBoost * b
                       : std::max(inverse_curvature_,
                                  kScalingBoost * (kScalingMode == 4 ? b : a));
  }
  if (pairs_.size() == kMaxNumPairs) {
    pairs_.pop_front();
  }
  pairs_.push_back(std::move(pair));
}

// The two-loop recursion, over the coordinates that no bound holds.
Vector QuasiNewtonPhase::Direction(const Vector& gradient,
                                   const Vector& free) const {
  Vector direction = -gradient.cwiseProduct(free);
  if (pairs_.empty()) {
    return kFirstStep *
           direction.cwiseProduct(scales_).stableNormalized().cwiseProduct(
               scales_);
  }
  std::vector<double> weights(pairs_.size());
  std::vector<double> inverses(pairs_.size());
  for (size_t i = pairs_.size(); i-- > 0;) {
    const Pair& pair = pairs_[i];
    const double curvature =
        pair.step.cwiseProduct(free).dot(pair.gradient_change);
    inverses[i] = curvature > 0.0 ? 1.0 / curvature : 0.0;
    weights[i] = inverses[i] * pair.step.dot(direction);
    direction -= weights[i] * pair.gradient_change.cwiseProduct(free);
  }
  direction.array() *= inverse_curvature_ * scales_.array().square();
  for (size_t i = 0; i < pairs_.size(); ++i) {
    const Pair& pair = pairs_[i];
    direction +=
        (weights[i] - inverses[i] * pair.gradient_change.dot(direction)) *
        pair.step.cwiseProduct(free);
  }
  return direction;
}

}  // namespace ozd::internal
