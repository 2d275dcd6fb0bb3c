#include "ozd_plugin/constraints/constrained_rule.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// A penalty starts this many times as stiff as the cost, and stiffens by this
// factor while it leads nowhere. Stiffer stays closer to the constraints, and
// is harder to minimize.
constexpr double kFirstStiffness = 100.0;
constexpr double kPenaltyGrowth = 10.0;
constexpr int kMaxFruitless = 5;

// After so many, a gap of this share of the level still counts as closed. Where
// no multipliers exist, as at a cusp, it closes slowly.
constexpr double kNearlyClosed = 1e-3;

// A penalty is too soft if its run falls by this many times what the cost
// changes over a scale.
constexpr double kMaxPlunge = 1e3;

// Descents from other points, before no point is taken to be feasible.
constexpr int kNumRescueTrials = 8;

// In Jacobians' worth of evaluations: what a run on the violations alone gets,
// and one that only has to confirm a descent.
constexpr int kRescueJacobians = 100;
constexpr int kConfirmingJacobians = 300;

// Under noise, a global search spends a share of its budget on short trials,
// which average up to so many draws, and the rest on the best of them.
constexpr double kTrialRepeats = 2.5;
constexpr double kTrialShare = 0.5;

// For each draw that a descent averages, those that settle where it has ended.
constexpr double kDrawsPerRepeat = 30.0;

// Limits that suit Ceres leave no room for the evidence. So under a limit,
// iterations after the first so many take more and more steps.
constexpr int kNumPlainIterations = 12;

constexpr const char* kUnproven =
    "No step along the constraints gains anything, but the result could not be "
    "shown to be a minimum.";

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
              setup.rules.restarts ? kTrialRepeats : kFloorRepeats},
      descent_(std::in_place, &search_, start),
      rival_(best_),
      multipliers_(Vector::Zero(evaluator->objective().num_constraints())),
      stiffness_(kFirstStiffness) {
  evaluator->AddObserver(
      [this](const Batch& batch, Index column) { Observe(batch, column); });
  evaluator->set_reserve(Reserve());
}

void ConstrainedRule::Observe(const Batch& batch, Index column) {
  if (!descent_->is_random() && noise_ != Noise::RANDOM && batch.ok(column)) {
    Reading seen = Reading::Exact(batch.sample(column));
    const bool has_rival = is_trial_ && best_.mean.x == rival_.mean.x;
    if (feasibility_->IsBetter(seen, best_, has_rival ? tie_ : 0.0)) {
      best_ = std::move(seen);
    }
  }
}

double ConstrainedRule::Worth() const {
  return std::max(
      search_.tolerances.Floored().WorthADescent() * descent_->Level(),
      descent_->Uncertainty());
}

StepReport ConstrainedRule::Step() {
  const int extra = rules_.iterations.value == kUnlimited
                        ? 0
                        : std::max(num_iterations_++ - kNumPlainIterations, 0);
  for (int step = 0;; ++step) {
    StepReport report = Advance();
    if (report.end || 10 * step >= std::min(extra, 100) * extra) {
      return report;
    }
  }
}

StepReport ConstrainedRule::AdvanceDescent() {
  StepReport report = descent_->Step();
  const Sqp::State state = descent_->state();
  if (state != Sqp::State::RUNNING) {
    descent_->Restore(
        !descent_->is_random()
            ? kUnlimited
            : std::min(Reserve(),
                       static_cast<std::int64_t>(
                           kDrawsPerRepeat *
                           std::min(search_.max_repeats, kFloorRepeats))));
  }
  FollowDescent();
  if (state == Sqp::State::STALLED && noise_ == Noise::NONE &&
      search_.is_precise && descent_->is_dense() && !search_.quanta.any() &&
      search_.quanta.size() <= kMaxLearnedDimension) {
    bundle_.emplace(&search_, descent_->current().mean, descent_->Level());
  } else if (state != Sqp::State::RUNNING) {
    report.end = AfterDescent(state == Sqp::State::STATIONARY &&
                                      feasibility_->Holds(descent_->current())
                                  ? std::optional(descent_->multipliers())
                                  : std::nullopt);
  }
  return report;
}

StepReport ConstrainedRule::AdvanceBundle() {
  const ScopedPhase phase(evaluator_, "bundle");
  StepReport report = bundle_->Step();
  if (bundle_->state() != Sqp::State::RUNNING) {
    const auto multipliers =
        bundle_->state() == Sqp::State::STATIONARY &&
                feasibility_->Holds(bundle_->current().values)
            ? std::optional(bundle_->multipliers())
            : std::nullopt;
    bundle_.reset();
    report.end = AfterDescent(multipliers);
  }
  return report;
}

StepReport ConstrainedRule::Advance() {
  const ScopedPhase phase(evaluator_, "SQP");
  if (!penalty_) {
    return bundle_ ? AdvanceBundle() : AdvanceDescent();
  }
  StepReport report = penalty_->Step();
  if (report.end || ShouldCutOff()) {
    report.end = AfterPenalty(report.end);
  }
  return report;
}

bool ConstrainedRule::ShouldCutOff() {
  if (penalty_->penalty().form() == Penalty::Form::VIOLATIONS_ALONE) {
    return IsFeasible() ||
           penalty_->num_evaluations() > kRescueJacobians * JacobianCost();
  }
  return HasConfirmed() ||
         Gap() > kMaxPlunge * (descent_->CostSize() + descent_->Level());
}

// How far the best cost may be above the lowest, were the penalty at its
// minimum.
double ConstrainedRule::Gap() {
  return best_.mean.cost -
         (penalty_->standing().cost - penalty_->penalty().Offset());
}

bool ConstrainedRule::HasConfirmed() {
  return penalty_->num_evaluations() > kConfirmingJacobians * JacobianCost() &&
         (noise_ == Noise::RANDOM || (is_stationary_ && Gap() <= Worth()));
}

std::int64_t ConstrainedRule::JacobianCost() const {
  return search_.setup.shape->sparsity().NumDirections() + 1;
}

// Under noise the lowest draw is only the luckiest, so the result is where the
// descent stands, unless an earlier one ended at a clearly better point.
void ConstrainedRule::FollowDescent() {
  const Reading& current = descent_->current();
  if (descent_->is_random() && noise_ != Noise::RANDOM) {
    noise_ = Noise::RANDOM;
    rival_ = {};
    evaluator_->set_reserve(Reserve());
  }
  if (noise_ == Noise::RANDOM) {
    // A trial has to win, and any other descent only not to lose.
    const bool is_kept = is_trial_
                             ? feasibility_->IsBetter(current, rival_, tie_)
                             : !feasibility_->IsBetter(rival_, current, 0.0);
    Reading kept = is_kept ? current : rival_;
    if (feasibility_->Holds(kept) || IsFeasible() ||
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

void ConstrainedRule::Descend(const Vector& x) {
  rival_ = best_;
  const Sample sample = evaluator_->Evaluate(x);
  descent_.emplace(&search_, sample.ok() ? sample : best_.mean);
}

void ConstrainedRule::BeginTrial() {
  const Vector& start = search_.start.x;
  Vector step = evaluator_->domain().RoomAt(start).InBox(
      search_.scales.Spans(num_trials_++),
      search_.random.UniformVector(search_.quanta.size()));
  const Eigen::ArrayXd quanta = search_.quanta;
  step = (quanta > 0.0).select((step.array() / quanta).round() * quanta, step);
  if (!is_trial_ || best_.mean.x != rival_.mean.x) {
    tie_ = kTieShare * descent_->Level() + descent_->Uncertainty();
  }
  is_trial_ = true;
  rival_ = best_;
  Descend(evaluator_->domain().Moved(start, step));
}

void ConstrainedRule::Penalize(Penalty::Form form, Vector weights,
                               const Vector& x) {
  StoppingRules rules = rules_;
  rules.restarts = false;
  rules.tolerances.function =
      std::max(std::pow(rules.tolerances.function, 1.5), 1e-12);
  rules.tolerances.parameter = std::max(rules.tolerances.parameter, 1e-12);
  is_trial_ = false;
  penalty_.emplace(
      &search_, *options_, rules,
      Penalty(&evaluator_->objective(), form, std::move(weights), multipliers_),
      x);
}

// It has multipliers if it ended at a feasible, stationary point.
std::optional<Stop> ConstrainedRule::AfterDescent(
    const std::optional<Vector>& multipliers) {
  is_stationary_ = multipliers.has_value();
  multipliers_ = multipliers.value_or(multipliers_);
  if (!IsFeasible()) {
    return SeekFeasibility();
  }
  const bool has_gained = feasibility_->IsBetter(best_, rival_, Worth());
  num_fruitless_ = has_gained ? 0 : num_fruitless_;
  if (rules_.restarts && noise_ == Noise::RANDOM) {
    GoOnUnderNoise();
  } else if (rules_.restarts &&
             (is_stationary_ || (is_trial_ && !has_gained))) {
    BeginTrial();
  } else if (search_.quanta.any()) {
    return Stop{StopReason::MINIMUM, "No step on the grid gains anything."};
  } else if (noise_ == Noise::RANDOM && !has_gained) {
    return AfterSecondOpinion();
  } else {
    CheckByPenalty();
  }
  return std::nullopt;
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

// Under noise no gap can be measured. The evidence is that a descent from where
// a penalty led comes to the same cost.
std::optional<Stop> ConstrainedRule::AfterSecondOpinion() {
  if (descent_->state() == Sqp::State::STATIONARY &&
      !feasibility_->IsBetter(best_, descent_->current(), Worth())) {
    return Conclude(
        {StopReason::MINIMUM, "Further progress is hidden by the noise."});
  }
  if (++num_fruitless_ > kMaxFruitless) {
    return Conclude({StopReason::UNPROVEN, kUnproven});
  }
  CheckByPenalty();
  return std::nullopt;
}

void ConstrainedRule::CheckByPenalty() {
  const Vector sizes = descent_->ConstraintSizes();
  const Eigen::ArrayXd units =
      (sizes.array() > 0.0)
          .select(
              sizes,
              best_.mean.values.tail(sizes.size()).cwiseAbs().cwiseMax(1e-8))
          .cwiseInverse();
  const double slope =
      std::max(descent_->CostSize(),
               multipliers_.cwiseProduct(sizes).lpNorm<Eigen::Infinity>());
  Penalize(Penalty::Form::WITH_COST, std::sqrt(stiffness_ * slope) * units,
           best_.mean.x);
}

// First the violations alone, each in its own size; then other starts; and last
// the violations as the user will read them.
std::optional<Stop> ConstrainedRule::SeekFeasibility() {
  const Vector sizes = descent_->ConstraintSizes().cwiseMax(
      feasibility_->Violations(descent_->current().mean.values));
  const int turn = num_rescues_++;
  if (turn == 0 && !search_.quanta.any()) {
    Penalize(Penalty::Form::VIOLATIONS_ALONE,
             (sizes.array() > 0.0).select(sizes.cwiseInverse(), 1.0),
             descent_->current().mean.x);
  } else if (turn <= kNumRescueTrials ||
             (rules_.restarts && turn > kNumRescueTrials + 1)) {
    BeginTrial();
  } else if (turn == kNumRescueTrials + 1 && !search_.quanta.any()) {
    Penalize(Penalty::Form::VIOLATIONS_ALONE, Vector::Ones(sizes.size()),
             best_.mean.x);
  } else {
    return Stop{StopReason::INFEASIBLE,
                "The violations could not be lowered any further."};
  }
  return std::nullopt;
}

// A run that was cut off has no end of its own.
std::optional<Stop> ConstrainedRule::AfterPenalty(std::optional<Stop> end) {
  const Sample standing = penalty_->standing();
  const Penalty penalty = penalty_->penalty();
  const bool is_rescue = penalty.form() == Penalty::Form::VIOLATIONS_ALONE;
  const double gap = Gap();
  const Search& inner = penalty_->rule().search();
  const double doubt = kLuckyJumps * inner.survey.jump();
  NoteFindings(inner);
  if (!end && HasConfirmed()) {
    end = {StopReason::MINIMUM,
           "No step along the constraints gains anything, and a second method "
           "finds nothing lower."};
  }
  penalty_.reset();
  if (is_rescue || noise_ == Noise::RANDOM) {
    Descend(standing.ok() ? standing.x : best_.mean.x);
    return std::nullopt;
  }
  const bool is_near = end && standing.ok();
  if (is_near && gap <= std::max(Worth(), doubt)) {
    return Conclude(*end);
  }
  if (++num_fruitless_ > kMaxFruitless) {
    return Conclude(is_near && gap <= kNearlyClosed * descent_->Level()
                        ? *end
                        : Stop{StopReason::UNPROVEN, kUnproven});
  }
  stiffness_ *= num_fruitless_ > 1 || !end ? kPenaltyGrowth : 1.0;
  Descend(is_near ? standing.x : best_.mean.x);
  if (is_near) {
    multipliers_ = penalty.MultipliersAt(descent_->current().mean.values);
  }
  return std::nullopt;
}

std::optional<Stop> ConstrainedRule::Conclude(Stop stop) {
  NoteIdle(search_.silent);
  PutIdleBack();
  if (!rules_.restarts) {
    return stop;
  }
  num_fruitless_ = 0;
  stiffness_ = kFirstStiffness;
  BeginTrial();
  return std::nullopt;
}

void ConstrainedRule::Settle(Summary* summary) {
  const ScopedPhase phase(evaluator_, "verdict");
  evaluator_->set_reserve(0);
  if (summary->termination_type == TerminationType::NO_CONVERGENCE) {
    if (!penalty_ && descent_->state() == Sqp::State::RUNNING) {
      UntilALimit([this] { descent_->Restore(Reserve()); });
      FollowDescent();
    }
    NoteIdle(search_.silent);
    UntilALimit([this] { PutIdleBack(); });
  }
  // The corners of a penalty can look like steps and walls.
  if (summary->termination_type == TerminationType::CONVERGENCE &&
      !search_.is_precise) {
    summary->message += findings_;
  }
}

}  // namespace ozd::internal
