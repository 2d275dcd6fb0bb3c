#include "ozd_plugin/phases/least_squares/look_up_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/least_squares/block_polls.h"

namespace ozd::internal {
namespace {

// It bounds the radius of damping. Larger holds back more of a step that only
// the smooth terms resist.
constexpr double kLookUpError = 1e-3;

// In reaches. A longer first step may carry a block beyond its table.
constexpr double kFirstStride = 2.0;
constexpr double kLeastStride = 0.5;

// A step within the reach has only been unlucky if it ends no more than so many
// promises above the lowest point. It has gained if it keeps the second share.
constexpr double kUnluckyPromises = 3.0;
constexpr double kGainingShare = 0.1;

// The frames of the first round of polls, and of all.
constexpr int kFirstFrames = 4;
constexpr int kMaxFrames = 128;

// They end sooner if a round gains under this share of the level. That takes so
// many frames, and so many among all the blocks.
constexpr double kLeastPollGain = 0.005;
constexpr int kMinFrames = 32;
constexpr size_t kMinBlockFrames = 256;

}  // namespace

LookUpPhase::LookUpPhase(Search* search, PhaseStart start)
    : search_(search),
      look_ups_(&*search->look_ups),
      smooth_terms_(search->setup.shape->sparsity().Only(
          search->domain(), Vector(1.0 - look_ups_->rows.array()))),
      current_(std::move(start.sample)),
      lowest_(current_),
      fine_(&search->domain(), &search->setup.shape->sparsity()),
      model_(&search->domain(), &search->evaluator->objective(), search->setup),
      damping_radius_(TrustRegionOptions().initial_radius),
      stride_(kFirstStride) {
  model_.UseTrueMetric();
  BlockJacobian marks = fine_;
  marks.all_entries().setOnes();
  marks.ScaleRows(look_ups_->rows);
  marks.ScaleColumns(look_ups_->reach.cwiseSign());
  is_wide_ = marks.all_entries().array() > 0.0;
}

void LookUpPhase::ProbeFinely() {
  BlockProbe(search_->evaluator,
             look_ups_->reach.all() ? &smooth_terms_ : &fine_.sparsity())
      .Axes(current_, search_->survey.FineReachAt(current_.x),
            Differences::FORWARD, &fine_);
}

void LookUpPhase::Linearize() {
  ProbeFinely();
  // One length would meet the steps in the same way each time.
  const double stretch = 0.75 + 0.5 * search_->random.Uniform();
  BlockJacobian wide(&search_->domain(), &fine_.sparsity());
  BlockProbe(search_->evaluator, &look_ups_->terms)
      .Frames(current_, stretch * look_ups_->reach, &search_->random, &wide);
  model_.mutable_jacobian()->all_entries() =
      is_wide_.select(wide.all_entries(), fine_.all_entries());
  model_.Anchor(current_, kLookUpError);
}

// Each coordinate is cut back, or else all alike.
DampedModel::Proposal LookUpPhase::WithinStride(const Vector& wanted,
                                                double length) const {
  const Vector most = (look_ups_->reach.array() > 0.0)
                          .select(stride_ * look_ups_->reach, kInfinity);
  DampedModel::Proposal cut =
      model_.Assess(wanted.cwiseMin(most).cwiseMax(-most));
  DampedModel::Proposal scaled =
      model_.Assess(std::min(stride_ / length, 1.0) * wanted);
  return scaled.decrease > cut.decrease ? scaled : cut;
}

bool LookUpPhase::Descend() {
  const Vector& reach = look_ups_->reach;
  for (int i = 0; i < kMaxTries; ++i) {
    const Vector wanted = model_.Damped(damping_radius_).step;
    const double length =
        (reach.array() > 0.0)
            .select(wanted.cwiseQuotient(reach).cwiseAbs(), 0.0)
            .maxCoeff();
    const auto [step, promised] = WithinStride(wanted, length);
    if (!(promised > search_->Tolerance(current_.cost))) {
      return false;
    }
    Sample trial = search_->evaluator->Probe(current_.x, step);
    const double quality = (current_.cost - trial.cost) / promised;
    if (quality > kGoodRatio) {
      damping_radius_ *= kDampingFactor;
      stride_ *= length > stride_ ? 2.0 : 1.0;
    }
    const double gain = lowest_.cost - trial.cost;
    if (quality > 0.0 ||
        (length < 1.0 && -gain < kUnluckyPromises * promised)) {
      current_ = std::move(trial);
      lowest_ = gain > 0.0 ? current_ : lowest_;
      return gain >
             std::max(search_->Worth(current_), kGainingShare * promised);
    }
    stride_ = std::max(0.5 * std::min(stride_, length), kLeastStride);
    damping_radius_ =
        0.5 * std::min(damping_radius_, model_.HoldingRadius({step, promised}));
  }
  return false;
}

bool LookUpPhase::Poll() {
  if (num_frames_ == 0) {
    const Sample& best = search_->evaluator->best();
    current_ = best.cost < lowest_.cost ? best : lowest_;
    ProbeFinely();
  }
  const int count = std::max(num_frames_, kFirstFrames);
  num_frames_ += count;
  Sample polled = search_->evaluator->Evaluate(
      PollLookUps(search_, fine_, current_, count));
  const double gain = std::max(current_.cost - polled.cost, 0.0);
  if (gain > 0.0) {
    current_ = std::move(polled);
  }
  const bool goes_on =
      num_frames_ < kMaxFrames &&
      (num_frames_ < kMinFrames ||
       num_frames_ * search_->domain().blocks().size() < kMinBlockFrames ||
       gain >= kLeastPollGain * search_->Level(current_.cost));
  look_ups_->luck = std::max(look_ups_->luck, goes_on ? 0.0 : gain);
  return goes_on;
}

PhaseReport LookUpPhase::Step() {
  PhaseReport report;
  if (num_failures_ < kMaxTries) {
    Linearize();
    look_ups_->Review(fine_, current_.values);
    report.exhausted = look_ups_->is_outdated;
    num_failures_ = report.exhausted || Descend() ? 0 : num_failures_ + 1;
  } else {
    report.exhausted = !look_ups_->are_coarse || !Poll();
  }
  report.step.SetGradient(model_.gradient());
  return report;
}

}  // namespace ozd::internal
