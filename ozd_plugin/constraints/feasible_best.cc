#include "ozd_plugin/constraints/feasible_best.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// So many draws have the last word on feasibility, and no comparison takes more
// than the second.
constexpr int kManyDraws = 100;
constexpr int kMaxChallengeDraws = 512;

// Noise could hide what a parameter's way back does, so it is taken this many
// times as far.
constexpr double kNoisyReach = 100.0;

}  // namespace

FeasibleBest::FeasibleBest(Evaluator* evaluator, const Feasibility* feasibility,
                           const Sample& start)
    : evaluator_(evaluator),
      feasibility_(feasibility),
      best_(Reading::Exact(start)),
      rival_(best_) {
  evaluator->AddObserver(
      [this](const Batch& batch, Index column) { Observe(batch, column); });
}

void FeasibleBest::Observe(const Batch& batch, Index column) {
  if (takes_single_draws_ && batch.ok(column)) {
    Reading seen = Reading::Exact(batch.sample(column));
    if (feasibility_->IsBetter(seen, best_, HasMoved() ? 0.0 : margin_)) {
      best_ = std::move(seen);
    }
  }
}

void FeasibleBest::Defend(double margin) {
  rival_ = best_;
  margin_ = margin;
}

void FeasibleBest::Follow(const Reading& current) {
  if (current.num_draws == 1.0) {
    // A tolerance may have grown since the point was evaluated.
    if (takes_single_draws_ && !is_feasible() && feasibility_->Holds(current)) {
      best_ = current;
    }
    return;
  }
  takes_single_draws_ = false;
  const bool is_kept =
      rival_.num_draws == 1.0 ||
      (is_defended() ? feasibility_->IsBetter(current, rival_, margin_)
                     : !feasibility_->IsBetter(rival_, current, 0.0));
  const Reading& kept = is_kept ? current : rival_;
  if (feasibility_->Holds(kept) || !feasibility_->IsBetter(best_, kept, 0.0)) {
    best_ = kept;
  }
}

// At a constraint's limit, some later draws are sure to disagree.
void FeasibleBest::Redraw(std::int64_t num_draws) {
  Reading again = Reading::Draw(evaluator_, best_.mean.x, num_draws);
  const bool is_known = best_.num_draws >= kManyDraws && is_feasible();
  if (is_known ? feasibility_->Holds(again) : again.mean.ok()) {
    best_ = std::move(again);
  }
}

bool FeasibleBest::Challenge(const Vector& x, double margin) {
  const Vector before = best_.mean.x;
  if (x == before) {
    return false;
  }
  if (takes_single_draws_) {
    const Sample sample = evaluator_->Evaluate(x);
    if (feasibility_->IsBetter(sample, best_.mean, margin)) {
      best_ = Reading::Exact(sample);
    }
    return best_.mean.x != before;
  }
  for (int num_draws = 4 * kNumScreeningDraws; num_draws <= kMaxChallengeDraws;
       num_draws *= 4) {
    if (best_.num_draws < num_draws) {
      Redraw(num_draws);
    }
    Reading other = Reading::Draw(evaluator_, x, num_draws);
    if (feasibility_->IsBetter(best_, other, 0.0)) {
      return false;
    }
    if (feasibility_->IsBetter(other, best_, margin)) {
      best_ = std::move(other);
      return true;
    }
  }
  return false;
}

bool FeasibleBest::IsIdle(Index parameter, double origin) {
  const int dimension = evaluator_->domain().dimension();
  const ScopedRepeats repeats(
      evaluator_,
      std::clamp(static_cast<int>(best_.num_draws) / dimension, 1, kNumDraws));
  const Vector unnoticed = kClearErrors * best_.Deviations() +
                           kRoundingShare * best_.mean.values.cwiseAbs();
  const Vector values = best_.mean.values;
  Vector x = best_.mean.x;
  x[parameter] =
      origin + (is_noisy() ? kNoisyReach : 0.0) * (origin - x[parameter]);
  evaluator_->domain().Clamp(x);
  return ((evaluator_->Evaluate(x).values - values).array().abs() <=
          unnoticed.array())
      .all();
}

// A parameter may be idle for the cost and not for a constraint, so each goes
// back alone first.
void FeasibleBest::PutIdleBack(const Vector& suspects, const Vector& origin) {
  const Reading before = best_;
  Vector x = before.mean.x;
  for (Index j = 0; j < suspects.size(); ++j) {
    if (const int i = evaluator_->domain().parameter_of(j);
        suspects[j] > 0.0 && i != Domain::kCurved && x[i] != origin[i] &&
        IsIdle(i, origin[i])) {
      x[i] = origin[i];
    }
  }
  if (x == before.mean.x) {
    return;
  }
  Reading back = is_noisy()
                     ? Reading::Draw(evaluator_, x,
                                     static_cast<std::int64_t>(best_.num_draws))
                     : Reading::Exact(evaluator_->Evaluate(x));
  // Constraints that have not changed must not seem broken by bad luck.
  const Index m = evaluator_->objective().num_constraints();
  if (((back.mean.values - best_.mean.values).array().abs() <=
       kClearErrors * (back.errors + best_.errors).array())
          .tail(m)
          .all()) {
    back.mean.values.tail(m) = best_.mean.values.tail(m);
    back.errors.tail(m) = best_.errors.tail(m);
  }
  if (!feasibility_->IsBetter(best_, back,
                              is_noisy()
                                  ? kRoundingShare * std::abs(best_.mean.cost) +
                                        kLikelyErrors * best_.cost_error
                                  : 0.0)) {
    best_ = std::move(back);
  }
}

}  // namespace ozd::internal
