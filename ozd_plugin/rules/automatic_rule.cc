#include "ozd_plugin/rules/automatic_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/probing/gradient_probe.h"

namespace ozd::internal {
namespace {

// Limits that suit Ceres leave no room for slow phases, or for evidence. So
// iterations take one more step after each so many, and once the first phase
// has ended they go on for up to so many steps until they have gained
// something.
constexpr int kNumPlainIterations = 20;  // Of the first phase.
constexpr int kIterationsPerExtraStep = 4;
constexpr int kMaxStepsWithoutGain = 50;

// A restart begins this many scales from the start or the best point, in each
// coordinate. Further finds other basins, and more of them are useless.
constexpr double kRestartSpread = 0.5;

// A restart is dropped once its model puts its minimum this close to the best
// cost. It would only find that minimum again or a mirror image of it, which
// could win on rounding error and swap the user's parameters around.
constexpr double kTieBelow = 1e-5;
constexpr double kTieAbove = 1e-2;

// A sum of squares that has fallen by this factor cannot be beaten elsewhere.
constexpr double kExactFit = 1e-20;

// In fewer dimensions the scalar rules learn their metric soon enough, and the
// start's magnitudes are better left as they are.
constexpr int kMinBalancedDimension = 15;

}  // namespace

const Sample* AutomaticRule::Estimate() const {
  return !search_.is_random()       ? nullptr
         : verdict_.standing().ok() ? &verdict_.standing()
                                    : &search_.start;
}

void AutomaticRule::Finish(Summary* summary) {
  // A limit may have cut an iteration short after some of its steps.
  if (search_.is_random() && descent_ && !descent_->is_between_phases()) {
    verdict_.Follow(descent_->lowest());
  }
  verdict_.Finish(summary);
}

void AutomaticRule::Begin() {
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
  descent_.emplace(&search_, survey.level() > 0.0 ? verdict_.standing() : start,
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
  if (incumbent_cost_ && descent_->lowest().cost < *incumbent_cost_) {
    incumbent_cost_.reset();
  }
  if (incumbent_cost_) {
    if (descent_->is_settled() || IsRestartFutile(report)) {
      incumbent_cost_.reset();
      num_restarts_ % 2 == 0 ? Polish() : Restart();
    }
  } else if (descent_->is_between_phases()) {
    is_opening_ = false;
    Ruling ruling = verdict_.Judge(*descent_);
    if (ruling.plan) {
      descent_.emplace(&search_, verdict_.standing(), std::move(*ruling.plan));
    } else if (!ruling.end) {
      descent_->Offer(verdict_.standing());
    } else if (!search_.restarts) {
      report.step.end = std::move(ruling.end);
    } else if (search_.is_sparse() ||
               (!search_.is_scalar() &&
                verdict_.standing().cost <= kExactFit * search_.top_cost)) {
      Polish();
    } else {
      Restart();
    }
  }
  return report.step;
}

bool AutomaticRule::IsRestartFutile(const PhaseReport& report) const {
  const double excess = descent_->lowest().cost - *incumbent_cost_;
  const double size = std::abs(*incumbent_cost_);
  return descent_->num_turns() > 0 ||
         (excess < kTieAbove * size &&
          excess - report.promised_decrease > -kTieBelow * size);
}

// By turns from the start and from the best point.
void AutomaticRule::Restart() {
  Evaluator* const evaluator = search_.evaluator;
  const Sample base =
      ++num_restarts_ % 2 == 1 ? search_.start : evaluator->best();
  incumbent_cost_ = evaluator->best().cost;
  search_.survey.scales().Loosen();
  const Sample next = evaluator->Probe(
      base.x, Vector(kRestartSpread *
                     search_.random.NormalVector(search_.dimension())
                         .cwiseProduct(search_.survey.scales().At(base.x))));
  Plan plan = PlanDescent(search_);
  plan.opening.clear();
  descent_.emplace(&search_, next.ok() ? next : base, std::move(plan));
}

// Works on the best point again, beginning with wide probes.
void AutomaticRule::Polish() {
  Plan plan = PlanDescent(search_);
  plan.opening.clear();
  std::rotate(plan.cycle.begin(), plan.cycle.begin() + 1, plan.cycle.end());
  descent_.emplace(&search_, search_.evaluator->best(), std::move(plan));
}

}  // namespace ozd::internal
