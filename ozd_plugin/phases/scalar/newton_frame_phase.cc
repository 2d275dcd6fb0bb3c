#include "ozd_plugin/phases/scalar/newton_frame_phase.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// 0.5 would even out the measured bends at once, and chase their scatter.
constexpr double kStretchRate = 0.25;

// One BFGS update changes a curvature by at most this factor. Wider learns a
// valley faster, and trusts a kink or noise more.
constexpr double kBfgsRange = 10.0;

// A step is first tried no longer than this many probe radii.
constexpr double kMaxRadii = 10.0;

}  // namespace

PhaseReport NewtonFramePhase::Step() {
  PhaseReport report;
  if (!frame_.Probe(&report)) {
    return report;
  }
  const Frame::Curvature curvature = frame_.EvenOut(kStretchRate);
  ApplyBfgs(curvature.geometric_mean);
  const Vector newton = -frame_.gradient() / curvature.mean;
  Averaging& averaging = search_->averaging;
  const double promise = -0.5 * frame_.gradient().dot(newton);
  const double length =
      averaging.Hides(promise) ? StepBlindly(newton) : Descend(newton);

  // Toward the size at which a step is one radius long.
  double factor = std::max(std::sqrt(length), kRadiusShrink);
  if (search_->is_random()) {
    report.promised_decrease = promise;
    averaging.Refresh(frame_.mutable_current(), 1);
  }
  if (averaging.cost_noise() > 0.0) {
    factor =
        std::max(factor, std::pow(kSignalPerNoise * averaging.cost_noise() /
                                      curvature.geometric_mean,
                                  0.25));
  }
  factor = std::min(factor, kRadiusGrowth);
  frame_.Scale(factor);
  bend_ = factor * factor * curvature.mean;
  return report;
}

// From the identity, the update differs only in the plane of the step and the
// change in gradient, where it is the matrix [a b; b 1 + b^2 / a].
void NewtonFramePhase::ApplyBfgs(double curvature) {
  const Vector change = frame_.gradient() - frame_.last_gradient();
  const double length = frame_.last_step().norm();
  if (!(length > 0.0) ||
      search_->averaging.Hides(change.dot(frame_.last_step()) / length)) {
    return;
  }
  const Vector along = frame_.last_step() / length;
  const double a = change.dot(along) / (length * curvature);
  Vector across = change / (length * curvature) - a * along;
  const double b = across.norm();
  if (!(a > 0.0 && b > 1e-8 * a && b * b / a < kInfinity)) {
    return;
  }
  across /= b;
  const double c = 1.0 + b * b / a;
  const double angle = 0.5 * std::atan2(2.0 * b, a - c);
  const double larger = 0.5 * (a + c) + std::hypot(0.5 * (a - c), b);
  const auto factor = [](double eigenvalue) {
    return 1.0 /
           std::sqrt(std::clamp(eigenvalue, 1.0 / kBfgsRange, kBfgsRange));
  };
  frame_.Dilate(std::cos(angle) * along + std::sin(angle) * across,
                factor(larger));
  frame_.Dilate(std::cos(angle) * across - std::sin(angle) * along,
                factor(a / larger));
  frame_.Scale(std::pow(factor(larger) * factor(a / larger),
                        -1.0 / static_cast<double>(along.size())));
}

double NewtonFramePhase::Descend(const Vector& newton) {
  const Vector step = std::min(1.0, kMaxRadii / newton.norm()) * newton;
  LinePoint point = step.any() ? frame_.SearchAlong(step, kMaxTries)
                               : LinePoint{0.0, current()};
  if (frame_.MoveToProbeBelow(point.sample.cost -
                              2.0 * search_->averaging.cost_noise())) {
    return 1.0;
  }
  if (point.length > 0.0) {
    frame_.Move(point.length * step, std::move(point.sample));
  }
  return point.length * step.norm();
}

double NewtonFramePhase::StepBlindly(const Vector& newton) {
  Averaging& averaging = search_->averaging;
  averaging.CountBlindStep(
      newton.stableNormalized().dot(frame_.last_step().stableNormalized()));
  const Vector step = averaging.share() * newton;
  Sample sample = frame_.Try(step);
  if (!averaging.IsWorse(sample.cost, current().cost)) {
    frame_.Move(step, std::move(sample));
  }
  return 0.0;
}

std::optional<Model> NewtonFramePhase::HandOver() {
  if (!search_->is_random()) {
    return std::nullopt;
  }
  return Model{Curvature{frame_.columns() / std::sqrt(bend_)}};
}

}  // namespace ozd::internal
