#include "ozd_plugin/control/descent.h"

#include <utility>

#include "ozd_plugin/phases/line_search.h"

namespace ozd::internal {
namespace {

// A model certifies a point if it promises less than this many tolerances, or
// than these floors, which allow for the error of its differences.
constexpr double kPromiseMargin = 10.0;
constexpr double kClaimMargin = 0.1;  // While its steps still gain.
constexpr double kMinPromisedDecrease = 1e-10;
constexpr double kMinPromisedDistance = 1e-7;

// A phase runs this many Jacobians' worth far from the survey before a new
// survey interrupts it.
constexpr int kJacobiansPerSurvey = 50;

// So many failures are more likely a wall than mishaps.
constexpr double kWallFailureShare = 0.1;

// A phase is crawling, along a kink or the edge of a hole, if its gain over one
// patience is not worth having and yet is not dying away: it is above this
// share of the gain before. The next phase then starts wide again.
constexpr double kCrawlPersistence = 0.5;

// The Newton frame may zigzag down a kink for ever, with gains that count.
constexpr int kMaxFrameIterations = 100;

// On a rough cost, a smaller share of what is worth a descent is no progress.
constexpr double kProgressShare = 0.1;

// Averaging goes on while it gains this share of the total decrease, for up to
// so many windows.
constexpr double kHiddenShare = 3e-5;
constexpr int kMaxWindows = 3;
// Under noise, iterations in a row that neither gain nor average more.
constexpr int kMaxJammedIterations = 20;

}  // namespace

Descent::Descent(Search* search, Plan plan)
    : search_(search),
      plan_(std::move(plan)),
      lowest_(std::move(plan_.start)) {}

void Descent::StartPhase() {
  // A minimum lies about two deviations deep in its ripple.
  search_->averaging.Reset(kind() == PhaseKind::SMOOTHING
                               ? search_->ripples->height / kLikelyErrors
                               : 0.0);
  phase_ = EntryOf(kind()).make(
      search_,
      {lowest_,
       plan_.scales.size() > 0 ? plan_.scales
                               : search_->survey.scales().SteadyAt(lowest_.x),
       plan_.radius, plan_.attempt});
  phase_start_ = {lowest_.x, {}, lowest_.cost};
  count_in_range_ = search_->evaluator->num_evaluations();
  failures_at_start_ = search_->evaluator->num_failures();
  phase_lowest_ = {};
  num_iterations_ = num_idle_iterations_ = window_size_ = 0;
  last_window_gain_ = kInfinity;
  jam_ = {};
}

StepReport Descent::FirstGradient() {
  const ScopedPhase phase(search_->evaluator, EntryOf(kind()).name);
  StartPhase();
  return phase_->FirstGradient();
}

PhaseReport Descent::Step() {
  const ScopedPhase phase(search_->evaluator, EntryOf(kind()).name);
  if (!phase_) {
    StartPhase();
  }
  // A phase that may go uphill is judged on its own path, not against its
  // start.
  const Sample before = phase_lowest_.ok() ? phase_lowest_ : phase_start_;
  const double best_cost = search_->evaluator->best().cost;
  // Under noise or among ripples, the lowest point is only the luckiest, and
  // under constraints it may be infeasible.
  const bool goes_uphill = search_->is_random() ||
                           kind() == PhaseKind::SMOOTHING || IsExplicit(kind());
  PhaseReport report;
  for (int i = 0; i < EntryOf(kind()).steps_per_iteration && !report.exhausted;
       ++i) {
    report = phase_->Step();
    const Sample& current = phase_->current();
    if (search_->is_random() || current.cost < phase_lowest_.cost) {
      phase_lowest_.x = current.x;
      phase_lowest_.cost = current.cost;
    }
    if (goes_uphill || current.cost < lowest_.cost) {
      lowest_ = current;
    }
  }
  if (const Sample& best = search_->evaluator->best();
      !goes_uphill && best.cost < std::min(best_cost, lowest_.cost)) {
    lowest_ = best;  // It was a probe.
  }
  state_ = Judge(before, report);
  if (state_ != State::RUNNING && kind() == PhaseKind::R_ALGORITHM &&
      phase_lowest_.ok()) {
    Sample found = SearchThrough(
        search_->evaluator, lowest_,
        lowest_.x == phase_start_.x ? phase_lowest_ : phase_start_);
    lowest_ = found.cost < lowest_.cost ? std::move(found) : lowest_;
  }
  if (state_ != State::RUNNING && index_ + 1 < plan_.phases.size()) {
    ++index_;
    phase_.reset();
    state_ = State::RUNNING;
  }
  return report;
}

Descent::State Descent::Judge(const Sample& before, const PhaseReport& report) {
  if (!report.exhausted && HasLeftTheSurveyBehind()) {
    return State::OUTDATED;
  }
  const bool is_within_error = is_within_error_ = IsWithinError(report);
  if (!report.exhausted && !(is_within_error && !search_->is_random()) &&
      !HasStalled(before, report)) {
    // L-BFGS would go on to its last digits, and then try central differences.
    const bool claims =
        kind() == PhaseKind::LBFGS && PromisesLittle(report, kClaimMargin) &&
        !search_->restarts && plan_.phases.size() == 1 && num_claims_++ == 0;
    return claims ? State::CLAIMING : State::RUNNING;
  }
  const bool is_stationary =
      search_->is_random()
          ? is_within_error || (report.promised_decrease < kInfinity &&
                                !search_->IsLostInNoise(lowest_))
          : is_within_error || PromisesLittle(report, kPromiseMargin);
  return report.is_stationary || is_stationary ? State::STATIONARY
                                               : State::STALLED;
}

// For good: a parameter that passes through zero is soon back in range.
bool Descent::HasLeftTheSurveyBehind() {
  if (KeepsUpWithThePoint(kind()) || search_->restarts ||
      (kind() == PhaseKind::CMA_ES && search_->is_random())) {
    return false;
  }
  const Evaluator& evaluator = *search_->evaluator;
  const bool may_be_walled =
      search_->survey.Any(Survey::Trait::WALLED) ||
      kWallFailureShare * static_cast<double>(evaluator.num_evaluations() -
                                              count_in_range_) <
          static_cast<double>(evaluator.num_failures() - failures_at_start_);
  // Noisy slopes have learned little that they could lose, and are stuck at a
  // wall.
  const bool is_random = search_->is_random();
  if (!search_->survey.HasMovedFar(lowest_.x) &&
      !(is_random && may_be_walled)) {
    count_in_range_ = is_random ? count_in_range_ : evaluator.num_evaluations();
    return false;
  }
  return evaluator.num_evaluations() - count_in_range_ >
         kJacobiansPerSurvey * evaluator.num_repeats() *
             (search_->setup.shape->sparsity().NumDirections() + 1);
}

// Only wide probes see through rounding.
bool Descent::IsWithinError(const PhaseReport& report) const {
  return (kind() == PhaseKind::WIDE_GAUSS_NEWTON ||
          kind() == PhaseKind::WIDE_LEVENBERG_MARQUARDT) &&
         !search_->is_curved() &&
         report.promised_decrease < search_->Uncertainty(lowest_);
}

bool Descent::HasStalled(const Sample& before, const PhaseReport& report) {
  const int patience = EntryOf(kind()).patience;
  if (patience == 0) {
    return false;
  }
  const Tolerances& tolerances = search_->tolerances;
  const auto has_idled = [&](bool is_idle) {
    num_idle_iterations_ = is_idle ? num_idle_iterations_ + 1 : 0;
    return num_idle_iterations_ >= patience;
  };
  if (!search_->is_random()) {
    return has_idled(!IsProgress(before, phase_lowest_) ||
                     report.step.gradient_max_norm <=
                         tolerances.gradient *
                             std::min(search_->Level(before.cost), 1.0)) ||
           IsCrawling() ||
           (kind() == PhaseKind::NEWTON_FRAME &&
            ++num_iterations_ > kMaxFrameIterations);
  }
  const bool stands_still =
      before.x != phase_lowest_.x &&
      AreClose(search_->domain(), before.x, phase_lowest_.x,
               tolerances.parameter * search_->survey.scales().At(before.x));
  const bool promises_little =
      search_->Settles() &&
      report.promised_decrease <
          std::max(search_->Uncertainty(lowest_), search_->Negligible(lowest_));
  return has_idled(stands_still || promises_little) || IsJammed() ||
         (!search_->restarts && HasAveragedEnough()) ||
         (search_->averaging.has_seen_tails() &&
          kind() == PhaseKind::NEWTON_FRAME);
}

// At a kink a model may go on promising more than the noise hides, so that its
// steps fail and the averaging never grows.
bool Descent::IsJammed() {
  const Averaging& averaging = search_->averaging;
  if (averaging.repeats() > jam_.repeats ||
      lowest_.cost < jam_.cost - kLikelyErrors * averaging.cost_noise()) {
    jam_ = {lowest_.cost, averaging.repeats()};
  }
  return ++jam_.num_iterations > kMaxJammedIterations;
}

// The window is a doubling of the repeats, and most of the phase's evaluations.
bool Descent::HasAveragedEnough() {
  const Averaging& averaging = search_->averaging;
  const double enough = search_->Settles() ? kSettledRepeats : kFloorRepeats;
  if (averaging.repeats() < std::ldexp(enough, window_size_ - 1)) {
    return false;
  }
  const double gain =
      std::exchange(window_first_cost_, lowest_.cost) - lowest_.cost;
  const bool gains =
      window_size_++ == 0 ||
      gain > std::max(averaging.cost_noise(),
                      kHiddenShare * (search_->top_cost - lowest_.cost));
  return !gains || window_size_ > kMaxWindows;
}

bool Descent::IsCrawling() {
  if (window_size_++ == 0) {
    window_first_cost_ = phase_lowest_.cost;
  }
  if (window_size_ <= EntryOf(kind()).patience) {
    return false;
  }
  window_size_ = 1;
  const double gain = std::exchange(window_first_cost_, phase_lowest_.cost) -
                      phase_lowest_.cost;
  return gain > kCrawlPersistence * std::exchange(last_window_gain_, gain) &&
         gain < search_->Worth(lowest_);
}

bool Descent::IsProgress(const Sample& from, const Sample& to) const {
  // Fine phases still finish the ripple that they are in.
  const bool is_rough =
      search_->Settles() || (search_->ripples && kind() != PhaseKind::LBFGS &&
                             kind() != PhaseKind::FINE_GAUSS_NEWTON);
  return from.cost - to.cost >
             std::max(
                 search_->Tolerance(to.cost),
                 is_rough ? kProgressShare * search_->Worth(lowest_) : 0.0) &&
         !AreClose(
             search_->domain(), from.x, to.x,
             search_->tolerances.parameter * search_->survey.scales().At(to.x));
}

bool Descent::PromisesLittle(const PhaseReport& report, double margin) const {
  return EntryOf(kind()).patience > 0 &&
         (report.promised_decrease <=
              std::max(margin * search_->Tolerance(lowest_.cost),
                       kMinPromisedDecrease * search_->Level(lowest_.cost)) ||
          report.promised_distance <=
              std::max(margin * search_->tolerances.parameter,
                       kMinPromisedDistance));
}

}  // namespace ozd::internal
