#include "ozd_plugin/control/automatic_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/differences/gradient_probe.h"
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

// In fewer dimensions the scalar rules learn their metric soon enough, and the
// start's magnitudes are better left as they are.
constexpr int kMinBalancedDimension = 15;

}  // namespace

const Sample* AutomaticRule::Estimate() const {
  return !search_.is_random()       ? nullptr
         : verdict_.standing().ok() ? &verdict_.standing()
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
    verdict_.Follow(descent_->lowest());
  }
  verdict_.Finish(summary);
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
  if (search_.dimension() >= kMinBalancedDimension && search_.is_scalar() &&
      survey.scales().IsUneven()) {
    const bool fine = survey.roughness().AllowsFineProbes();
    const Vector reach = survey.scales().Reach(
        start.x, fine ? survey.roughness().FineRadius() : Plan().radius);
    const Sample center = CenterInsideBounds(search_.evaluator, start, reach);
    survey.scales().Balance(
        GradientProbe(search_.evaluator, nullptr)
            .Probe(center, reach,
                   fine ? Differences::FORWARD : Differences::CENTRAL,
                   &search_.random)
            .slopes.cwiseQuotient(reach));
  }
  Plan plan = verdict_.FirstPlan();
  const bool has_fitted = descent_ && descent_->lowest().cost < start.cost;
  if (has_fitted) {
    plan.opening.clear();
  }
  descent_.emplace(
      &search_,
      has_fitted || survey.level() > 0.0 ? verdict_.standing() : start,
      std::move(plan));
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
    verdict_.Follow(descent_->lowest());
  }
  const Restarts::Trial trial = restarts_.Follow(*descent_, report);
  if (!has_surveyed_ && descent_->is_between_phases()) {
    BeginSurvey();
  } else if (trial == Restarts::Trial::LOST) {
    descent_ = restarts_.Next();
  } else if (trial == Restarts::Trial::NONE && descent_->is_between_phases()) {
    is_opening_ = false;
    Ruling ruling = verdict_.Judge(*descent_);
    if (ruling.plan) {
      descent_.emplace(&search_, verdict_.standing(), std::move(*ruling.plan));
    } else if (!ruling.end) {
      descent_->Offer(verdict_.standing());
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
