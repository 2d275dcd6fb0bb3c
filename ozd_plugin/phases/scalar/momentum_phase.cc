#include "ozd_plugin/phases/scalar/momentum_phase.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ozd::internal {
namespace {

// More crosses a long valley sooner, and rings for longer in a round one.
constexpr double kMomentum = 0.95;

// The velocity is halved beyond this cosine with the gradient, in each attempt.
constexpr double kFirstBrakingCosine = 0.0;
constexpr double kLaterBrakingCosine = 0.5;

// The gain's logarithm follows the cosine between two gradients at these rates.
constexpr double kFirstGain = 0.3;
constexpr double kGainRise = 0.15;
constexpr double kGainFall = 0.5;

// In radii: the longest step of Newton's, and the velocity that the radius
// settles at, times the root of the dimension. Slower smooths more.
constexpr double kMaxNewtonRadii = 3.0;
constexpr double kUsualSpeed = 3.0;

// Of the usual first probes, in each coordinate.
constexpr double kFirstRadiusShare = 0.3;

// How quickly the radius follows, and the most that one step changes it.
constexpr double kRadiusRate = 0.1;
constexpr double kMaxRadiusChange = 1.1;

// It ends when so many steps change its lowest cost by less than these shares
// of the level, and of the rise that its probes make.
constexpr int kWindowSteps = 20;
constexpr int kMaxUphillSteps = 60;
constexpr double kLeastWindowGain = 0.05;
constexpr double kLeastBendShare = 0.01;

}  // namespace

MomentumPhase::MomentumPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      scales_(Evened(start.scales)),
      warp_(search->domain(), current_.x, scales_),
      probe_(search->evaluator, &warp_),
      braking_cosine_(start.attempt == 0 ? kFirstBrakingCosine
                                         : kLaterBrakingCosine),
      radius_(kFirstRadiusShare * start.radius * std::sqrt(scales_.size())),
      gain_(kFirstGain),
      velocity_(Vector::Zero(scales_.size())),
      last_direction_(velocity_) {}

PhaseReport MomentumPhase::Step() {
  PhaseReport report;
  const GradientProbe::Result probed = probe_.Probe(
      current_, radius_ * scales_, Differences::CENTRAL, &search_->random);
  report.step.radius = radius_;
  report.step.SetGradient(probed.gradient);

  // These are over one radius.
  const Vector slopes = radius_ * probed.gradient.cwiseProduct(scales_);
  const double bend =
      std::max(probed.mean_bend, slopes.stableNorm() / kMaxNewtonRadii);
  const Vector direction = slopes.stableNormalized();
  const double cosine =
      direction.dot(std::exchange(last_direction_, direction));
  gain_ = std::min(
      gain_ * std::exp((cosine > 0.0 ? kGainRise : kGainFall) * cosine), 1.0);
  if (!direction.any()) {
    report.exhausted = true;
    return report;
  }
  const bool brakes =
      direction.dot(velocity_.stableNormalized()) > braking_cosine_;
  velocity_ *= brakes ? 0.5 : 1.0;
  const Vector push =
      (kMomentum - 1.0) * velocity_ - gain_ * radius_ / bend * slopes;
  velocity_ += push;

  const Vector free_step = (velocity_ + kMomentum * push).cwiseProduct(scales_);
  Vector step = free_step;
  warp_.Apply(current_.x, step);
  if (Sample next = search_->evaluator->Probe(current_.x, step); next.ok()) {
    warp_.Advance(free_step);
    current_ = std::move(next);
  } else {
    velocity_.setZero();
  }
  radius_ *= std::clamp(
      std::pow(velocity_.norm() /
                   (kUsualSpeed / std::sqrt(scales_.size()) * radius_),
               kRadiusRate),
      1.0 / kMaxRadiusChange, kMaxRadiusChange);
  report.exhausted =
      radius_ < std::max(search_->survey.roughness().MinWideRadius(),
                         kRoundingShare) ||
      std::abs(current_.cost) <
          search_->tolerances.function * (search_->top_cost - current_.cost) ||
      IsCrawling(probed.mean_bend);
  return report;
}

// It is judged on its own path, which may begin uphill.
bool MomentumPhase::IsCrawling(double bend) {
  window_lowest_ = std::min(window_lowest_, current_.cost);
  if (++num_steps_ % kWindowSteps != 0) {
    return false;
  }
  const double lowest = std::exchange(window_lowest_, kInfinity);
  if (num_steps_ > kMaxUphillSteps && lowest > last_lowest_) {
    return true;
  }
  return !(std::abs(std::exchange(last_lowest_, lowest) - lowest) >
           std::max(kLeastWindowGain * search_->Level(lowest),
                    kLeastBendShare * bend));
}

}  // namespace ozd::internal
