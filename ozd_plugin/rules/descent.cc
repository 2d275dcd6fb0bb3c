#include "ozd_plugin/rules/descent.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/rules/wider_probe.h"

namespace ozd::internal {
namespace {

// A model vouches for a point if it promises less than this many tolerances, or
// than these floors, which allow for the error of its differences.
constexpr double kPromiseMargin = 10.0;
constexpr double kMinPromisedDecrease = 1e-10;
constexpr double kMinPromisedDistance = 1e-7;

constexpr double kMinHandOverRadius = 1e-4;

// A phase is crawling, along a kink or the edge of a hole, if its gain over one
// patience is below this share of the cost and yet is not dying away: it is
// above this share of the gain before. The next phase then starts wide again.
constexpr double kCrawlGain = 1e-3;
constexpr double kCrawlPersistence = 0.5;

}  // namespace

Descent::Descent(Search* search, Sample start, double radius, PhaseKind first)
    : search_(search),
      plan_(PlanPhases(*search)),
      kind_(first),
      radius_(radius),
      first_cost_(start.cost),
      lowest_(std::move(start)) {}

void Descent::StartPhase() {
  phase_ = MakePhase(kind_, search_, lowest_, radius_);
  phase_start_ = {lowest_.x, {}, lowest_.cost};
  phase_lowest_ = {};
  num_idle_iterations_ = window_size_ = 0;
  last_window_gain_ = kInfinity;
}

PhaseReport Descent::Step() {
  if (!phase_) {
    StartPhase();
  }
  // A phase that may go uphill is judged on its own path, not against its
  // start.
  const Sample before = phase_lowest_.ok() ? phase_lowest_ : phase_start_;
  const double best_cost = search_->evaluator->best().cost;
  PhaseReport report;
  for (int i = 0; i < StepsPerIteration(kind_) && !report.exhausted; ++i) {
    report = phase_->Step();
    if (phase_->current().cost < phase_lowest_.cost) {
      phase_lowest_ = {phase_->current().x, {}, phase_->current().cost};
      if (phase_lowest_.cost < lowest_.cost) {
        lowest_ = phase_->current();
      }
    }
  }
  if (search_->evaluator->best().cost <
      std::min(best_cost, lowest_.cost)) {  // A probe.
    lowest_ = search_->evaluator->best();
  }

  const bool is_idle = kind_ != PhaseKind::DAMPED &&
                       (!IsProgress(before, phase_lowest_) || IsLevel(report));
  num_idle_iterations_ = is_idle ? num_idle_iterations_ + 1 : 0;
  if (report.exhausted || num_idle_iterations_ >= Patience(kind_) ||
      IsCrawling()) {
    EndPhase(report);
  }
  return report;
}

void Descent::EndPhase(const PhaseReport& report) {
  const bool is_planned = std::count(plan_.begin(), plan_.end(), kind_) > 0;
  num_stalled_phases_ = !is_planned ? 0
                        : IsProgress(phase_start_, lowest_)
                            ? 1
                            : num_stalled_phases_ + 1;
  is_vouched_for_ = report.is_stationary || IsStationary(report);
  is_settled_ = num_stalled_phases_ >= plan_.size() || is_vouched_for_;
  num_phases_ended_ += is_planned || is_settled_ ? 1 : 0;
  // What it could not reach is no further off than its model said.
  if (kind_ == PhaseKind::DAMPED) {
    radius_ = std::clamp(report.promised_distance, kMinHandOverRadius,
                         std::max(radius_, kMinHandOverRadius));
  }
  kind_ = is_planned ? plan_[(std::find(plan_.begin(), plan_.end(), kind_) -
                              plan_.begin() + 1) %
                             plan_.size()]
                     : plan_.front();
  // The probes so far were too coarse, unless they went by the Jacobian.
  if (search_->survey.scales().Shrink(lowest_.x) && !report.is_stationary) {
    is_settled_ = is_vouched_for_ = false;
    kind_ = plan_.front();
    num_stalled_phases_ = 0;
  }
  has_changed_phase_ = true;
  phase_.reset();
}

bool Descent::IsCrawling() {
  if (window_size_++ == 0) {
    window_first_cost_ = phase_lowest_.cost;
  }
  if (window_size_ <= Patience(kind_)) {
    return false;
  }
  window_size_ = 1;
  const double gain = std::exchange(window_first_cost_, phase_lowest_.cost) -
                      phase_lowest_.cost;
  return gain > kCrawlPersistence * std::exchange(last_window_gain_, gain) &&
         gain < kCrawlGain * std::min(std::abs(lowest_.cost),
                                      first_cost_ - lowest_.cost);
}

bool Descent::IsLevel(const PhaseReport& report) const {
  return report.step.gradient_max_norm <= search_->tolerances.gradient;
}

bool Descent::IsProgress(const Sample& from, const Sample& to) const {
  return from.cost - to.cost >
             search_->tolerances.function * std::abs(from.cost) &&
         !AreClose(
             search_->domain(), from.x, to.x,
             search_->tolerances.parameter * search_->survey.scales().At(to.x));
}

bool Descent::IsStationary(const PhaseReport& report) {
  if (kind_ == PhaseKind::DAMPED) {
    return false;
  }
  const bool is_vouched_for =
      report.promised_decrease <=
          std::max(kPromiseMargin * search_->tolerances.function,
                   kMinPromisedDecrease) *
              std::abs(lowest_.cost) ||
      report.promised_distance <=
          std::max(kPromiseMargin * search_->tolerances.parameter,
                   kMinPromisedDistance) ||
      (report.promised_decrease < kInfinity && IsLevel(report));
  // BFGS takes a kink for a steep wall, and promises little beside it.
  return is_vouched_for &&
         (kind_ != PhaseKind::QUASI_NEWTON || LooksSmooth(search_, lowest_));
}

}  // namespace ozd::internal
