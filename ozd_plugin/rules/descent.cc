#include "ozd_plugin/rules/descent.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/rules/wider_probe.h"

namespace ozd::internal {
namespace {

// Tolerances below these are within rounding error of the arithmetic.
constexpr double kMinFunctionTolerance = 1e-14;
constexpr double kMinParameterTolerance = 1e-15;

// A model vouches for a point if it promises less than this many tolerances, or
// than these floors, which allow for the error of its differences.
constexpr double kPromiseMargin = 10.0;
constexpr double kMinPromisedDecrease = 1e-10;
constexpr double kMinPromisedDistance = 1e-7;

// A phase is crawling, along a kink or the edge of a hole, if its gain over one
// patience is below this share of the cost and yet is not dying away: it is
// above this share of the gain before. The next phase then starts wide again.
constexpr double kCrawlGain = 1e-3;
constexpr double kCrawlPersistence = 0.5;

}  // namespace

Descent::Descent(Search* search, const Tolerances& tolerances, Sample start,
                 double radius, size_t first_phase)
    : search_(search),
      tolerances_{std::max(tolerances.function, kMinFunctionTolerance),
                  tolerances.gradient,
                  std::max(tolerances.parameter, kMinParameterTolerance)},
      plan_(PlanPhases(*search)),
      position_(first_phase),
      radius_(radius),

      first_cost_(start.cost),
      lowest_(std::move(start)) {
  StartPhase();
}

void Descent::StartPhase() {
  phase_ = MakePhase(kind(), search_, lowest_, radius_);
  phase_start_ = lowest_;
  phase_lowest_ = {};
  num_idle_iterations_ = window_size_ = 0;
  last_window_gain_ = kInfinity;
}

PhaseReport Descent::Step() {
  // A phase that may go uphill is judged on its own path, not against its
  // start.
  const Sample before = phase_lowest_.ok() ? phase_lowest_ : phase_start_;
  const double best_cost = search_->evaluator->best().cost;
  PhaseReport report;
  for (int i = 0; i < StepsPerIteration(kind()) && !report.exhausted; ++i) {
    report = phase_->Step();
    if (phase_->current().cost < phase_lowest_.cost) {
      phase_lowest_ = phase_->current();
    }
  }
  if (search_->evaluator->best().cost < best_cost) {  // It may be a probe.
    lowest_ = search_->evaluator->best();
  } else if (phase_lowest_.cost < lowest_.cost) {
    lowest_ = phase_lowest_;
  }

  const bool is_idle = !IsProgress(before, phase_lowest_) || IsLevel(report);
  num_idle_iterations_ = is_idle ? num_idle_iterations_ + 1 : 0;
  if (report.exhausted || num_idle_iterations_ >= Patience(kind()) ||
      IsCrawling()) {
    EndPhase(report);
  }
  return report;
}

void Descent::EndPhase(const PhaseReport& report) {
  num_stalled_phases_ =
      IsProgress(phase_start_, lowest_) ? 1 : num_stalled_phases_ + 1;
  is_settled_ = num_stalled_phases_ >= plan_.size() || IsStationary(report);
  ++num_phases_ended_;
  ++position_;
  if (search_->scales.Shrink(
          lowest_.x)) {  // The probes so far were too coarse.
    is_settled_ = false;
    position_ = num_stalled_phases_ = 0;
  }
  StartPhase();
}

bool Descent::IsCrawling() {
  if (window_size_++ == 0) {
    window_first_cost_ = phase_lowest_.cost;
  }
  if (window_size_ <= Patience(kind())) {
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
  return report.step.gradient_max_norm <= tolerances_.gradient;
}

bool Descent::IsProgress(const Sample& from, const Sample& to) const {
  return from.cost - to.cost > tolerances_.function * std::abs(from.cost) &&
         !AreClose(search_->domain(), from.x, to.x,
                   tolerances_.parameter * search_->scales.At(to.x));
}

bool Descent::IsStationary(const PhaseReport& report) {
  const bool is_vouched_for =
      report.promised_decrease <=
          std::max(kPromiseMargin * tolerances_.function,
                   kMinPromisedDecrease) *
              std::abs(lowest_.cost) ||
      report.promised_distance <=
          std::max(kPromiseMargin * tolerances_.parameter,
                   kMinPromisedDistance) ||
      (report.promised_decrease < kInfinity && IsLevel(report));
  // BFGS takes a kink for a steep wall, and promises little beside it.
  return is_vouched_for &&
         (kind() != PhaseKind::QUASI_NEWTON || LooksSmooth(search_, lowest_));
}

}  // namespace ozd::internal
