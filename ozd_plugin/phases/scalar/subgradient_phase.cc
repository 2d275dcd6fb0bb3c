#include "ozd_plugin/phases/scalar/subgradient_phase.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// The step's logarithm grows by the cosine between two gradients, less this
// share of its square. So the way back from an overshoot ends in a shorter step
// than the one that made it. Without that, the steps would circle a minimum.
constexpr double kDamping = 0.5;

}  // namespace

SubgradientPhase::SubgradientPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      scales_(search->is_random() ? start.scales : Evened(start.scales)),
      warp_(search->domain(), current_.x, scales_),
      probe_(search->evaluator, &warp_),
      last_direction_(Vector::Zero(scales_.size())),
      length_(start.radius * std::sqrt(scales_.size())),
      radius_floor_(search->survey.roughness().MinWideRadius()) {}

PhaseReport SubgradientPhase::Step() {
  PhaseReport report;
  const double radius = std::max(kRadiusPerStep * length_, radius_floor_);
  const GradientProbe::Result probed = probe_.Probe(
      current_, radius * scales_, Differences::CENTRAL, &search_->random);
  report.step.radius = radius;
  report.step.SetGradient(probed.gradient);
  const Vector slopes = radius * probed.gradient.cwiseProduct(scales_);

  const Vector direction = -slopes.stableNormalized();
  const double cosine = direction.dot(last_direction_);
  last_direction_ = direction;
  length_ *= std::exp(cosine - kDamping * cosine * cosine);
  const Vector free_step = length_ * direction.cwiseProduct(scales_);
  Vector step = free_step;
  warp_.Apply(current_.x, step);
  if (Sample next = search_->evaluator->Probe(current_.x, step); next.ok()) {
    warp_.Advance(free_step);
    current_ = std::move(next);
  } else {
    length_ *= 0.5;
  }

  if (search_->survey.roughness().random) {
    Averaging& averaging = search_->averaging;
    averaging.Refresh(&current_, 1);
    const double signal =
        std::max(probed.mean_bend, slopes.norm() / std::sqrt(scales_.size()));
    const double lack = kSignalPerNoise * averaging.cost_noise() / signal;
    radius_floor_ = radius * std::min(std::sqrt(lack), 2.0);
    if (lack > 0.5 && cosine < 0.0) {
      averaging.CountBlindStep(1.0);  // Its steps shorten by their own rule.
    }
  }
  report.exhausted = !direction.any() || length_ < kRoundingShare;
  return report;
}

}  // namespace ozd::internal
