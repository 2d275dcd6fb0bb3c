// The part of ConstrainedRule that works under random noise.

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/constrained_rule.h"

namespace ozd::internal {
namespace {

// A global search spends this share of its budget on short trials, and the rest
// on the best of them.
constexpr double kTrialShare = 0.5;

// A gap is closed at this share of the level, as the way back to the
// constraints loses only a part of it.
constexpr double kClosedUnderNoise = 0.05;

// In its change over a scale: a constraint is within reach of wide probes at
// the first slack, and a round has ended short of it at the second.
constexpr double kProbedShare = 0.5;
constexpr double kShortShare = 0.02;

}  // namespace

// As in the default method, noise that is not faint needs a survey before any
// descent.
bool ConstrainedRule::YieldsToNoise() {
  if (!descent_->is_random() || std::exchange(has_weighed_noise_, true) ||
      round_.num_surveys > 0 || rules_.restarts) {
    return false;
  }
  const Reading& current = descent_->current();
  if (current.cost_error * std::sqrt(current.num_draws) <=
      kSmallGain *
          std::max(std::abs(current.mean.cost), std::abs(search_.start.cost))) {
    return false;
  }
  NoteNoise();
  Reading here = Reading::Draw(evaluator_, best_.mean.x, kNumDraws);
  round_.standing = here.mean;
  if (feasibility_->Holds(here) || (here.mean.ok() && !IsFeasible())) {
    best_ = std::move(here);
  }
  return true;
}

void ConstrainedRule::GoOnUnderNoise() {
  if (static_cast<double>(evaluator_->num_evaluations()) <
      kTrialShare * static_cast<double>(rules_.evaluations.value)) {
    BeginTrial();
  } else {
    search_.max_repeats = kInfinity;
    is_trial_ = false;
    Descend(best_.mean.x);
  }
}

// A descent could lose what a penalty has gained, so this only goes back to the
// constraints.
void ConstrainedRule::StepBackFrom(const Vector& x) {
  Descend(x);
  descent_->Linearize();
  Restore();
  FollowDescent();
}

std::optional<Stop> ConstrainedRule::AfterNoisyPenalty(
    const Penalty& penalty, const Vector& x, const std::optional<Stop>& end) {
  NoteNoise();
  const Reading there =
      Reading::Draw(evaluator_, x, std::int64_t{4} * kNumDraws);
  StepBackFrom(x);
  if (end && there.mean.ok()) {
    if (there.mean.cost - kLikelyErrors * there.cost_error > cost_to_beat_) {
      return end;
    }
    round_.standing = there.mean;
    if (HasOutgrownWeights(there)) {
      multipliers_.setZero();
      round_.leeways = {};
      return Check();
    }
    multipliers_ = penalty.MultipliersAt(there.mean.values);
    // Wide probes feel a penalty from afar, and keep their center short of its
    // constraint. The next begins as much further out.
    const Vector slacks = penalty.SlacksAt(there.mean.values);
    round_.leeways = (slacks.array() < kProbedShare * round_.sizes.array())
                         .select(slacks, 0.0);
    if (IsBorneOut(there)) {
      // The mean of two rounds is nearer than one that seems the worse.
      if (round_.num_fruitless > 0 && rival_.mean.cost < best_.mean.cost &&
          feasibility_->Holds(rival_) && !evaluator_->domain().has_manifold()) {
        StepBackFrom(0.5 * (best_.mean.x + rival_.mean.x));
      }
      return Conclude(*end);
    }
  }
  if (IsOutOfRounds()) {
    return Conclude(Unproven());
  }
  round_.num_stiffenings += round_.num_fruitless > 2 || !end ? 1 : 0;
  return Check();
}

// The way back from the penalty's minimum must be short, by the multipliers and
// by the costs. Noise that is not faint also takes a round that gains nothing
// on the last, and a third if the second ends short of a constraint that it
// feels.
bool ConstrainedRule::IsBorneOut(const Reading& at_penalty) const {
  const Sample& there = at_penalty.mean;
  const double level = Level(best_.mean.cost);
  const double gap = std::max(
      multipliers_.cwiseProduct(there.values.tail(multipliers_.size()))
          .lpNorm<1>(),
      best_.mean.cost - there.cost - kLikelyErrors * at_penalty.cost_error);
  const bool is_faint =
      std::sqrt(at_penalty.num_draws) * at_penalty.cost_error <
      kSmallGain * std::abs(top_cost_ - there.cost);
  const bool ends_short =
      (there.values.tail(multipliers_.size()).array() <
           -kShortShare * round_.sizes.array() &&
       (multipliers_.array() > 0.0 || round_.leeways.array() > 0.0))
          .any();
  const bool is_repeated =
      round_.num_fruitless > (ends_short ? 1 : 0) &&
      !feasibility_->IsBetter(best_, rival_, kSmallGain * level);
  return (is_faint || is_repeated) &&
         gap <= kClosedUnderNoise * level + best_.cost_error &&
         best_.mean.x == descent_->current().mean.x && IsFeasible();
}

}  // namespace ozd::internal
