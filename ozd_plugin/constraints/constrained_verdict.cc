// The part of ConstrainedRule that runs penalties, and ends the run by them.

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/constrained_rule.h"
#include "ozd_plugin/control/plateau.h"

namespace ozd::internal {
namespace {

// A penalty starts this many times as stiff as the cost, and stiffens by as
// much while it leads nowhere. Stiffer stays closer to the constraints, and is
// harder to minimize.
constexpr double kStiffness = 10.0;
constexpr double kNoisyStiffness = 3.0;
constexpr int kMaxFruitless = 5;

// Its weights are made again, up to so many times, when the level has changed
// by this factor.
constexpr int kMaxSurveys = 8;
constexpr double kOutgrown = 30.0;

// On a grid a gap need not close, and the grid's own moves follow.
constexpr int kMaxFruitlessOnAGrid = 1;

// The level is at least this share of the cost. Beside a large constant it may
// be as little as the cost's slope, down to the second share.
constexpr double kLeastLevel = 1e-6;
constexpr double kLeastLevelOnAConstant = 1e-10;

// A gap is closed at these shares of the level: where SQP has stalled, as at a
// kink; and after the last fruitless penalty, as at a cusp, where no
// multipliers exist.
constexpr double kClosedAtAKink = 1e-5;
constexpr double kNearlyClosed = 1e-3;

// No pull, and no fall under a penalty that is stiff enough, is this many times
// the level.
constexpr double kMaxPlunge = 1e3;

// Descents from other points, before no point is taken to be feasible.
constexpr int kNumRescueTrials = 8;

// In Jacobians' worth of evaluations: what a run on the violations alone gets,
// and one that only has to confirm a descent.
constexpr int kRescueJacobians = 100;
constexpr int kConfirmingJacobians = 300;

}  // namespace

StepReport ConstrainedRule::AdvancePenalty() {
  StepReport report;
  try {
    report = penalty_->Step([this] {
      return evaluator_->num_evaluations() >= rules_.evaluations.value ||
             (penalty_->penalty().form() == Penalty::Form::WITH_COST &&
              HasConfirmed());
    });
  } catch (const PenaltyRun::Trespass& off_the_plateau) {
    round_.standing = off_the_plateau.sample;
    report.end = Check();
    return report;
  }
  if (report.end || ShouldCutOff()) {
    report.end = AfterPenalty(report.end);
  }
  return report;
}

// Under noise a slope means little, and the survey raises the level.
double ConstrainedRule::Level(double cost) const {
  const double size = std::abs(cost);
  const double least =
      std::clamp(noise_ == Noise::RANDOM ? 0.0 : search_.first_slope,
                 kLeastLevelOnAConstant * size, kLeastLevel * size);
  return size > 0.0 ? std::clamp(std::abs(top_cost_ - cost), least, size)
                    : descent_->Level();
}

bool ConstrainedRule::HasOutgrownWeights(const Reading& at) const {
  const double ratio =
      std::max(Level(at.mean.cost),
               kSignalPerNoise * std::sqrt(at.num_draws) * at.cost_error) /
      round_.level;
  return round_.num_surveys < kMaxSurveys &&
         (ratio < 1.0 / kOutgrown || ratio > kOutgrown);
}

// The first descent may have: under noise, in scales that nothing has checked,
// or further into a plateau.
bool ConstrainedRule::HasStrayed() const {
  return round_.num_surveys == 0 &&
         ((noise_ == Noise::RANDOM && best_.mean.cost > search_.start.cost) ||
          (search_.is_start_flat && best_.mean.cost >= search_.start.cost));
}

// Surveys the cost, and goes on by what that shows.
std::optional<Stop> ConstrainedRule::Check() {
  const bool has_strayed = HasStrayed();
  const bool is_at_best = !has_strayed && !round_.standing.ok();
  const Sample at = is_at_best    ? best_.mean
                    : has_strayed ? search_.start
                                  : round_.standing;
  const double level = std::max(
      Level(at.cost),
      has_strayed ? std::min(Level(best_.mean.cost), std::abs(at.cost)) : 0.0);
  const Reading before = best_;
  const CostSurvey survey =
      SurveyCost(&search_, InnerOptions(*options_, &search_.random),
                 PenaltyRules(), at, level);
  // A lower point that its probes have found is no descent's end.
  is_stationary_ =
      is_stationary_ &&
      !feasibility_->IsBetter(best_, before, kNearlyClosed * survey.level);
  round_.level = survey.level;
  round_.sizes = survey.sizes;
  round_.is_smooth = survey.is_smooth;
  const double luck =
      kLuckyJumps * survey.jump + kLikelyErrors * descent_->Uncertainty();
  round_.luck = search_.tolerances.may_settle && !search_.is_precise &&
                        survey.is_open && luck < kLuckOfLevel * survey.level
                    ? std::max(luck, kClosedAtAKink * survey.level)
                    : 0.0;

  // A survey may take the walls around a plateau for its slopes.
  const bool is_as_at_start =
      search_.is_start_flat && !survey.is_open && at.cost == search_.start.cost;
  const bool is_flat = survey.is_flat || (is_as_at_start && has_strayed);
  const bool may_turn = ++round_.num_surveys <= kMaxSurveys;
  const bool was_mistaken = !is_flat && AdoptScales(survey, at.x);
  is_rough_ = is_rough_ || was_mistaken || !survey.is_smooth;
  // If a longer run has gained, it is the parameters that it holds that count.
  if ((is_flat || is_as_at_start) && !has_gained_before_) {
    search_.plateau = at.cost;
  }
  if (is_flat && !has_gained_before_ && may_turn) {
    Penalize(Penalty::Form::COST_ALONE, Vector::Zero(multipliers_.size()), at);
  } else if (was_mistaken && may_turn && noise_ != Noise::RANDOM) {
    penalty_.reset();
    round_.standing = {};
    Descend(at.x);
  } else if (search_.quanta.any() && noise_ == Noise::NONE && is_at_best &&
             survey.is_open && !survey.is_stepped) {
    // The grid's own moves are the second opinion.
    return EndOfDescent();
  } else {
    PenalizeBy(survey, at);
  }
  return std::nullopt;
}

void ConstrainedRule::PenalizeBy(const CostSurvey& survey, const Sample& at) {
  if (!(multipliers_.cwiseProduct(survey.sizes).lpNorm<Eigen::Infinity>() <=
        kMaxPlunge * survey.level)) {
    multipliers_.setZero();
    is_stationary_ = false;
  }
  // One that is slack has to change by that much before it binds.
  const Vector sizes =
      (survey.sizes.array() > 0.0)
          .select(survey.sizes.cwiseMax(-at.values.tail(multipliers_.size())),
                  descent_->ConstraintSizes()
                      .cwiseMax(at.values.tail(multipliers_.size()).cwiseAbs())
                      .cwiseMax(kDefaultConstraintTolerance));
  const double stiffness =
      std::pow(kStiffness, round_.num_stiffenings) *
      (noise_ == Noise::RANDOM ? kNoisyStiffness : kStiffness);
  Penalize(Penalty::Form::WITH_COST,
           std::sqrt(2.0 * stiffness * survey.level) * sizes.cwiseInverse(),
           at);
  if (noise_ == Noise::RANDOM || round_.luck > 0.0) {
    penalty_->rule().CountFrom(search_.start.x, std::abs(top_cost_ - at.cost));
  }
  if (noise_ != Noise::RANDOM && !survey.is_smooth &&
      evaluator_->objective().kind() != Objective::Kind::SCALAR) {
    // Levenberg-Marquardt would take a wall for a minimum, and survey nothing.
    penalty_->SurveyStart(survey.level);
  }
}

// Returns whether SQP had any of them far wrong.
bool ConstrainedRule::AdoptScales(const CostSurvey& survey, const Vector& x) {
  const Vector before = search_.scales.At(x);
  const Vector values = PerCoordinate(evaluator_->domain(), x);
  for (Index j = 0; j < before.size(); ++j) {
    if (survey.idle[j] == 0.0 && (before[j] > kScaleLeeway * survey.scales[j] ||
                                  survey.scales[j] > kWidest * before[j])) {
      search_.scales.Replace(j, values[j], survey.scales[j], 0.0);
    }
  }
  if (search_.scales.At(x) == before) {
    return false;
  }
  feasibility_->ForgetSizes();
  return true;
}

// First the violations alone, each in its own size; then other starts; and last
// the violations as the user will read them.
std::optional<Stop> ConstrainedRule::SeekFeasibility() {
  const Vector sizes = descent_->ConstraintSizes().cwiseMax(
      feasibility_->Violations(descent_->current().mean.values));
  const int turn = num_rescues_++;
  // A run with a rival gets one try, unless what it holds breaks a constraint.
  if (cost_to_beat_ < kInfinity && !descends_only_ &&
      (turn > 0 || (feasibility_->Broken(descent_->current()) &&
                    descent_->ConstraintSizes().array() == 0.0)
                       .any())) {
    return Stop{StopReason::INFEASIBLE,
                "The constraints cannot be met from here."};
  }
  if (turn == 0 && !descends_only_) {
    Penalize(Penalty::Form::VIOLATIONS_ALONE,
             (sizes.array() > 0.0).select(sizes.cwiseInverse(), 1.0),
             descent_->current().mean);
  } else if (turn <= kNumRescueTrials ||
             (rules_.restarts && turn > kNumRescueTrials + 1)) {
    BeginTrial();
  } else if (turn == kNumRescueTrials + 1 && !search_.quanta.any()) {
    Penalize(Penalty::Form::VIOLATIONS_ALONE, Vector::Ones(sizes.size()),
             best_.mean);
  } else {
    return Stop{StopReason::INFEASIBLE,
                "The violations could not be lowered any further."};
  }
  return std::nullopt;
}

StoppingRules ConstrainedRule::PenaltyRules() const {
  StoppingRules rules = rules_;
  rules.restarts = false;
  Tolerances& tolerances = rules.tolerances;
  tolerances.function = std::max(std::pow(tolerances.function, 1.5),
                                 !tolerances.may_settle ? 1e-12
                                 : descent_->state() == Sqp::State::STATIONARY
                                     ? 1e-9
                                     : kSmallGain * kClosedAtAKink);
  tolerances.parameter = std::max(tolerances.parameter, 1e-12);
  return rules;
}

void ConstrainedRule::Penalize(Penalty::Form form, Vector weights,
                               const Sample& from) {
  is_trial_ = false;
  rival_ = best_;
  Vector shifts = multipliers_.cwiseQuotient(weights).cwiseQuotient(weights);
  if (round_.leeways.size() > 0) {
    shifts -= round_.leeways;
  }
  penalty_.emplace(
      &search_, InnerOptions(*options_, &search_.random), PenaltyRules(),
      Penalty(&evaluator_->objective(), form, std::move(weights), shifts),
      from);
}

bool ConstrainedRule::ShouldCutOff() {
  switch (penalty_->penalty().form()) {
    case Penalty::Form::VIOLATIONS_ALONE:
      return IsFeasible() || penalty_->num_jacobians() > kRescueJacobians;
    case Penalty::Form::WITH_COST:
      return HasConfirmed() ||
             Gap() >
                 kMaxPlunge * std::max(round_.level, std::abs(best_.mean.cost));
    case Penalty::Form::COST_ALONE:
      break;
  }
  return false;
}

// How far the best cost may be above the lowest, were the penalty at its
// minimum.
double ConstrainedRule::Gap() {
  return best_.mean.cost -
         (penalty_->standing().cost - penalty_->penalty().Offset());
}

// On a smooth cost the penalty's first survey is enough. Rounded values in few
// dimensions leave little room for a lower point to hide in, once the penalty
// has come to the same last digit.
bool ConstrainedRule::HasConfirmed() {
  if (noise_ != Noise::NONE ||
      feasibility_->IsBetter(best_, rival_, std::max(Worth(), round_.luck))) {
    return false;
  }
  const Index n =
      std::clamp<Index>(search_.quanta.size(), 2, kConfirmingJacobians);
  if (round_.luck > 0.0 && std::abs(Gap()) <= round_.luck &&
      penalty_->num_jacobians() >
          std::min<Index>(n * (n + 1) * (n + 1), kConfirmingJacobians)) {
    return true;
  }
  if (!is_stationary_) {
    return false;
  }
  const Search& inner = penalty_->rule().search();
  const bool is_smooth = search_.is_precise && round_.is_smooth &&
                         inner.survey.level() > 0.0 &&
                         !inner.survey.Any(Survey::Trait::STEPPED) &&
                         !inner.survey.Any(Survey::Trait::WALLED) &&
                         !IsOnPlateau(inner, penalty_->standing());
  return (is_smooth && Gap() <= kSmallGain * kClosedAtAKink * round_.level) ||
         (penalty_->num_jacobians() > kConfirmingJacobians && Gap() <= Worth());
}

// A run that was cut off has no end of its own.
std::optional<Stop> ConstrainedRule::AfterPenalty(std::optional<Stop> end) {
  const Sample standing = penalty_->standing();
  const Penalty penalty = penalty_->penalty();
  const Search& inner = penalty_->rule().search();
  const Vector x = standing.ok() ? standing.x : best_.mean.x;
  const double gap = Gap();
  const bool is_at_kink = search_.tolerances.may_settle &&
                          descent_->state() != Sqp::State::STATIONARY;
  const double closed =
      std::max({Worth(), standing.ok() ? inner.Luck(standing) : 0.0,
                is_at_kink ? kClosedAtAKink * round_.level : 0.0});
  NoteFindings(inner);
  if (!end && penalty.form() == Penalty::Form::WITH_COST && HasConfirmed()) {
    return Conclude(
        {StopReason::MINIMUM,
         "No step along the constraints gains anything, and a second method "
         "finds nothing lower."});
  }
  const bool is_noisy = inner.is_random() || noise_ == Noise::RANDOM;
  penalty_.reset();
  if (penalty.form() == Penalty::Form::COST_ALONE &&
      end->reason == StopReason::FLAT) {
    // A constant may only stand in for a cost, where any feasible point will
    // do.
    const bool is_constant =
        !evaluator_->has_seen_change() &&
        (best_.mean.cost == 0.0 || !feasibility_->Holds(search_.start.values));
    return Conclude(
        is_constant ? Stop{StopReason::MINIMUM,
                           "The cost never changed, and the constraints hold."}
                    : *end);
  }
  if (penalty.form() != Penalty::Form::WITH_COST) {
    round_.standing = {};
    Descend(x);
    return std::nullopt;
  }
  if (is_noisy) {
    return AfterNoisyPenalty(penalty, x, end);
  }
  const bool is_near = end && standing.ok();
  if (is_near && best_.mean.cost - gap > cost_to_beat_) {
    return end;
  }
  if (is_near && gap <= closed && !HasOutgrownWeights(best_)) {
    return Conclude(*end);
  }
  if (IsOutOfRounds()) {
    return Conclude(
        is_near && gap <= kNearlyClosed * round_.level ? *end : Unproven());
  }
  round_.num_stiffenings += round_.num_fruitless > 1 || !end ? 1 : 0;
  Descend(is_near ? x : best_.mean.x);
  if (is_near) {
    round_.standing = descent_->current().mean;
    multipliers_ = penalty.MultipliersAt(round_.standing.values);
  }
  return std::nullopt;
}

// Counts a penalty that has not ended the run.
bool ConstrainedRule::IsOutOfRounds() {
  return ++round_.num_fruitless >
         (search_.quanta.any() && noise_ != Noise::RANDOM ? kMaxFruitlessOnAGrid
                                                          : kMaxFruitless);
}

std::optional<Stop> ConstrainedRule::Conclude(Stop stop) {
  // Beside a wall, a constant is likelier to be a penalty than a stand-in.
  if (stop.reason == StopReason::MINIMUM && !evaluator_->has_seen_change() &&
      best_.mean.cost != 0.0 && evaluator_->num_failures() > 0 &&
      !has_gained_before_) {
    stop = {StopReason::FLAT,
            "The cost never changed, up to where it fails. Start where it does "
            "not sit at a penalty."};
  }
  if (stop.reason == StopReason::MINIMUM &&
      best_.mean.cost == search_.plateau && best_.mean.cost != 0.0 &&
      evaluator_->has_seen_change()) {
    stop = {StopReason::FLAT,
            "The cost is flat around the best feasible point. Start where it "
            "does not sit at a penalty or a limit."};
  }
  penalty_.reset();
  NoteIdle(search_.silent);
  LookForIdle();
  PutIdleBack();
  if (!rules_.restarts) {
    return stop;
  }
  round_ = {};
  BeginTrial();
  return std::nullopt;
}

}  // namespace ozd::internal
