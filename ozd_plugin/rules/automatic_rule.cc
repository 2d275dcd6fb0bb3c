#include "ozd_plugin/rules/automatic_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/rules/quasi_newton_phase.h"
#include "ozd_plugin/rules/wider_probe.h"

namespace ozd::internal {
namespace {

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

}  // namespace

double AutomaticRule::Bytes(const Domain& domain, const Objective& objective) {
  const Index dimension = std::max(domain.dimension(), 1);
  const double n = domain.num_parameters();
  const double m = objective.num_values();
  const auto probes =
      static_cast<double>(std::min(dimension, ProbesAtATime(dimension)));
  const auto pairs =
      static_cast<double>(QuasiNewtonPhase::MaxNumPairs(dimension));
  return sizeof(double) * ((8.0 * probes + 20.0) * (n + m) + 2.0 * pairs * n);
}

AutomaticRule::AutomaticRule(Evaluator* evaluator, const Options& options,
                             const Tolerances& tolerances, Sample start)
    : search_{evaluator,
              Random(options.seed),
              Scales(evaluator->domain(), start.x, options.scales),
              {},
              Averaging(evaluator)},
      tolerances_(tolerances),
      start_(std::move(start)) {}

const Sample* AutomaticRule::Estimate() const {
  return noisy_phase_               ? &noisy_phase_->current()
         : search_.roughness.random ? &start_
                                    : nullptr;
}

StepReport AutomaticRule::Step() {
  if (!descent_ && !noisy_phase_) {
    Prepare();
  }
  if (noisy_phase_) {
    return StepThroughNoise();
  }
  const PhaseReport report = descent_->Step();
  if (incumbent_cost_ && descent_->lowest().cost < *incumbent_cost_) {
    incumbent_cost_.reset();
  }
  if (descent_->is_settled() || (incumbent_cost_ && IsRestartFutile(report))) {
    Settle();
  }
  return report.step;
}

void AutomaticRule::Prepare() {
  Evaluator* const evaluator = search_.evaluator;
  search_.scales.Calibrate(evaluator, start_, &search_.random);
  const Vector scales = search_.scales.At(start_.x);
  search_.roughness =
      MeasureRoughness(evaluator, start_, scales, &search_.random);
  if (search_.dimension() >= kMinBalancedDimension &&
      evaluator->objective().kind() == Objective::Kind::SCALAR &&
      search_.scales.IsUneven()) {
    const bool fine = search_.roughness.AllowsFineProbes();
    const Vector reach = search_.scales.Reach(
        start_.x, fine ? search_.roughness.FineRadius() : kStartRadius);
    const Sample center = CenterInsideBounds(evaluator, start_, reach);
    search_.scales.Balance(
        GradientProbe(evaluator, nullptr)
            .Probe(center, reach,
                   fine ? Differences::FORWARD : Differences::CENTRAL,
                   &search_.random)
            .slopes.cwiseQuotient(reach));
  }
  if (search_.roughness.random) {
    BeginNoisyPhase(start_);
  } else {
    const double radius =
        std::max(kStartRadius, 3.0 * search_.roughness.resolution);
    descent_.emplace(&search_, tolerances_, start_, radius, 0);
  }
}

void AutomaticRule::BeginNoisyPhase(const Sample& from) {
  noisy_phase_ =
      MakePhase(PlanPhases(search_).front(), &search_, from, kStartRadius);
}

StepReport AutomaticRule::StepThroughNoise() {
  PhaseReport report;
  for (int i = StepsPerIteration(PlanPhases(search_).front()); i > 0; --i) {
    report = noisy_phase_->Step();
  }
  if ((report.exhausted || search_.averaging.is_at_floor()) &&
      !tolerances_.AllZero()) {
    throw Stop{TerminationType::CONVERGENCE, kNoiseFloor};
  }
  if (report.exhausted) {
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
    search_.roughness.random = true;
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
  const WiderProbe probe = ProbeWider(&search_);
  if (!probe.evaluated) {
    throw Stop{TerminationType::NO_CONVERGENCE, kNothingEvaluates};
  }
  const bool is_exact =
      evaluator->objective().kind() != Objective::Kind::SCALAR &&
      std::abs(settled.cost) <= kExactFit * start_.cost;
  if (descent_->IsProgress(settled, evaluator->best())) {
    DescendFromBest(std::max(probe.radius, kStartRadius), 1);
  } else if (tolerances_.AllZero() && is_exact) {
    DescendFromBest(kStartRadius, 1);
  } else if (tolerances_.AllZero()) {
    Restart();
  } else {
    throw Stop{TerminationType::CONVERGENCE, kConverged};
  }
}

void AutomaticRule::Restart() {
  Evaluator* const evaluator = search_.evaluator;
  const Sample base = ++num_restarts_ % 2 == 1 ? start_ : evaluator->best();
  const double best_cost = evaluator->best().cost;
  Sample next = evaluator->Probe(
      base.x,
      Vector(kRestartSpread * search_.random.NormalVector(search_.dimension())
                                  .cwiseProduct(search_.scales.At(base.x))));
  incumbent_cost_ = best_cost;
  descent_.emplace(&search_, tolerances_, next.ok() ? next : base, kStartRadius,
                   0);
}

void AutomaticRule::DescendFromBest(double radius, size_t first_phase) {
  descent_.emplace(&search_, tolerances_, search_.evaluator->best(), radius,
                   first_phase);
}

}  // namespace ozd::internal
