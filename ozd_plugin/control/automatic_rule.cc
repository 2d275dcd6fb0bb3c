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

// The fitted phase may have jammed on a kink, where fine probes see no way on.
// The next one starts this many scales away.
constexpr double kStepAside = 0.01;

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
  if (search_.is_random() && descent_ && !descent_->is_between_phases() &&
      !restarts_.is_on_trial()) {
    noisy_.Follow(descent_->lowest());
  }
  if (search_.is_random()) {
    const FinalDraws last = noisy_.Settle();
    summary->noise_level = last.deviation;
    summary->final_cost_standard_error = last.error;
    if (last.is_start && search_.HasHeavyNoise(last.result) &&
        summary->termination_type == TerminationType::CONVERGENCE) {
      throw Stop{
          StopReason::UNPROVEN,
          "The noise is too heavy to tell whether there is anything to gain." +
              DescribeNoise(last)};
    }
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
    return noisy_.FirstPlan();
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
  if (search_.restarts && FittedPhase::Suits(search_) &&
      !search_.survey.scales().Suspects().any() &&
      !ShowsNoise(search_.evaluator, start)) {
    descent_.emplace(&search_, start, Plan{{}, {PhaseKind::FITTED}});
    return;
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
  Sample from = survey.level() > 0.0 ? Standing() : start;
  if (descent_ && descent_->lowest().cost < start.cost) {
    plan.opening.clear();
    from = Standing();
    const Vector aside =
        kStepAside *
        survey.scales().SteadyAt(from.x).cwiseProduct(
            search_.random.NormalVector(search_.dimension()).normalized());
    if (Sample near = search_.evaluator->Probe(from.x, aside); near.ok()) {
      from = std::move(near);
    }
  }
  descent_.emplace(&search_, std::move(from), std::move(plan));
}

void AutomaticRule::SurveyStart(double level) {
  Evaluator* const evaluator = search_.evaluator;
  const ScopedPhase phase(evaluator, "survey");
  Survey& survey = search_.survey;
  Sample at = search_.start;
  survey.Begin(at, Survey::Coverage::SUSPECTS, &search_.random);
  if (search_.is_random()) {
    Draws draws(at.x);
    draws.Add(evaluator, kNumDraws);
    const Sample mean = survey.MeasureNoise(draws);
    at = mean.ok() ? mean : at;
  }
  const ScopedRepeats repeats(evaluator, search_.is_random() ? kMinDraws : 1);
  survey.Renew(at, Vector::Ones(search_.dimension()),
               std::max(level, kSignalPerNoise * survey.cost_noise()),
               &search_.random);
}

void AutomaticRule::CountFrom(const Vector& origin, double earlier_fall) {
  search_.origin = origin;
  search_.earlier_fall = earlier_fall;
  search_.top_cost += earlier_fall;
}

StepReport AutomaticRule::FirstGradient() {
  Begin();
  return descent_->FirstGradient();
}

StepReport AutomaticRule::StepUntil(const std::function<bool()>& is_enough) {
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
        (has_gained && step >= min_steps) || (is_enough && is_enough())) {
      return report;
    }
  }
}

StepReport AutomaticRule::Advance() {
  // A run that steps as Ceres would seldom comes back to a point, and its
  // evaluations may be cheaper than remembering them.
  search_.evaluator->set_remembers(
      !search_.is_random() &&
      !(is_opening_ && descent_->kind() == PhaseKind::LEVENBERG_MARQUARDT));
  PhaseReport report = descent_->Step();
  const Restarts::Trial trial = restarts_.Follow(*descent_, report);
  if (search_.is_random() && trial == Restarts::Trial::NONE) {
    noisy_.Follow(descent_->lowest());
  }
  if (!has_surveyed_ && descent_->is_between_phases()) {
    BeginSurvey();
  } else if (trial == Restarts::Trial::LOST) {
    EndTrial();
  } else if (trial == Restarts::Trial::NONE && descent_->is_between_phases()) {
    Rule(&report.step);
  }
  // Under noise, trials begin where a local search would have stopped.
  if (search_.restarts && search_.is_random() && !restarts_.is_on_trial() &&
      (noisy_.has_stalled() ||
       search_.averaging.repeats() >= kSettledRepeats) &&
      restarts_.IsDue(*descent_)) {
    descent_ = restarts_.Interrupt(std::move(*descent_));
  }
  return report.step;
}

// Has the verdict say what follows a phase.
void AutomaticRule::Rule(StepReport* report) {
  is_opening_ = false;
  Ruling ruling = Judge();
  if (ruling.plan) {
    descent_.emplace(&search_, Standing(), std::move(*ruling.plan));
  } else if (ruling.end && search_.restarts) {
    descent_ = restarts_.Next();
  } else if (ruling.end) {
    report->end = std::move(ruling.end);
  } else if (!descent_->is_detour()) {
    descent_->Offer(Standing());
    if (search_.restarts && !search_.is_random() &&
        restarts_.IsDue(*descent_)) {
      descent_ = restarts_.Interrupt(std::move(*descent_));
    }
  }
}

void AutomaticRule::EndTrial() {
  const ScopedPhase phase(search_.evaluator, "verdict");
  if (std::optional<Plan> plan = search_.is_random()
                                     ? noisy_.Adopt(descent_->lowest().x)
                                     : std::nullopt) {
    restarts_.Win();
    descent_.emplace(&search_, Standing(), std::move(*plan));
  } else {
    descent_ = restarts_.Next();
  }
}

}  // namespace ozd::internal
