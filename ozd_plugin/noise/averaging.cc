#include "ozd_plugin/noise/averaging.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// In standard deviations: the smallest decrease worth testing, and the increase
// that gets an untested step undone.
constexpr double kVisibleDecrease = 2.0;
constexpr double kVisibleIncrease = 4.0;

// Each blind step multiplies the repeats by this. Faster gains accuracy sooner,
// and leaves fewer steps for a long valley.
constexpr double kRepeatGrowth = 1.1;

// The repeats that count as the floor, and the most that a run without
// tolerances goes on to.
constexpr double kFloorRepeats = 40.0;
constexpr double kMaxRepeats = 1000.0;

// The weight of the newest estimate of a variance. Noise often shrinks with the
// cost, so an old estimate counts as at most this many times a new one.
constexpr double kNewWeight = 0.4;
constexpr double kMaxOldRatio = 100.0;

// A variance this many times the recent peak comes from a tail.
constexpr double kTailRatio = 400.0;

double Blend(double old, double fresh) {
  return old == 0.0 ? fresh
                    : kNewWeight * fresh +
                          (1.0 - kNewWeight) *
                              std::min(old, kMaxOldRatio * fresh + 0.1 * old);
}

}  // namespace

void Averaging::Refresh(Sample* sample, int weight) {
  const int repeats = evaluator_->num_repeats();
  Batch batch;
  batch.points = sample->x.replicate(1, 2);
  evaluator_->set_num_repeats(repeats * weight);
  evaluator_->Evaluate(&batch);
  evaluator_->set_num_repeats(repeats);
  if (!batch.costs.allFinite()) {
    return;
  }
  sample->values = batch.values.rowwise().mean();
  sample->cost = evaluator_->CostOf(sample->values);

  const Vector variances =
      0.5 * repeats * weight *
      (batch.values.col(0) - batch.values.col(1)).cwiseAbs2();
  has_seen_tails_ =
      has_seen_tails_ ||
      (++num_refreshes_ > 3 && variances.sum() > kTailRatio * peak_variance_);
  peak_variance_ =
      std::max(variances.sum(), (1.0 - kNewWeight) * peak_variance_);
  value_variance_ = Blend(value_variance_, variances.sum());
  Vector slopes = Vector::Ones(variances.size());
  if (evaluator_->objective().kind() != Objective::Kind::SCALAR) {
    evaluator_->objective().LossSlopes(sample->values.data(), slopes.data());
    slopes.array() *=
        (sample->values.cwiseAbs2() + variances / repeats).array().sqrt();
  }
  cost_variance_ = Blend(cost_variance_, slopes.cwiseAbs2().dot(variances));
}

void Averaging::Reset() {
  repeats_ = 1.0;
  cost_variance_ = value_variance_ = peak_variance_ = 0.0;
  num_refreshes_ = 0;
  evaluator_->set_num_repeats(1);
}

bool Averaging::Hides(double decrease) const {
  return decrease < kVisibleDecrease * cost_noise();
}

bool Averaging::IsWorse(double cost, double than) const {
  return !(cost < than + kVisibleIncrease * cost_noise());
}

void Averaging::CountBlindStep() {
  repeats_ = std::min(repeats_ * kRepeatGrowth, kMaxRepeats);
  evaluator_->set_num_repeats(static_cast<int>(repeats_));
}

bool Averaging::is_at_floor() const { return repeats_ >= kFloorRepeats; }

double Averaging::cost_noise() const {
  return std::sqrt(cost_variance_ / evaluator_->num_repeats());
}

double Averaging::value_noise() const {
  return std::sqrt(value_variance_ / evaluator_->num_repeats());
}

}  // namespace ozd::internal
