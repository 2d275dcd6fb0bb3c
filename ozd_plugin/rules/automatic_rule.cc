#include "ozd_plugin/rules/automatic_rule.h"

#include <algorithm>
#include <cstdio>
#include <utility>

#include "ozd_plugin/rules/frame_phase.h"
#include "ozd_plugin/rules/quasi_newton_phase.h"
#include "ozd_plugin/rules/residual_phase.h"

namespace ozd::internal {
namespace {

constexpr double kTrustRadius = 1.0;
constexpr double kFrameRadius = 0.1;
constexpr int kPlan = 0;
constexpr int kWindow = 4;
constexpr double kWindowPerDim = 0.0;
constexpr double kSlow = 1e-7;
constexpr int kTrace = 0;
constexpr double kRestartSpread = 0.5;
constexpr double kCycleGain = 1e-3;

}  // namespace

double AutomaticRule::Bytes(const Domain&, const Objective&) { return 0; }

AutomaticRule::AutomaticRule(Evaluator* evaluator, const Options& options,
                             const Tolerances& tolerances, Sample start)
    : search_{evaluator,
              Random(options.seed),
              Scales(evaluator->domain(), start.x, options.scales),
              {}},
      tolerances_(tolerances),
      start_(std::move(start)) {}

const Sample* AutomaticRule::Estimate() const {
  return search_.roughness.random && phase_ ? &phase_->current() : nullptr;
}

void AutomaticRule::StartCycle(const Sample& from) {
  const bool squares =
      search_.evaluator->objective().kind() != Objective::Kind::SCALAR;
  const bool fine = search_.roughness.AllowsFineProbes();
  plan_.clear();
  if (squares) {
    if (fine) plan_.push_back(Kind::FINE_RESIDUAL);
    plan_.push_back(Kind::WIDE_RESIDUAL);
    plan_.push_back(Kind::FRAME);
  } else if (kPlan == 0) {
    if (fine) plan_.push_back(Kind::QUASI_NEWTON);
    plan_.push_back(Kind::FRAME);
    plan_.push_back(Kind::DILATING);
  } else if (kPlan == 1) {
    plan_.push_back(Kind::FRAME);
  } else if (kPlan == 2) {
    plan_.push_back(search_.roughness.random ? Kind::FRAME : Kind::DILATING);
  } else if (kPlan == 3) {
    plan_.push_back(fine ? Kind::QUASI_NEWTON : Kind::FRAME);
  }
  cycle_best_ = from;
  cycle_start_cost_ = from.cost;
  StartPhase(from);
}

void AutomaticRule::StartPhase(const Sample& from) {
  kind_ = plan_.front();
  plan_.pop_front();
  history_.clear();
  phase_best_ = kInfinity;
  phase_start_cost_ = from.cost;
  switch (kind_) {
    case Kind::FINE_RESIDUAL:
      phase_ = std::make_unique<ResidualPhase>(
          &search_, from, Differences::FORWARD, kTrustRadius);
      break;
    case Kind::WIDE_RESIDUAL:
      phase_ = std::make_unique<ResidualPhase>(
          &search_, from, Differences::CENTRAL, kTrustRadius);
      break;
    case Kind::QUASI_NEWTON:
      phase_ = std::make_unique<QuasiNewtonPhase>(&search_, from);
      break;
    case Kind::FRAME:
      phase_ = std::make_unique<FramePhase>(&search_, from, kFrameRadius,
                                            FrameMode::MONOTONE);
      break;
    case Kind::DILATING:
      phase_ = std::make_unique<FramePhase>(&search_, from, kFrameRadius,
                                            FrameMode::DILATING);
      break;
  }
}

StepReport AutomaticRule::Step() {
  if (!phase_) {
    search_.scales.Calibrate(search_.evaluator, start_);
    search_.roughness =
        MeasureRoughness(search_.evaluator, start_, search_.scales.At(start_.x),
                         &search_.random);
    StartCycle(start_);
  }
  const PhaseReport report = phase_->Step();
  const Sample& current = phase_->current();
  if (kTrace)
    printf(
        "kind %d evals %ld cost %.10g radius %.2g promised %.2g res %.2g rep "
        "%d\n",
        int(kind_), search_.evaluator->num_evaluations(), current.cost,
        report.step.radius, report.promised_decrease,
        search_.roughness.resolution, search_.evaluator->num_repeats());
  if (search_.roughness.random) return report.step;
  if (current.cost < cycle_best_.cost) cycle_best_ = current;
  phase_best_ = std::min(phase_best_, current.cost);
  history_.push_back(phase_best_);
  const size_t window = kind_ == Kind::DILATING ? 20
                        : kind_ == Kind::FRAME  ? 10
                                                : kWindow;
  bool slow = false;
  if (history_.size() > window) {
    slow = history_.front() - history_.back() <= kSlow * std::abs(phase_best_);
    history_.pop_front();
  }
  if (report.exhausted || slow) {
    const bool stationary =
        (kind_ == Kind::FINE_RESIDUAL || kind_ == Kind::QUASI_NEWTON) &&
        report.promised_decrease <= kSlow * std::abs(phase_best_);
    EndPhase(stationary);
  }
  return report.step;
}

void AutomaticRule::EndPhase(bool stationary) {
  const Sample from = cycle_best_;
  if (!plan_.empty() && !stationary) {
    StartPhase(from);
    return;
  }
  if (!stationary &&
      cycle_start_cost_ - from.cost > kCycleGain * std::abs(from.cost)) {
    StartCycle(from);
    return;
  }
  ++num_restarts_;
  const Sample& base = num_restarts_ % 2 ? start_ : search_.evaluator->best();
  Sample next = search_.evaluator->Probe(
      base.x,
      Vector(kRestartSpread * search_.random.NormalVector(search_.dimension())
                                  .cwiseProduct(search_.scales.At(base.x))));
  StartCycle(next.ok() ? next : base);
}

}  // namespace ozd::internal
