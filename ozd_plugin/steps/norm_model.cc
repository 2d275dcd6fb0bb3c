#include "ozd_plugin/steps/norm_model.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace ozd::internal {
namespace {

// A stage ends when a Newton step promises this share of the gap, which then
// shrinks by the second factor. Larger steps between stages take more each.
constexpr double kCenteredShare = 0.3;
constexpr double kGapShrink = 0.1;

// The last gap is at most this share of the decrease, and less as the decrease
// gets small beside the cost. It ends at the second share of the cost, beyond
// which the normal equations are lost in rounding.
constexpr double kLargestGapShare = 0.1;
constexpr double kLeastGapShare = 1e-13;

// The first gap is a guess from the last decrease. It widens after so many
// Newton steps that do not end the first stage.
constexpr int kStepsPerWidening = 4;
constexpr int kMaxNewtonSteps = 100;

// The bounds are springs that stiffen as the gap shrinks. The step is clipped
// to them, which loses about the inverse of this share of the gap.
constexpr double kBoundStiffness = 100.0;

// A line search halves its step up to so many times, and then its bracket.
constexpr int kMaxStepHalvings = 40;
constexpr int kNumBracketHalvings = 3;

}  // namespace

NormModel::NormModel(const Objective* objective, const BlockJacobian& jacobian)
    : objective_(objective),
      norms_(*objective),
      jacobian_(jacobian),
      weighted_(jacobian) {}

void NormModel::Anchor(const BlockJacobian& jacobian, const Vector& values) {
  jacobian_ = jacobian;
  values_ = values;
  norms_.SetLossSlopes(objective_->SlopesOfLosses(values));
  cost_ = norms_.ExactCost(values);
}

double NormModel::Decrease(const Vector& step) const {
  return cost_ - norms_.ExactCost(values_ + jacobian_.Times(step));
}

NormModel::Solution NormModel::Solve(Request request,
                                     NormalEquations* equations) {
  request_ = std::move(request);
  Solution solution =
      Descend(values_, Vector::Zero(request_.damping.size()),
              kLargestGapShare * std::min(last_decrease_, cost_), equations);
  last_decrease_ = std::max(solution.decrease, 0.0);
  return solution;
}

NormModel::Solution NormModel::Correct(const Vector& step, const Vector& values,
                                       NormalEquations* equations) {
  return Descend(values - jacobian_.Times(step), step,
                 kLargestGapShare * last_decrease_, equations);
}

// The curvature and the slope of the damping and the bounds.
Vector NormModel::Springs(const Vector& step) const {
  const Room& room = request_.room;
  return request_.damping +
         (step.array() < room.down.array() || step.array() > room.up.array())
             .select(stiffness_ * request_.metric, 0.0);
}

Vector NormModel::Pulls(const Vector& step) const {
  const Room& room = request_.room;
  return request_.damping.cwiseProduct(step) +
         stiffness_ * request_.metric.cwiseProduct(
                          step - step.cwiseMax(room.down).cwiseMin(room.up));
}

// By slopes, as the changes in cost are soon lost in its rounding.
double NormModel::LineSearch(const Vector& step, const Vector& direction,
                             const Vector& values, const Vector& change) const {
  const auto slope_at = [&](double length) {
    return norms_.Slopes(values + length * change).dot(change) +
           Pulls(step + length * direction).dot(direction);
  };
  double low = 1.0;
  double high = 1.0;
  double low_slope = slope_at(low);
  double high_slope = low_slope;
  for (int i = 0; i < kMaxStepHalvings && low_slope > 0.0; ++i) {
    high = std::exchange(low, 0.5 * low);
    high_slope = std::exchange(low_slope, slope_at(low));
  }
  if (low == high || !(low_slope <= 0.0)) {
    return low;
  }
  for (int i = 0; i < kNumBracketHalvings; ++i) {
    const double middle = 0.5 * (low + high);
    const double slope = slope_at(middle);
    (slope > 0.0 ? high : low) = middle;
    (slope > 0.0 ? high_slope : low_slope) = slope;
  }
  return low + (high - low) * low_slope / (low_slope - high_slope);
}

NormModel::Solution NormModel::Descend(const Vector& offsets, Vector step,
                                       double gap, NormalEquations* equations) {
  const double least_gap = std::max(request_.enough, kLeastGapShare) * cost_;
  gap = std::max(gap, least_gap);
  Solution best{Vector::Zero(step.size()), 0.0, cost_};
  double best_gain = cost_ - norms_.ExactCost(offsets);
  bool has_centered = false;
  for (int i = 1; i <= kMaxNewtonSteps && gap > 0.0; ++i) {
    norms_.set_gap(gap);
    stiffness_ = kBoundStiffness * cost_ / gap;
    const Vector values = offsets + jacobian_.Times(step);
    const Vector slopes = norms_.Slopes(values);
    const Vector gradient = jacobian_.TransposeTimes(slopes) + Pulls(step);
    weighted_ = jacobian_;
    norms_.Weigh(values, &weighted_);
    const std::optional<Vector> direction =
        equations->Solve(weighted_, gradient, Springs(step));
    if (!direction) {
      break;
    }
    const Vector change = jacobian_.Times(*direction);
    const double length = LineSearch(step, *direction, values, change);
    step += length * *direction;
    norms_.Learn(values, slopes, change);

    Vector inside =
        step.cwiseMax(request_.room.down).cwiseMin(request_.room.up);
    const double decrease =
        cost_ - norms_.ExactCost(offsets + jacobian_.Times(inside));
    const double gain =
        decrease - 0.5 * request_.damping.dot(inside.cwiseAbs2());
    if (gain > best_gain) {
      best_gain = gain;
      best.step = std::move(inside);
      best.decrease = decrease;
    }
    const double promise = -gradient.dot(*direction);
    if (promise > kCenteredShare * gap) {
      const bool widens = !has_centered && i % kStepsPerWidening == 0;
      gap = widens ? std::min(gap / kGapShrink, cost_) : gap;
      continue;
    }
    has_centered = true;
    best.most = best_gain + gap + promise;
    const double wanted = std::max(
        best.decrease * std::min(kLargestGapShare, best.decrease / cost_),
        least_gap);
    if (gap <= wanted) {
      break;
    }
    gap = std::max(kGapShrink * gap, least_gap);
  }
  return best;
}

}  // namespace ozd::internal
