#include "adapters/ceres/measured_loss.h"

#include <algorithm>
#include <cmath>

namespace ozd::internal {
namespace {

// The first step, as a share of s, which counts as at least the second number.
// Longer meets more of the bend, and shorter more of the rounding.
constexpr double kFirstLossStep = 1e-5;
constexpr double kLeastSquare = 1e-30;

// A loss such as log(1 + s) rounds a small s away. The step then grows by this
// factor, up to so many times s or 1.
constexpr double kLossWidening = 10.0;
constexpr double kMaxLossStep = 1e12;

// The second step over the first. No small whole numbers have this ratio, so
// two rounded changes cannot give one slope by luck.
constexpr double kGoldenShare = 0.6180339887498949;

// The share of a change that rounding and the bend may make up.
constexpr double kSecantTolerance = 1e-4;

// Secants that differ by more than this share have a kink between them.
constexpr double kMaxLossBend = 0.1;

// A norm's slope at 0 is infinite, and would pin its residual there. The secant
// over this step stands in, if the slope is this many times that.
constexpr double kStepFromZero = 1e-4;
constexpr double kMaxSlopeAtZero = 1e3;

// The step of a curvature, as a share of s. It counts if twice that step gives
// the same, to this share.
constexpr double kCurvatureStep = 1e-2;
constexpr double kCurvatureTolerance = 0.1;

double SlopeOfValues(const ceres::LossFunction& loss, double s) {
  const double value = LossValue(loss, s);
  bool was_flat = false;
  for (double reach = kFirstLossStep * std::max(s, kLeastSquare);
       reach < kMaxLossStep * std::max(s, 1.0); reach *= kLossWidening) {
    const double step = (s + reach) - s;
    const double other = (s + (reach < s ? -reach : reach) * kGoldenShare) - s;
    const double secant = (LossValue(loss, s + step) - value) / step;
    const double second = (LossValue(loss, s + other) - value) / other;
    const double slope = (secant * other - second * step) / (other - step);
    if (std::abs(secant - second) < kSecantTolerance * std::abs(secant)) {
      return slope;
    }
    if (secant != 0.0 && Resolves(loss, s, step)) {
      // It is a kink or a bend that parts the two, such as a dead zone's edge.
      return was_flat || !std::isfinite(slope) ? 0.0
             : std::abs(secant - second) < kMaxLossBend * std::abs(secant)
                 ? slope
                 : secant;
    }
    was_flat = secant == 0.0;
    if (was_flat && step > kLossWidening * s && value != LossValue(loss, 0.0)) {
      break;  // It has levelled off.
    }
  }
  return 0.0;
}

}  // namespace

bool Resolves(const ceres::LossFunction& loss, double s, double step) {
  const double middle = LossValue(loss, s + step);
  const double nudge = kSecantTolerance * step;
  return middle != LossValue(loss, s + step - nudge) &&
         middle != LossValue(loss, s + step + nudge);
}

double MeasureLossSlope(const ceres::LossFunction& loss, double s) {
  const double slope = SlopeOfValues(loss, s);
  if (s > 0.0) {
    return slope;
  }
  const double secant =
      (LossValue(loss, kStepFromZero) - LossValue(loss, 0.0)) / kStepFromZero;
  return slope > kMaxSlopeAtZero * secant ? secant : slope;
}

std::array<double, 3> MeasureLoss(const ceres::LossFunction& loss, double s) {
  const double value = LossValue(loss, s);
  const double slope = MeasureLossSlope(loss, s);
  const auto curvature = [&](double step) {
    return (LossValue(loss, s + step) - 2.0 * value +
            LossValue(loss, s - step)) /
           (step * step);
  };
  const double near = curvature(kCurvatureStep * s);
  const double far = curvature(2.0 * kCurvatureStep * s);
  // Ceres aborts on a positive curvature beside a slope that is not.
  const bool bends = slope > 0.0 && std::abs(near - far) <
                                        kCurvatureTolerance * std::abs(near);
  return {value, slope, bends ? near + (near - far) / 3.0 : 0.0};
}

}  // namespace ozd::internal
