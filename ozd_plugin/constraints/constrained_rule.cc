#include "ozd_plugin/constraints/constrained_rule.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// Under noise, the trials of a global search average up to so many draws.
constexpr double kTrialRepeats = 2.5;

// A descent that gains this share of the level has outdated a penalty's
// multipliers.
constexpr double kOutdatingGain = 1e-3;

// For each draw that a descent averages, those that settle where it has ended.
constexpr double kDrawsPerRepeat = 30.0;

// A probe across a cliff makes any rounding seem large. It counts up to this
// share of the level.
constexpr double kMaxRoundingShare = 3e-4;

// Whether the default method may begin, on the cost alone. A part of a longer
// run holds some parameters, and so may hold a constraint at its limit for
// good.
bool SuitsAnOpening(const RuleSetup& setup, const Objective& objective,
                    const Sample& at) {
  const std::vector<Relation>& relations = objective.constraints();
  const double highest = at.values.tail(objective.num_constraints()).maxCoeff();
  return !setup.rules.restarts &&
         std::count(relations.begin(), relations.end(), Relation::ZERO) == 0 &&
         (highest < 0.0 || (highest == 0.0 && setup.top_cost &&
                            setup.cost_to_beat == kInfinity));
}

double MaxRepeats(const StoppingRules& rules) {
  return rules.restarts                ? kTrialRepeats
         : rules.tolerances.may_settle ? kSettledRepeats
                                       : kFloorRepeats;
}

}  // namespace

ConstrainedRule::ConstrainedRule(Evaluator* evaluator, const RuleSetup& setup,
                                 const Vector& granularity, const Sample& start)
    : ChoosingRule(evaluator, setup, start),
      search_{evaluator,
              setup.search,
              setup.feasibility,
              setup.rules.tolerances,
              QuantaOf(evaluator->domain(), granularity),
              start,
              Random(options_->seed),
              Scales(evaluator->domain(), start.x, options_->scales),
              MaxRepeats(setup.rules)},
      top_cost_(setup.top_cost.value_or(start.cost)),
      has_gained_before_(top_cost_ != start.cost),
      cost_to_beat_(setup.cost_to_beat),
      descends_only_(setup.descends_only && search_.quanta.any()),
      descent_(std::in_place, &search_, start),
      is_opening_(!descends_only_ &&
                  SuitsAnOpening(setup, evaluator->objective(), start)),
      rival_(best_),
      multipliers_(Vector::Zero(evaluator->objective().num_constraints())) {
  // What is left of a zero says nothing of the scale.
  if (setup.scales.size() > 0) {
    const Vector scales = PerCoordinate(evaluator->domain(), setup.scales);
    const Vector own = search_.scales.At(start.x);
    for (Index j = 0; j < own.size(); ++j) {
      search_.scales.Widen(j, own[j] < kFirstRay * scales[j] ? scales[j] : 0.0);
    }
  }
  evaluator->AddObserver(
      [this](const Batch& batch, Index column) { Observe(batch, column); });
  evaluator->set_reserve(Reserve());
}

void ConstrainedRule::Observe(const Batch& batch, Index column) {
  if (!has_gained_before_) {
    top_cost_ = std::min(top_cost_, evaluator_->plateau_foot());
  }
  if ((is_opening_ || (!descent_->is_random() && noise_ != Noise::RANDOM)) &&
      batch.ok(column)) {
    Reading seen = Reading::Exact(batch.sample(column));
    const bool has_rival = is_trial_ && best_.mean.x == rival_.mean.x;
    if (feasibility_->IsBetter(seen, best_, has_rival ? tie_ : 0.0)) {
      best_ = std::move(seen);
    }
  }
}

double ConstrainedRule::Worth() const {
  const double level = Level(best_.mean.cost);
  return std::max(
      search_.tolerances.Floored().WorthADescent() * level,
      std::min(descent_->Uncertainty(), noise_ == Noise::RANDOM
                                            ? kInfinity
                                            : kMaxRoundingShare * level));
}

Vector ConstrainedRule::Multipliers() const {
  if (is_trial_ && best_.mean.x == rival_.mean.x) {
    return {};
  }
  return round_.num_surveys > 0  ? multipliers_
         : descent_->has_model() ? descent_->multipliers()
                                 : Vector();
}

StepReport ConstrainedRule::Step() {
  if (is_opening_) {
    return AdvanceOpening();
  }
  // Steps that all fail are no iteration: they have met a wall.
  const std::int64_t num_successes = evaluator_->num_successes();
  for (int step = NumStepsInIteration();; --step) {
    StepReport report = Advance();
    if (report.end || (step <= 1 && (penalty_ || evaluator_->num_successes() >
                                                     num_successes))) {
      return report;
    }
  }
}

StepReport ConstrainedRule::AdvanceOpening() {
  StepReport report;
  try {
    if (!penalty_) {
      penalty_.emplace(&search_, *options_, rules_,
                       Penalty::CostAlone(&evaluator_->objective()),
                       search_.start);
    }
    report = penalty_->Step();
  } catch (const PenaltyRun::Trespass& trespass) {
    const ScopedPhase phase(evaluator_, "SQP");
    if (const Survey& survey = penalty_->rule().search().survey;
        survey.is_rounded()) {
      search_.first_ray = std::clamp(kRayGrowth * survey.roughness().resolution,
                                     kFirstRay, kSmallGain);
    }
    is_opening_ = false;
    penalty_.reset();
    Descend(Between(best_.mean, trespass.sample));
    return report;
  }
  noise_ = penalty_->rule().noise();
  evaluator_->set_reserve(Reserve());
  if (report.end) {
    const Vector x = penalty_->standing().x;
    if (!EndOpening()) {
      report.end.reset();
      Descend(x);
    }
  }
  return report;
}

// Returns whether the default method's result is feasible.
bool ConstrainedRule::EndOpening() {
  const ScopedPhase phase(evaluator_, "verdict");
  is_opening_ = false;
  is_rough_ = true;  // SQP has not been tried.
  bool holds = true;
  NoteFindings(penalty_->rule().search());
  if (noise_ == Noise::RANDOM) {
    const std::int64_t num_draws =
        std::min<std::int64_t>(Reserve() / 2, kNumDraws);
    evaluator_->set_reserve(num_draws);
    UntilALimit([this] {
      Summary unused;
      penalty_->rule().Finish(&unused);
    });
    evaluator_->set_reserve(0);
    UntilALimit([&] {
      Reading fresh =
          Reading::Draw(evaluator_, penalty_->standing().x, num_draws);
      holds = feasibility_->Holds(fresh);
      best_ = holds ? std::move(fresh) : best_;
    });
  } else {
    UntilALimit([this] { PutIdleBack(); });
  }
  evaluator_->set_reserve(Reserve());
  penalty_.reset();
  return holds;
}

StepReport ConstrainedRule::Advance() {
  const ScopedPhase phase(evaluator_, "SQP");
  return penalty_  ? AdvancePenalty()
         : bundle_ ? AdvanceBundle()
                   : AdvanceDescent();
}

StepReport ConstrainedRule::AdvanceDescent() {
  StepReport report = descent_->Step();
  if (YieldsToNoise()) {
    report.end = descends_only_ ? EndOfDescent() : Check();
    return report;
  }
  const Sqp::State state = descent_->state();
  if (state != Sqp::State::RUNNING) {
    Restore();
  }
  FollowDescent();
  if (state == Sqp::State::STALLED && noise_ == Noise::NONE &&
      search_.is_precise && descent_->is_dense() && !search_.quanta.any() &&
      search_.quanta.size() <= kMaxLearnedDimension) {
    bundle_.emplace(&search_, descent_->current().mean, descent_->Level());
  } else if (state != Sqp::State::RUNNING) {
    report.end = AfterDescent(feasibility_->Holds(descent_->current())
                                  ? descent_->multipliers()
                                  : Vector(),
                              state);
  }
  return report;
}

StepReport ConstrainedRule::AdvanceBundle() {
  const ScopedPhase phase(evaluator_, "bundle");
  StepReport report = bundle_->Step();
  if (const Sqp::State state = bundle_->state(); state != Sqp::State::RUNNING) {
    const Vector multipliers = feasibility_->Holds(bundle_->current().values)
                                   ? bundle_->multipliers()
                                   : Vector();
    bundle_.reset();
    report.end = AfterDescent(multipliers, state);
  }
  return report;
}

// Noisy slopes may need several tries.
void ConstrainedRule::Restore() {
  if (!descent_->is_random()) {
    descent_->Restore(kUnlimited);
    return;
  }
  const auto allowance = static_cast<std::int64_t>(
      kDrawsPerRepeat * std::min(search_.max_repeats, kFloorRepeats));
  for (int i = 0; i == 0 || (i < kMaxTries && !rules_.restarts &&
                             !feasibility_->Holds(descent_->current()));
       ++i) {
    descent_->Restore(std::min(Reserve(), allowance));
  }
}

// Under noise the lowest draw is only the luckiest, so the result is where the
// descent stands, unless an earlier one ended at a clearly better point.
void ConstrainedRule::FollowDescent() {
  const Reading& current = descent_->current();
  if (descent_->is_random() && noise_ != Noise::RANDOM) {
    NoteNoise();
  }
  if (noise_ == Noise::RANDOM) {
    rival_ = rival_.num_draws > 1.0 ? rival_ : Reading();
    // A trial has to win, and any other descent only not to lose.
    const bool is_kept = is_trial_
                             ? feasibility_->IsBetter(current, rival_, tie_)
                             : !feasibility_->IsBetter(rival_, current, 0.0);
    Reading kept = is_kept ? current : rival_;
    if (feasibility_->Holds(kept) ||
        !feasibility_->IsBetter(best_, kept, 0.0)) {
      best_ = std::move(kept);
    }
    return;
  }
  noise_ = Noise::NONE;
  // A tolerance may have grown since the point was evaluated.
  if (!IsFeasible() && feasibility_->Holds(current)) {
    best_ = current;
  }
}

// It has multipliers if it ended at a feasible point.
std::optional<Stop> ConstrainedRule::AfterDescent(const Vector& multipliers,
                                                  Sqp::State state) {
  is_stationary_ = multipliers.size() > 0 && state == Sqp::State::STATIONARY;
  const bool has_gained = feasibility_->IsBetter(best_, rival_, Worth());
  if (has_gained) {
    round_.num_fruitless = 0;
  }
  if (feasibility_->IsBetter(
          best_, rival_,
          std::max(Worth(), kOutdatingGain * Level(best_.mean.cost)))) {
    round_.standing = {};
  }
  // A penalty's are the better ones, until a descent has gone further.
  if (multipliers.size() > 0 && !round_.standing.ok() &&
      (is_stationary_ || noise_ == Noise::NONE)) {
    multipliers_ = multipliers;
  }
  if (!IsFeasible()) {
    return SeekFeasibility();
  }
  if (rules_.restarts && noise_ == Noise::RANDOM) {
    GoOnUnderNoise();
  } else if (rules_.restarts &&
             (is_stationary_ || (is_trial_ && !has_gained))) {
    BeginTrial();
  } else if (descends_only_) {
    return EndOfDescent();
  } else {
    return Check();
  }
  return std::nullopt;
}

void ConstrainedRule::Descend(Vector x) {
  rival_ = best_;
  // Whole steps from a point between those of a grid could not reach a bound.
  if (search_.quanta.any()) {
    const Domain& domain = evaluator_->domain();
    const Vector values = PerCoordinate(domain, x);
    x = domain.Moved(x, RoundedTo(search_.quanta, values) - values);
  }
  const Sample sample = evaluator_->Evaluate(x);
  descent_.emplace(&search_, sample.ok() ? sample : best_.mean);
}

void ConstrainedRule::BeginTrial() {
  const Vector& start = search_.start.x;
  Vector step = evaluator_->domain().RoomAt(start).InBox(
      search_.scales.Spans(num_trials_++),
      search_.random.UniformVector(search_.quanta.size()));
  step = RoundedTo(search_.quanta, step);
  if (!is_trial_ || best_.mean.x != rival_.mean.x) {
    tie_ = kTieShare * descent_->Level() + descent_->Uncertainty();
  }
  is_trial_ = true;
  rival_ = best_;
  Descend(evaluator_->domain().Moved(start, step));
}

// Where the way from one to the other would leave the inequalities, were they
// linear.
Vector ConstrainedRule::Between(const Sample& inside,
                                const Sample& outside) const {
  if (evaluator_->domain().has_manifold()) {
    return inside.x;
  }
  const Index m = multipliers_.size();
  const Eigen::ArrayXd slacks = (-inside.values.tail(m)).cwiseMax(0.0);
  const Eigen::ArrayXd excesses = outside.values.tail(m);
  const double share =
      (excesses > 0.0).select(slacks / (slacks + excesses), 1.0).minCoeff();
  Vector x = inside.x + share * (outside.x - inside.x);
  evaluator_->domain().Clamp(x);
  return x;
}

// A descent that a limit has caught outside still shows the way to go.
void ConstrainedRule::Retreat() {
  const Reading& outside = descent_->current();
  if (!IsFeasible() || feasibility_->Holds(outside) ||
      outside.mean.cost >= best_.mean.cost) {
    return;
  }
  const Vector x = Between(best_.mean, outside.mean);
  Reading between = noise_ == Noise::RANDOM
                        ? Reading::Draw(evaluator_, x, Reserve() / 4)
                        : Reading::Exact(Evaluate(x));
  if (feasibility_->IsBetter(between, best_, 0.0)) {
    best_ = std::move(between);
  }
}

void ConstrainedRule::Settle(Summary* summary) {
  const ScopedPhase phase(evaluator_, "verdict");
  evaluator_->set_reserve(0);
  if (is_opening_ && penalty_ &&
      summary->termination_type == TerminationType::NO_CONVERGENCE) {
    EndOpening();
    evaluator_->set_reserve(0);
  } else if (summary->termination_type == TerminationType::NO_CONVERGENCE &&
             descent_->has_model()) {
    if (penalty_ && noise_ == Noise::RANDOM && penalty_->standing().ok()) {
      UntilALimit([this] {
        Descend(penalty_->standing().x);
        descent_->Linearize();
        descent_->Restore(Reserve() / 2);
        FollowDescent();
      });
    } else if (!penalty_ && descent_->state() == Sqp::State::RUNNING) {
      UntilALimit([this] { descent_->Restore(Reserve() - Reserve() / 4); });
      FollowDescent();
      UntilALimit([this] { Retreat(); });
    }
    NoteIdle(search_.silent);
    UntilALimit([this] {
      if (noise_ == Noise::RANDOM) {
        LookForIdle();
      }
      PutIdleBack();
    });
  }
  // The corners of a penalty can look like steps and walls.
  if (summary->termination_type == TerminationType::CONVERGENCE &&
      !search_.is_precise) {
    summary->message += findings_;
  }
}

}  // namespace ozd::internal
