#include "ozd_plugin/rules/automatic_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/probing/gradient_probe.h"
#include "ozd_plugin/rules/wider_probe.h"

namespace ozd::internal {
namespace {

// Tolerances below these are within rounding error of the arithmetic.
constexpr double kMinFunctionTolerance = 1e-14;
constexpr double kMinParameterTolerance = 1e-15;

// Once a phase has ended, an iteration goes on for up to this many steps until
// it has gained something. Limits that suit Ceres leave no room for evidence.
constexpr int kMaxStepsWithoutGain = 50;

// The radius of the first wide probes, in scales.
constexpr double kStartRadius = 0.1;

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

// Without tolerances, the best point is worked on again after this many
// restarts.
constexpr int kPolishEvery = 2;

// In fewer dimensions the scalar rules learn their metric soon enough, and the
// start's magnitudes are better left as they are.
constexpr int kMinBalancedDimension = 15;

constexpr const char* kNoiseFloor =
    "The steps stayed within the cost's random noise while more and more "
    "evaluations were averaged. Set the three tolerances to 0 to go on.";

// On a sparse problem each rough coordinate has a reach of its own.
double StartRadius(const Search& search) {
  const Roughness& roughness = search.survey.roughness();
  if (search.is_sparse()) {
    return roughness.IsSmooth() ? 0.1 * kStartRadius : 0.0;
  }
  return roughness.random ? kStartRadius
                          : std::max(kStartRadius, 3.0 * roughness.resolution);
}

}  // namespace

AutomaticRule::AutomaticRule(Evaluator* evaluator, const Options& options,
                             const StoppingRules& rules,
                             const SearchSetup& setup, Sample start)
    : search_{evaluator,
              setup,
              {std::max(rules.tolerances.function, kMinFunctionTolerance),
               rules.tolerances.gradient,
               std::max(rules.tolerances.parameter, kMinParameterTolerance)},
              rules.restarts,
              Random(options.seed),
              Survey(evaluator, &setup.shape->sparsity(), start.x,
                     options.scales),
              Averaging(evaluator)},
      start_(std::move(start)) {}

const Sample* AutomaticRule::Estimate() const {
  return noisy_phase_                        ? &noisy_phase_->current()
         : search_.survey.roughness().random ? &start_
                                             : nullptr;
}

StepReport AutomaticRule::Step() {
  if (!descent_ && !noisy_phase_) {
    Prepare();
  }
  const Evaluator& evaluator = *search_.evaluator;
  const double cost = evaluator.best().cost;
  for (int i = 1;; ++i) {
    const std::int64_t num_successes = evaluator.num_successes();
    const StepReport report = noisy_phase_ ? StepThroughNoise() : Advance();
    if (report.convergence != nullptr || noisy_phase_ || search_.restarts ||
        i == kMaxStepsWithoutGain ||
        !(settled_cost_ || descent_->has_changed_phase()) ||
        evaluator.num_successes() == num_successes ||
        cost - evaluator.best().cost >
            search_.tolerances.WorthHaving() * std::abs(cost)) {
      return report;
    }
  }
}

StepReport AutomaticRule::Advance() {
  PhaseReport report = descent_->Step();
  if (incumbent_cost_ && descent_->lowest().cost < *incumbent_cost_) {
    incumbent_cost_.reset();
  }
  if (descent_->is_settled() || (incumbent_cost_ && IsRestartFutile(report))) {
    Settle();
    report.step.convergence = has_converged_ ? kConverged : nullptr;
  }
  return report.step;
}

void AutomaticRule::Prepare() {
  Evaluator* const evaluator = search_.evaluator;
  search_.survey.Begin(start_, &search_.random);
  if (search_.is_sparse() && !OpensDamped(search_)) {
    search_.survey.Examine(start_, Vector::Ones(search_.dimension()));
  }
  if (search_.dimension() >= kMinBalancedDimension &&
      evaluator->objective().kind() == Objective::Kind::SCALAR &&
      search_.survey.scales().IsUneven()) {
    const bool fine = search_.survey.roughness().AllowsFineProbes();
    const Vector reach = search_.survey.scales().Reach(
        start_.x,
        fine ? search_.survey.roughness().FineRadius() : kStartRadius);
    const Sample center = CenterInsideBounds(evaluator, start_, reach);
    search_.survey.scales().Balance(
        GradientProbe(evaluator, nullptr)
            .Probe(center, reach,
                   fine ? Differences::FORWARD : Differences::CENTRAL,
                   &search_.random)
            .slopes.cwiseQuotient(reach));
  }
  if (search_.survey.roughness().random) {
    BeginNoisyPhase(start_);
  } else {
    descent_.emplace(
        &search_, start_, StartRadius(search_),
        OpensDamped(search_) ? PhaseKind::DAMPED : PlanPhases(search_).front());
  }
}

void AutomaticRule::BeginNoisyPhase(const Sample& from) {
  noisy_phase_ = MakePhase(PlanPhases(search_).front(), &search_, from,
                           StartRadius(search_));
}

StepReport AutomaticRule::StepThroughNoise() {
  PhaseReport report;
  for (int i = StepsPerIteration(PlanPhases(search_).front()); i > 0; --i) {
    report = noisy_phase_->Step();
  }
  if ((report.exhausted || search_.averaging.is_at_floor()) &&
      !search_.restarts) {
    report.step.convergence = kNoiseFloor;
  } else if (report.exhausted) {
    BeginNoisyPhase(noisy_phase_->current());
  }
  return report.step;
}

bool AutomaticRule::IsRestartFutile(const PhaseReport& report) const {
  const double excess = descent_->lowest().cost - *incumbent_cost_;
  const double size = std::abs(*incumbent_cost_);
  return descent_->num_phases_ended() > 0 ||
         (excess < kTieAbove * size &&
          excess - report.promised_decrease > -kTieBelow * size);
}

void AutomaticRule::Settle() {
  Evaluator* const evaluator = search_.evaluator;
  const Sample settled = evaluator->best();
  // Noise that is rare or coarse may not have shown at the start.
  if (const Sample again = evaluator->Evaluate(settled.x);
      again.ok() && DifferAtRandom(settled.values, again.values) &&
      std::abs(again.cost - settled.cost) > kExactFit * std::abs(start_.cost)) {
    search_.survey.NoteRandomNoise();
    BeginNoisyPhase(again);
    return;
  }
  const bool was_restart =
      std::exchange(incumbent_cost_, std::nullopt).has_value();
  if (was_restart) {
    if (num_restarts_ % kPolishEvery == 0) {
      DescendFromBest(kStartRadius, 1);
    } else {
      Restart();
    }
    return;
  }
  const bool is_confirmed = Confirm(settled);
  settled_cost_ = settled.cost;
  if (!is_confirmed) {
    return;
  }
  PutIdleBack();
  if (!search_.restarts) {
    has_converged_ = true;
    return;
  }
  const bool is_exact =
      evaluator->objective().kind() != Objective::Kind::SCALAR &&
      std::abs(settled.cost) <= kExactFit * start_.cost;
  if (is_exact || search_.is_sparse()) {
    DescendFromBest(kStartRadius, search_.is_sparse() ? 0 : 1);
  } else {
    Restart();
  }
}

// Begins another descent unless the evidence is enough.
bool AutomaticRule::Confirm(const Sample& settled) {
  Evaluator* const evaluator = search_.evaluator;
  Survey& survey = search_.survey;
  const bool is_smooth = survey.roughness().IsSmooth();
  const bool is_trusted = is_smooth && descent_->is_vouched_for();
  const bool has_gained =
      !settled_cost_ ||
      *settled_cost_ - settled.cost >
          search_.tolerances.WorthHaving() * std::abs(settled.cost);
  bool is_rough = false;
  if (has_gained && (is_smooth || search_.is_sparse()) &&
      !(search_.restarts && !search_.is_sparse() && !OpensDamped(search_))) {
    is_rough = survey.Examine(settled, is_trusted || !search_.is_sparse()
                                           ? survey.doubts()
                                           : Vector::Ones(search_.dimension()));
  }
  double radius = kStartRadius;
  if (!search_.is_sparse() && (!is_trusted || search_.restarts)) {
    const WiderProbe probe = ProbeWider(&search_);
    if (!probe.evaluated) {
      throw Stop{TerminationType::NO_CONVERGENCE, kNothingEvaluates};
    }
    radius = std::max(probe.radius, radius);
  } else if (has_gained) {
    ProbeIdleTogether(&search_);
  }
  if (descent_->IsProgress(settled, evaluator->best())) {
    DescendFromBest(search_.is_sparse() ? 0.0 : radius,
                    search_.is_sparse() ? 0 : 1);
    return false;
  }
  if (is_rough && search_.setup.shape->elimination() != nullptr) {
    descent_.emplace(&search_, evaluator->best(), 0.0, PhaseKind::WIDE_DAMPED);
    return false;
  }
  return true;
}

// Wide probes mix the coordinates, and so carry along those that change
// nothing.
void AutomaticRule::PutIdleBack() {
  Evaluator* const evaluator = search_.evaluator;
  const Vector back = search_.survey.idle().cwiseProduct(
      PerCoordinate(search_.domain(), start_.x) -
      PerCoordinate(search_.domain(), evaluator->best().x));
  Vector x = evaluator->best().x;
  for (Index j = 0; j < back.size(); ++j) {
    if (back[j] != 0.0) {
      const int i = search_.domain().parameter_of(j);
      x[i] = start_.x[i];
    }
  }
  if (back.any()) {
    evaluator->Prefer(evaluator->Evaluate(x));
  }
}

void AutomaticRule::Restart() {
  Evaluator* const evaluator = search_.evaluator;
  const Sample base = ++num_restarts_ % 2 == 1 ? start_ : evaluator->best();
  const double best_cost = evaluator->best().cost;
  Sample next = evaluator->Probe(
      base.x, Vector(kRestartSpread *
                     search_.random.NormalVector(search_.dimension())
                         .cwiseProduct(search_.survey.scales().At(base.x))));
  incumbent_cost_ = best_cost;
  descent_.emplace(&search_, next.ok() ? next : base, kStartRadius,
                   PlanPhases(search_).front());
}

void AutomaticRule::DescendFromBest(double radius, size_t first_phase) {
  const std::vector<PhaseKind> plan = PlanPhases(search_);
  descent_.emplace(&search_, search_.evaluator->best(), radius,
                   plan[first_phase % plan.size()]);
}

}  // namespace ozd::internal
