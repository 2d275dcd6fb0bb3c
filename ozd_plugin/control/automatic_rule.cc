#include "ozd_plugin/control/automatic_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/control/findings.h"
#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/scalar/fitted_phase.h"

namespace ozd::internal {
namespace {

// Limits that suit Ceres leave no room for slow phases, or for evidence. So
// iterations take one more step after each so many, and once the first phase
// has ended they go on for up to so many steps until they have gained
// something.
constexpr int kNumPlainIterations = 20;  // Of the first phase.
constexpr int kIterationsPerExtraStep = 4;
constexpr int kMaxStepsWithoutGain = 50;

}  // namespace

const Sample* AutomaticRule::Estimate() const {
  return !search_.is_random() ? nullptr
         : Standing().ok()    ? &Standing()
                              : &search_.start;
}

StepRule::Noise AutomaticRule::noise() const {
  return search_.is_random() ? Noise::RANDOM
         : descent_          ? Noise::NONE
                             : Noise::UNKNOWN;
}

void AutomaticRule::Finish(Summary* summary) {
  // A limit may have cut an iteration short after some of its steps.
  if (search_.is_random() && descent_ && !descent_->is_between_phases()) {
    noisy_.Follow(descent_->lowest());
  }
  if (search_.is_random()) {
    const FinalDraws last = noisy_.Settle();
    summary->noise_level = last.deviation;
    summary->final_cost_standard_error = last.error;
    summary->message += DescribeNoise(last);
  }
  if (search_.is_random()
          ? summary->termination_type == TerminationType::CONVERGENCE
          : exact_.IsSurveyCurrent()) {
    summary->message += DescribeTraits(search_);
  }
  summary->message += DescribeRoughTerms(search_);
}

// Where a new descent starts.
const Sample& AutomaticRule::Standing() const {
  return search_.is_random() ? noisy_.estimate() : search_.evaluator->best();
}

Plan AutomaticRule::FirstPlan() {
  if (search_.is_random()) {
    return search_.saves_surveys && !search_.is_sparse()
               ? noisy_.BeginWithoutSurvey()
               : noisy_.Begin(search_.start.x);
  }
  std::optional<Plan> plan = exact_.FirstPlan();
  return plan ? std::move(*plan) : noisy_.Begin(search_.evaluator->best().x);
}

Ruling AutomaticRule::Judge() {
  const ScopedPhase phase(search_.evaluator, "verdict");
  if (search_.is_random()) {
    return descent_->is_settled() ? noisy_.Judge(*descent_) : Ruling{};
  }
  std::optional<Ruling> ruling = exact_.Judge(*descent_);
  return ruling ? std::move(*ruling)
                : Ruling{{}, noisy_.Begin(search_.evaluator->best().x)};
}

// A global search can open without the survey if the start's magnitudes will do
// as scales and there is no noise. A tiny budget may end before it is needed.
void AutomaticRule::Begin() {
  const ScopedPhase phase(search_.evaluator, "survey");
  const Sample& start = search_.start;
  if (FittedPhase::Suits(search_) &&
      !search_.survey.scales().Suspects().any()) {
    const Sample again = search_.evaluator->Evaluate(start.x);
    if (again.ok() && !DifferAtRandom(start.values, again.values)) {
      descent_.emplace(&search_, start, Plan{{}, {PhaseKind::FITTED}});
      return;
    }
  }
  BeginSurvey();
}

void AutomaticRule::BeginSurvey() {
  const ScopedPhase phase(search_.evaluator, "survey");
  has_surveyed_ = true;
  Survey& survey = search_.survey;
  const Sample& start = search_.start;
  survey.Begin(
      start,
      search_.is_sparse() ? Survey::Coverage::ALL : Survey::Coverage::SUSPECTS,
      &search_.random);
  // In fewer dimensions the scalar phases learn their metric soon enough.
  if (search_.dimension() >= kManyDimensions && search_.is_scalar() &&
      survey.scales().IsUneven()) {
    const bool fine = survey.roughness().AllowsFineProbes();
    const Vector reach = survey.scales().Reach(
        start.x, fine ? survey.roughness().FineRadius() : Plan().radius);
    survey.scales().Balance(
        GradientProbe(search_.evaluator, nullptr)
            .Probe(start, reach,
                   fine ? Differences::FORWARD : Differences::CENTRAL,
                   &search_.random)
            .gradient);
  }
  Plan plan = FirstPlan();
  const bool has_fitted = descent_ && descent_->lowest().cost < start.cost;
  if (has_fitted) {
    plan.opening.clear();
  }
  descent_.emplace(&search_,
                   has_fitted || survey.level() > 0.0 ? Standing() : start,
                   std::move(plan));
}

StepReport AutomaticRule::FirstGradient() {
  Begin();
  return descent_->FirstGradient();
}

StepReport AutomaticRule::Step() {
  if (!descent_) {
    Begin();
  }
  const Evaluator& evaluator = *search_.evaluator;
  const double cost = evaluator.best().cost;
  const int min_steps =
      1 +
      std::max(num_iterations_++ - (is_opening_ ? kNumPlainIterations : 0), 0) /
          kIterationsPerExtraStep;
  for (int step = 1;; ++step) {
    const std::int64_t num_successes = evaluator.num_successes();
    StepReport report = Advance();
    report.trial = step == 1 ? report.trial : std::nullopt;
    const bool has_gained =
        is_opening_ || search_.is_random() || step >= kMaxStepsWithoutGain ||
        cost - evaluator.best().cost >
            search_.tolerances.WorthHaving() * search_.Level(cost);
    if (report.end || search_.restarts ||
        evaluator.num_successes() == num_successes ||
        (has_gained && step >= min_steps)) {
      return report;
    }
  }
}

StepReport AutomaticRule::Advance() {
  PhaseReport report = descent_->Step();
  if (search_.is_random()) {
    noisy_.Follow(descent_->lowest());
  }
  const Restarts::Trial trial = restarts_.Follow(*descent_, report);
  if (!has_surveyed_ && descent_->is_between_phases()) {
    BeginSurvey();
  } else if (trial == Restarts::Trial::LOST) {
    descent_ = restarts_.Next();
  } else if (trial == Restarts::Trial::NONE && descent_->is_between_phases()) {
    is_opening_ = false;
    Ruling ruling = Judge();
    if (ruling.plan) {
      descent_.emplace(&search_, Standing(), std::move(*ruling.plan));
    } else if (!ruling.end) {
      descent_->Offer(Standing());
      if (search_.restarts && restarts_.IsDue(*descent_)) {
        descent_ = restarts_.Interrupt(std::move(*descent_));
      }
    } else if (search_.restarts) {
      descent_ = restarts_.Next();
    } else {
      report.step.end = std::move(ruling.end);
    }
  }
  return report.step;
}

}  // namespace ozd::internal
