#include "adapters/derivatives/loss_check.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "adapters/ceres/measured_loss.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {
namespace {

using Rho = std::array<double, 3>;

// The step to each side, as a share of s.
constexpr double kLossCheckStep = 1e-3;

// By what share the first and the second derivative may be off. The second only
// shapes Ceres's steps, and does not move its answer.
constexpr std::array<double, 2> kLossTolerances = {0.01, 0.1};

// A smaller miss may be rounding: in rho', unless the values show that it is
// not, and in s rho'' over rho'.
constexpr double kLeastLossMiss = 1e-3;

Rho RhoAt(const ceres::LossFunction& loss, double s) {
  Rho rho = {kNaN, kNaN, kNaN};
  loss.Evaluate(s, rho.data());
  return rho;
}

}  // namespace

std::optional<LossFinding> CheckLoss(const ceres::LossFunction& loss,
                                     double s) {
  const double step = kLossCheckStep * s;
  if (std::isnan(s)) {
    return std::nullopt;
  }
  const Rho at = RhoAt(loss, s);
  if (!std::isnormal(step)) {
    return std::isfinite(at[1])
               ? std::nullopt
               : std::optional(LossFinding{
                     {at[1], at[2]}, {MeasureLossSlope(loss, s), 0.0}, 0});
  }
  const Rho below = RhoAt(loss, s - step);
  const Rho above = RhoAt(loss, s + step);
  if (!std::isfinite(below[0] + at[0] + above[0])) {
    return std::nullopt;
  }
  // How far the secant of entry k lies outside the given derivatives along it,
  // which allows for a kink. The nearer side counts, which allows for a jump.
  const auto miss_of = [&](int k) {
    const auto [low, high] =
        std::minmax({below[k + 1], at[k + 1], above[k + 1]});
    double miss = kInfinity;
    for (const double secant :
         {(at[k] - below[k]) / step, (above[k] - at[k]) / step}) {
      miss = std::min(miss, std::max(low - secant, secant - high) -
                                kLossTolerances[k] * std::abs(secant));
    }
    return std::isfinite(at[k + 1]) ? miss : kInfinity;
  };
  const double slope_miss = miss_of(0);
  const bool misses_slope = slope_miss > kLeastLossMiss ||
                            (slope_miss > 0.0 && Resolves(loss, s, step));
  if (!misses_slope &&
      (at[2] <= 0.0 || s * miss_of(1) <= kLeastLossMiss * at[1])) {
    return std::nullopt;
  }
  const Rho measured = MeasureLoss(loss, s);
  // If it was rounding after all, longer steps find the given slope.
  if (misses_slope && std::abs(at[1] - measured[1]) <=
                          kLossTolerances[0] * std::abs(measured[1])) {
    return std::nullopt;
  }
  return LossFinding{
      {at[1], at[2]}, {measured[1], measured[2]}, misses_slope ? 0 : 1};
}

}  // namespace ozd::internal
