#include "ozd_plugin/constraints/sqp_phase.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// For each draw that a descent averages, those that settle where it has ended.
constexpr double kDrawsPerRepeat = 30.0;

// From this share of a constraint's size, a few steps restore it.
constexpr double kNearViolation = 1e-4;

void FollowSqp(Restrictions* restrictions) {
  if (restrictions->sqp->is_random() && !restrictions->is_random) {
    restrictions->NoteNoise();
  }
  restrictions->best.Follow(restrictions->sqp->current());
}

void LinearizeAt(Restrictions* restrictions, const Vector& x) {
  const Sample sample = restrictions->evaluator->Evaluate(x);
  restrictions->sqp = std::make_unique<Sqp>(
      restrictions, sample.ok() ? sample : restrictions->best.point());
  restrictions->sqp->Linearize();
}

}  // namespace

bool SqpPhase::Suits(const Restrictions& restrictions) {
  return !restrictions.is_loud &&
         (restrictions.have_bound ||
          (restrictions.has_grid() && !restrictions.rules.restarts &&
           restrictions.dimension() <= kMaxLearnedDimension));
}

SqpPhase::SqpPhase(Search* search, PhaseStart start)
    : restrictions_(search->restrictions) {
  restrictions_->sqp =
      std::make_unique<Sqp>(restrictions_, std::move(start.sample));
  sqp_ = restrictions_->sqp.get();
}

PhaseReport SqpPhase::Step() {
  PhaseReport report{sqp_->Step()};
  if (YieldsToNoise()) {
    report.exhausted = true;
    return report;
  }
  report.exhausted = sqp_->state() != Sqp::State::RUNNING ||
                     (restrictions_->HasExactNorms() && IsNearlyFeasible());
  report.is_stationary = sqp_->state() == Sqp::State::STATIONARY;
  if (report.exhausted) {
    Restore(restrictions_);
  }
  FollowSqp(restrictions_);
  if (report.is_stationary || (report.exhausted && !sqp_->is_random())) {
    restrictions_->NoteMultipliers(sqp_->current(), sqp_->multipliers());
  }
  return report;
}

bool SqpPhase::IsNearlyFeasible() const {
  return (restrictions_->feasibility->Violations(sqp_->current().mean.values)
              .array() <= kNearViolation * sqp_->ConstraintSizes().array())
      .all();
}

bool SqpPhase::YieldsToNoise() {
  Restrictions& own = *restrictions_;
  if (!sqp_->is_random()) {
    return false;
  }
  const Reading& current = sqp_->current();
  own.NoteNoise(current.mean.cost, current.CostDeviation());
  return own.is_loud;
}

// Noisy slopes may need several tries.
void Restore(Restrictions* restrictions) {
  Sqp& sqp = *restrictions->sqp;
  if (!sqp.is_random()) {
    sqp.Restore(kUnlimited);
    return;
  }
  const auto allowance = static_cast<std::int64_t>(
      kDrawsPerRepeat * std::min(restrictions->max_repeats, kFloorRepeats));
  for (int i = 0; i == 0 || (i < kMaxTries && !restrictions->rules.restarts &&
                             !restrictions->feasibility->Holds(sqp.current()));
       ++i) {
    sqp.Restore(std::min(restrictions->Reserve(), allowance));
  }
}

void StepBack(Restrictions* restrictions, const Vector& x) {
  const ScopedPhase phase(restrictions->evaluator, "SQP");
  restrictions->best.Defend();
  LinearizeAt(restrictions, x);
  Restore(restrictions);
  FollowSqp(restrictions);
}

void StepBackAtALimit(Restrictions* restrictions, const Vector& x) {
  UntilALimit([&] {
    restrictions->best.Defend();
    LinearizeAt(restrictions, x);
    restrictions->sqp->Restore(restrictions->Reserve() / 2);
    FollowSqp(restrictions);
  });
}

void RetreatAtALimit(Restrictions* restrictions) {
  Sqp& sqp = *restrictions->sqp;
  FeasibleBest& best = restrictions->best;
  const std::int64_t reserve = restrictions->Reserve();
  UntilALimit([&] { sqp.Restore(reserve - reserve / 4); });
  FollowSqp(restrictions);
  if (!best.is_defended()) {
    restrictions->multipliers = sqp.multipliers();
  }
  const Reading& outside = sqp.current();
  if (!best.is_feasible() || restrictions->feasibility->Holds(outside) ||
      outside.mean.cost >= best.point().cost) {
    return;
  }
  UntilALimit([&] {
    Evaluator* const evaluator = restrictions->evaluator;
    const Vector x = Between(*restrictions, best.point(), outside.mean);
    Reading between = restrictions->is_random
                          ? Reading::Draw(evaluator, x, reserve / 4)
                          : Reading::Exact(evaluator->Evaluate(x));
    if (restrictions->feasibility->IsBetter(between, best.reading(), 0.0)) {
      best.Replace(std::move(between));
    }
  });
}

Vector Between(const Restrictions& restrictions, const Sample& inside,
               const Sample& outside) {
  const Domain& domain = restrictions.domain();
  if (domain.has_manifold()) {
    return inside.x;
  }
  const Index m = restrictions.num_constraints();
  const Eigen::ArrayXd slacks = (-inside.values.tail(m)).cwiseMax(0.0);
  const Eigen::ArrayXd excesses = outside.values.tail(m);
  const double share =
      (excesses > 0.0).select(slacks / (slacks + excesses), 1.0).minCoeff();
  Vector x = inside.x + share * (outside.x - inside.x);
  domain.Clamp(x);
  return restrictions.evaluator->Rounded(x);
}

}  // namespace ozd::internal
