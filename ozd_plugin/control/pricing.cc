#include "ozd_plugin/control/pricing.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/cost_survey.h"
#include "ozd_plugin/constraints/sqp_phase.h"
#include "ozd_plugin/control/plateau.h"
#include "ozd_plugin/grid/switches.h"

namespace ozd::internal {
namespace {

// A penalty starts this many times as stiff as the cost, and stiffens by as
// much while it leads nowhere. Stiffer stays closer to the constraints, and is
// harder to minimize.
constexpr double kStiffness = 10.0;
constexpr double kNoisyStiffness = 3.0;
constexpr double kLoudStiffness = 0.7;
constexpr int kMaxFruitless = 6;

// A constraint with no slope is taken to change by this share of its value.
constexpr double kJumpShare = 0.03;

// Its weights are made again, up to so many times, when the level has changed
// by this factor.
constexpr int kMaxSurveys = 8;
constexpr double kOutgrown = 30.0;

// A descent that gains this share of the level has outdated the multipliers.
constexpr double kOutdatingGain = 1e-3;

// A gap is closed at these shares of the level: unless a finer tolerance is
// set; within rounding, or after the last round, as at a cusp, where no
// multipliers exist; and under noise, where the way back to the constraints
// loses only a part of it.
constexpr double kClosedGap = 1e-5;
constexpr double kNearlyClosedGap = 1e-3;
constexpr double kClosedNoisyGap = 0.05;

// No pull, and no fall under a penalty that is stiff enough, is this many times
// the level.
constexpr double kMaxPlunge = 1e3;

// The Jacobians' worth of evaluations that a rescue gets.
constexpr int kRescueJacobians = 100;

// In its change over a scale: a constraint is within reach of wide probes at
// the first slack, and a round has ended short of it at the second.
constexpr double kProbedShare = 0.5;
constexpr double kShortSlack = 0.02;

using Form = Penalty::Form;

}  // namespace

Pricing::Pricing(Restrictions* restrictions, View* view, Search* search,
                 Vector given_scales)
    : restrictions_(restrictions),
      best_(&restrictions->best),
      view_(view),
      search_(search),
      given_scales_(std::move(given_scales)),
      multipliers_(Vector::Zero(restrictions->num_constraints())),
      leeways_(multipliers_) {}

// The first descent may have: under noise, in scales that nothing has checked;
// further into a plateau; or into one of the many hollows of a grid. A cost
// of 0 with no slope is at its own minimum, and gives a survey no level.
bool Pricing::HasStrayed() const {
  const Restrictions& own = *restrictions_;
  const double rise = best_->point().cost - own.start.cost;
  return num_begun_ == 0 &&
         ((own.is_random && rise > 0.0) ||
          (own.is_start_flat && own.start.cost != 0.0 && rise >= 0.0) ||
          (own.has_grid() && !own.have_bound && !own.are_single_steps_enough));
}

// SQP may have left switches off that only a whole round can show to be of use.
// So the first has all on that free anything, and refits then turn them off.
Sample Pricing::NextStart() {
  Sample at = standing_.ok() ? standing_
              : HasStrayed() ? restrictions_->start
                             : best_->point();
  if (num_begun_ == 0 && view_->held().any() && best_->is_feasible()) {
    Evaluator* const gateway = restrictions_->evaluator;
    const ScopedRepeats repeats(gateway, restrictions_->NumScreeningDraws());
    at = Switches(&gateway->domain(), at.x, restrictions_->quanta)
             .Loosest(best_->reading(), *restrictions_->feasibility, gateway);
  }
  return at;
}

// The cost on one that the run started on, or that a survey has found.
double Pricing::Plateau() const {
  return restrictions_->evaluator->plateau_foot() < kInfinity
             ? restrictions_->start.cost
             : plateau_;
}

void Pricing::Show(Penalty penalty, const Sample& at) {
  const Form shown = penalty.form();
  // Where the constraints are broken, a plateau that the run has left may be
  // lower than the penalty, and there is no way back.
  view_->Show(
      std::move(penalty), at,
      shown == Form::WITH_COST && at.cost != Plateau() ? Plateau() : kNaN);
  search_->start = search_->evaluator->best();
  search_->earlier_fall =
      shown == Form::VIOLATIONS_ALONE || at.x == search_->origin
          ? 0.0
          : std::abs(restrictions_->top_cost() - at.cost);
  search_->top_cost = search_->start.cost + search_->earlier_fall;
  search_->averaging = Averaging(search_->evaluator);
  search_->averaging.Apply();
  search_->ripples.reset();
  search_->learned_frame.resize(0, 0);
  num_evaluations_before_ = search_->evaluator->num_evaluations();
}

void Pricing::ForgetSurvey() {
  search_->survey =
      Survey(search_->evaluator, &search_->setup.shape->sparsity(),
             search_->start.x, given_scales_);
  level_ = 0.0;
}

Pricing::Next Pricing::BeginRound() {
  const ScopedPhase phase(search_->evaluator, "survey");
  // The lowest draw was only the luckiest, and the first says little of the
  // fall.
  if (restrictions_->is_random && !std::exchange(has_drawn_start_, true)) {
    Sample& start = restrictions_->start;
    const Reading again =
        Reading::Draw(restrictions_->evaluator, start.x, kNumDraws);
    start = again.mean.ok() ? again.mean : start;
  }
  if (restrictions_->is_random && best_->reading().num_draws == 1.0) {
    best_->Defend();
    best_->Follow(
        Reading::Draw(restrictions_->evaluator, best_->point().x, kNumDraws));
  }
  const bool has_strayed = HasStrayed();
  const Sample at = NextStart();
  const bool is_rescued = form() == Form::VIOLATIONS_ALONE;
  ++num_begun_;
  best_->Defend();
  Show(Penalty::CostAlone(&restrictions_->evaluator->objective()), at);
  if (!restrictions_->have_bound) {
    if (is_rescued || !search_->survey.has_begun()) {
      ForgetSurvey();
    }
    return {Next::Kind::GENERAL_PHASES};
  }
  // SQP's are anything at all for a constraint that only whole steps can meet.
  if (!standing_.ok() && restrictions_->multipliers.size() > 0 &&
      !restrictions_->has_grid()) {
    multipliers_ = restrictions_->multipliers;
  }
  if (level_ == 0.0 || HasOutgrownWeights(Reading::Exact(at))) {
    const double level = std::max(
        restrictions_->Level(at.cost),
        has_strayed ? std::min(restrictions_->Level(best_->point().cost),
                               std::abs(at.cost))
                    : 0.0);
    if (std::optional<Next> next = SurveyCost(at, level)) {
      return *next;
    }
  }
  Show(AugmentedLagrangian(at), at);
  // The constraints may be all that is noisy.
  if (restrictions_->is_random && !search_->is_random() &&
      ShowsNoise(search_->evaluator, search_->start)) {
    Draws draws(at.x);
    draws.Add(search_->evaluator, kMinDraws);
    search_->survey.MeasureNoise(draws);
  }
  return {Next::Kind::GENERAL_PHASES};
}

void Pricing::BeginRescue(Vector weights, const Sample& at) {
  best_->Defend();
  Show({&restrictions_->evaluator->objective(),
        Form::VIOLATIONS_ALONE,
        std::move(weights),
        {}},
       at);
  ForgetSurvey();
}

bool Pricing::HasOutgrownWeights(const Reading& at) const {
  const double noise =
      std::max(at.CostDeviation(), search_->survey.cost_noise());
  const double ratio =
      std::max(restrictions_->Level(at.mean.cost), kSignalPerNoise * noise) /
      level_;
  return num_surveys_ < kMaxSurveys &&
         (ratio < 1.0 / kOutgrown || ratio > kOutgrown);
}

// Returns what is to follow, unless that is a penalty.
std::optional<Pricing::Next> Pricing::SurveyCost(const Sample& at,
                                                 double level) {
  ForgetSurvey();
  const CostSurvey found =
      internal::SurveyCost(*restrictions_, view_, search_, at, level);
  const bool may_turn = ++num_surveys_ <= kMaxSurveys;
  const bool is_on_plateau = search_->survey.has_found_way_off_plateau() ||
                             IsOnPlateau(*search_, search_->start);
  // A survey may take the walls around a plateau for its slopes.
  const bool is_as_at_start =
      restrictions_->is_start_flat && at.cost == restrictions_->start.cost &&
      (is_on_plateau || search_->survey.Any(Survey::Trait::WALLED));
  const bool is_flat = (search_->survey.IsFlat() && is_on_plateau) ||
                       (is_as_at_start && num_begun_ == 1);
  if (is_flat || is_as_at_start) {
    plateau_ = at.cost;
  }
  if (is_flat && may_turn) {
    Show(view_->penalty(),
         best_->HasGained(0.0) && best_->is_feasible() ? best_->point() : at);
    ForgetSurvey();
    return Next{Next::Kind::GENERAL_PHASES};
  }
  level_ = found.level;
  sizes_ = found.sizes;
  if (!is_flat && AdoptScales(at.x) && may_turn && !restrictions_->is_random) {
    standing_ = {};
    return Next{Next::Kind::SQP, at.x};
  }
  return std::nullopt;
}

// Returns whether SQP had any of them far wrong.
bool Pricing::AdoptScales(const Vector& x) {
  const Vector measured = SurveyedScales(*restrictions_, *view_, *search_, x);
  Scales& scales = restrictions_->scales;
  const Vector before = scales.At(x);
  const Vector values = PerCoordinate(restrictions_->domain(), x);
  const Vector idle = view_->Expanded(
      search_->survey.Having(Survey::Trait::IDLE), Vector::Ones(before.size()));
  for (Index j = 0; j < before.size(); ++j) {
    if (idle[j] == 0.0 && (before[j] > kScaleLeeway * measured[j] ||
                           measured[j] > kWidest * before[j])) {
      scales.Replace(j, values[j], measured[j], 0.0);
    }
  }
  if (scales.At(x) == before) {
    return false;
  }
  restrictions_->feasibility->ForgetSizes();
  return true;
}

Penalty Pricing::AugmentedLagrangian(const Sample& at) {
  if (!(multipliers_.cwiseProduct(sizes_).lpNorm<Eigen::Infinity>() <=
        kMaxPlunge * level_)) {
    multipliers_.setZero();
  }
  const Vector values = at.values.tail(multipliers_.size());
  Vector guesses = values.cwiseAbs().cwiseMax(kDefaultConstraintTolerance);
  if (restrictions_->sqp) {
    guesses = guesses.cwiseMax(restrictions_->sqp->ConstraintSizes());
  }
  // One that is slack has to change by that much before it binds. One that only
  // jumps is made a wall.
  const Vector sizes =
      (sizes_.array() > 0.0)
          .select(sizes_.cwiseMax(-values), kJumpShare * guesses);
  const double stiffness = std::pow(kStiffness, num_stiffenings_) *
                           (restrictions_->is_loud     ? kLoudStiffness
                            : restrictions_->is_random ? kNoisyStiffness
                                                       : kStiffness);
  const Vector weights =
      std::sqrt(2.0 * stiffness * level_) * sizes.cwiseInverse();
  return {
      &restrictions_->evaluator->objective(), Form::WITH_COST, weights,
      multipliers_.cwiseQuotient(weights).cwiseQuotient(weights) - leeways_};
}

// How far the result's cost may be above the lowest, were the penalty at its
// minimum.
double Pricing::Gap(const Sample& standing) const {
  return best_->point().cost - (standing.cost - view_->penalty().Offset());
}

bool Pricing::CutsShort(const Sample& standing) const {
  switch (form()) {
    case Form::COST_ALONE:
      return view_->lowest_outside().cost <
             (search_->is_random() ? standing.cost : view_->lowest_inside());
    case Form::VIOLATIONS_ALONE:
      return best_->is_feasible() ||
             search_->evaluator->num_evaluations() - num_evaluations_before_ >
                 kRescueJacobians *
                     (search_->setup.shape->sparsity().NumDirections() + 1);
    case Form::WITH_COST:
      break;
  }
  // The penalty may also overflow.
  return !standing.ok() ||
         Gap(standing) >
             kMaxPlunge * std::max(level_, std::abs(best_->point().cost));
}

Pricing::Next Pricing::EndRound(const Sample& standing, End end) {
  if (num_stiffenings_ == 0 && search_->survey.level() > 0.0 &&
      !search_->IsExactFit(standing)) {
    AdoptScales(standing.x);
  }
  if (form() == Form::COST_ALONE) {
    return EndOnTheCostAlone(standing, end);
  }
  standing_ = {};
  if (form() == Form::VIOLATIONS_ALONE) {
    return {Next::Kind::SQP, standing.x};
  }
  const bool is_random = restrictions_->is_random;
  if (end == End::TESTED &&
      (is_random ? ClosesNoisyGap(standing) : ClosesExactGap(standing))) {
    standing_ = {};
    num_fruitless_ = std::min(num_fruitless_, 1);
    return {Next::Kind::SETTLED};
  }
  if (++num_fruitless_ > kMaxFruitless) {
    standing_ = {};
    const double level =
        std::min(level_, kOutgrown * restrictions_->Level(best_->point().cost));
    const bool is_nearly_closed =
        end == End::TESTED && !is_random &&
        std::abs(Gap(standing)) <= kNearlyClosedGap * level;
    return {is_nearly_closed ? Next::Kind::SETTLED : Next::Kind::STUCK};
  }
  // No multiplier closes a gap between the points of a grid.
  if (end == End::CUT_SHORT ||
      num_fruitless_ > (restrictions_->has_grid() && !is_random ? 0 : 2)) {
    ++num_stiffenings_;
  }
  const bool skips_sqp =
      is_random || (restrictions_->HasExactNorms() && best_->is_feasible());
  return skips_sqp || !standing_.ok() ? Next{Next::Kind::ROUND}
                                      : Next{Next::Kind::SQP, standing_.x};
}

Pricing::Next Pricing::EndOnTheCostAlone(const Sample& standing, End end) {
  Evaluator* const gateway = restrictions_->evaluator;
  const Feasibility& feasibility = *restrictions_->feasibility;
  const bool was_flat = restrictions_->have_bound;
  standing_ = {};
  if (end == End::CUT_SHORT) {
    restrictions_->have_bound = true;
    if (const Survey& survey = search_->survey; survey.is_rounded()) {
      restrictions_->first_ray = std::clamp(
          kRayGrowth * survey.roughness().resolution, kFirstRay, kSmallGain);
    }
    if (search_->is_random()) {
      restrictions_->NoteNoise(standing.cost, search_->survey.cost_noise());
    }
    if (was_flat || restrictions_->is_loud) {
      standing_ = was_flat ? view_->lowest_outside()
                           : Reading::Draw(gateway, standing.x, kNumDraws).mean;
      return {Next::Kind::ROUND};
    }
    return {Next::Kind::SQP,
            Between(*restrictions_, best_->point(), view_->lowest_outside())};
  }
  const Vector x = gateway->Rounded(standing.x);
  if (x == best_->point().x && !restrictions_->is_random) {
    return {Next::Kind::SETTLED};
  }
  Reading tested = restrictions_->is_random
                       ? Reading::Draw(gateway, x, std::int64_t{4} * kNumDraws)
                       : Reading::Exact(gateway->Evaluate(x));
  const bool is_as_good =
      !feasibility.IsBetter(best_->reading(), tested, restrictions_->Worth());
  if (restrictions_->is_random) {
    best_->Follow(tested);
  } else if (is_as_good && feasibility.Holds(tested)) {
    best_->Replace(tested);
  }
  if (feasibility.Holds(tested) || tested.mean.cost == best_->point().cost) {
    return {best_->point().x == x || tested.mean.cost == best_->point().cost ||
                    ++num_fruitless_ > kMaxFruitless
                ? Next::Kind::SETTLED
                : Next::Kind::ROUND};
  }
  restrictions_->have_bound = true;
  return {Next::Kind::SQP, x};
}

bool Pricing::ClosesExactGap(const Sample& standing) {
  const auto closed = [&] {
    const double level = restrictions_->Level(best_->point().cost);
    return std::max(
        {restrictions_->Worth(), search_->Worth(standing),
         search_->tolerances.may_settle
             ? std::clamp(best_->point().cost - hidden_cost_,
                          kClosedGap * level, kNearlyClosedGap * level)
             : 0.0});
  };
  if (!best_->is_feasible() || Gap(standing) > closed()) {
    standing_ = restrictions_->evaluator->Evaluate(standing.x);
    if (!standing_.ok()) {
      return false;
    }
    restrictions_->multipliers = multipliers_ =
        view_->penalty().MultipliersAt(standing_.values);
    StepBack(restrictions_, standing_.x);
  }
  // A result that is lower still lies elsewhere, and has not been tested.
  if (best_->is_feasible() && Gap(standing) < -closed()) {
    standing_ = {};
    return false;
  }
  if (!search_->IsExactFit(standing) && HasOutgrownWeights(best_->reading())) {
    level_ = 0.0;
    return false;
  }
  return best_->is_feasible() && Gap(standing) <= closed();
}

bool Pricing::ClosesNoisyGap(const Sample& standing) {
  Evaluator* const gateway = restrictions_->evaluator;
  const Reading before = best_->reading();
  const Reading there = Reading::Draw(gateway, gateway->Rounded(standing.x),
                                      std::int64_t{4} * kNumDraws);
  StepBack(restrictions_, standing.x);
  if (!there.mean.ok()) {
    return false;
  }
  standing_ = there.mean;
  if (HasOutgrownWeights(there)) {
    level_ = 0.0;
    multipliers_.setZero();
    leeways_.setZero();
    --num_fruitless_;
    return false;
  }
  const Penalty& penalty = view_->penalty();
  restrictions_->multipliers = multipliers_ =
      penalty.MultipliersAt(there.mean.values);
  // Wide probes feel a penalty from afar, and keep their center short of its
  // constraint. The next begins as much further out.
  const Vector slacks = penalty.SlacksAt(there.mean.values);
  leeways_ =
      (slacks.array() < kProbedShare * sizes_.array()).select(slacks, 0.0);
  if (!IsBorneOut(there, before)) {
    return false;
  }
  // The mean of two rounds is nearer than one that seems the worse.
  if (num_fruitless_ > 0 && before.mean.cost < best_->point().cost &&
      restrictions_->feasibility->Holds(before) &&
      !gateway->domain().has_manifold()) {
    StepBack(restrictions_, 0.5 * (best_->point().x + before.mean.x));
  }
  return true;
}

// The way back from the penalty's minimum must be short, by the multipliers and
// by the costs. Noise that is not faint also takes a round that gains nothing
// on the last, and a third if the second ends short of a constraint that it
// feels.
bool Pricing::IsBorneOut(const Reading& at_penalty,
                         const Reading& before) const {
  const Sample& there = at_penalty.mean;
  const Reading& result = best_->reading();
  const auto values = there.values.tail(multipliers_.size());
  const double level = restrictions_->Level(result.mean.cost);
  const double gap = std::max(
      multipliers_.cwiseProduct(values).lpNorm<1>(),
      result.mean.cost - there.cost - kLikelyErrors * at_penalty.cost_error);
  const bool is_faint =
      at_penalty.CostDeviation() <
      kSmallGain * std::abs(restrictions_->top_cost() - there.cost);
  const bool ends_short =
      (values.array() < -kShortSlack * sizes_.array() &&
       (multipliers_.array() > 0.0 || leeways_.array() > 0.0))
          .any();
  const bool is_repeated =
      num_fruitless_ > (ends_short ? 1 : 0) &&
      !restrictions_->feasibility->IsBetter(result, before, kSmallGain * level);
  return (is_faint || is_repeated) &&
         gap <= kClosedNoisyGap * level + result.cost_error &&
         !restrictions_->feasibility->IsBetter(
             result, restrictions_->sqp->current(), kSmallGain * level) &&
         best_->is_feasible();
}

void Pricing::FollowDescent() {
  if (const Sqp* sqp = restrictions_->sqp.get();
      sqp != nullptr && sqp->has_model() && !restrictions_->is_precise) {
    const double cost = best_->point().cost;
    // More says that its scales were wrong.
    hidden_cost_ = sqp->Uncertainty() < kSmallGain * restrictions_->Level(cost)
                       ? cost - sqp->Uncertainty()
                       : kInfinity;
  }
  if (best_->HasGained(std::max(
          restrictions_->Worth(),
          kOutdatingGain * restrictions_->Level(best_->point().cost)))) {
    standing_ = {};
    num_fruitless_ = std::min(num_fruitless_, 1);
  }
}

// Beside a wall, a constant is likelier to be a penalty.
bool Pricing::IsCostAStandIn() const {
  const Evaluator& gateway = *restrictions_->evaluator;
  return restrictions_->num_constraints() > 0 && !gateway.has_seen_change() &&
         (best_->point().cost == 0.0 ||
          (!restrictions_->feasibility->Holds(restrictions_->start.values) &&
           gateway.num_failures() == 0));
}

bool Pricing::IsResultOnAPlateau() const {
  const double cost = best_->point().cost;
  return cost == Plateau() && cost != 0.0 && !IsCostAStandIn();
}

}  // namespace ozd::internal
