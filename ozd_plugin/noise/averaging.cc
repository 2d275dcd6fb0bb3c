#include "ozd_plugin/noise/averaging.h"

#include <algorithm>

#include "ozd_plugin/noise/reading.h"

namespace ozd::internal {
namespace {

// A blind step multiplies the repeats by the first factor while it keeps its
// direction, by this cosine, and otherwise by the second. Faster gains accuracy
// sooner, and leaves fewer steps for a long valley.
constexpr double kSlowGrowth = 1.1;
constexpr double kFastGrowth = 1.25;
constexpr double kSteadyCosine = 0.3;

// The least share of a blind step. Less averages over more of them, and lags.
constexpr double kLeastShare = 0.3;

// The most that a run without tolerances goes on to.
constexpr double kMaxRepeats = 1000.0;

// The weight of the newest estimate of a variance.
constexpr double kNewWeight = 0.4;

// A variance this many times the recent peak comes from a tail.
constexpr double kTailRatio = 400.0;

double Blend(double old, double fresh) {
  return old == 0.0 ? fresh : kNewWeight * fresh + (1.0 - kNewWeight) * old;
}

}  // namespace

void Averaging::Refresh(Sample* sample, int weight) {
  const int repeats = evaluator_->num_repeats();
  Draws draws(sample->x, repeats * weight);
  draws.Add(evaluator_, 2);
  const Reading reading = draws.Read(*evaluator_);
  if (!reading.mean.ok()) {
    return;
  }
  *sample = reading.mean;

  const Vector variances = reading.Deviations().cwiseAbs2();
  has_seen_tails_ =
      has_seen_tails_ ||
      (++num_refreshes_ > 3 && variances.sum() > kTailRatio * peak_variance_);
  peak_variance_ =
      std::max(variances.sum(), (1.0 - kNewWeight) * peak_variance_);
  value_variance_ = Blend(value_variance_, variances.sum());
  Vector slopes = evaluator_->objective().Weights(sample->values);
  if (evaluator_->objective().kind() != Objective::Kind::SCALAR) {
    slopes.array() *=
        (sample->values.cwiseAbs2() + variances / repeats).array().sqrt();
  }
  cost_variance_ = Blend(cost_variance_, slopes.cwiseAbs2().dot(variances));
}

void Averaging::Reset(double ripple_deviation) {
  repeats_ = share_ = 1.0;
  is_of_ripples_ = ripple_deviation > 0.0;
  cost_variance_ = ripple_deviation * ripple_deviation;
  value_variance_ = peak_variance_ = 0.0;
  num_refreshes_ = 0;
  Apply();
}

void Averaging::Apply() const {
  evaluator_->set_num_repeats(is_of_ripples_ ? 1 : static_cast<int>(repeats_));
}

bool Averaging::Hides(double decrease) const {
  return decrease < kLikelyErrors * cost_noise();
}

bool Averaging::IsWorse(double cost, double than) const {
  return !(cost < than + kClearErrors * cost_noise());
}

void Averaging::CountBlindStep(double cosine) {
  share_ =
      std::clamp(share_ * std::exp(cosine) / kSlowGrowth, kLeastShare, 1.0);
  repeats_ =
      std::min(repeats_ * (cosine > kSteadyCosine ? kSlowGrowth : kFastGrowth),
               kMaxRepeats);
  Apply();
}

double Averaging::cost_noise() const {
  return std::sqrt(cost_variance_ / evaluator_->num_repeats());
}

double Averaging::value_noise() const {
  return std::sqrt(value_variance_ / evaluator_->num_repeats());
}

}  // namespace ozd::internal
