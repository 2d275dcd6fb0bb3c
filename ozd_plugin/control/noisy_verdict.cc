#include "ozd_plugin/control/noisy_verdict.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/recovery/cma_es_phase.h"
#include "ozd_plugin/phases/scalar/fitted_phase.h"

namespace ozd::internal {
namespace {

using Trait = Survey::Trait;

// The most descents in a row that may gain nothing.
constexpr int kMaxFruitlessDescents = 3;

// The share of a budget that is kept for the last draws.
constexpr std::int64_t kReserveDivisor = 100;

}  // namespace

std::int64_t NoisyVerdict::Reserve() const {
  return std::clamp<std::int64_t>(
      search_->evaluator->budget() / kReserveDivisor, 2, 400);
}

// A global search saves the survey for later, as does any while the noise is
// faint.
Plan NoisyVerdict::FirstPlan() {
  const Sample& start = search_->start;
  const bool is_faint = search_->survey.roughness().errors.norm() <
                        kSmallGain * start.values.norm();
  if (search_->is_sparse() || !(search_->restarts || is_faint)) {
    return Begin(start.x);
  }
  search_->evaluator->set_reserve(Reserve());
  estimate_ = start;
  if (search_->HasHeavyNoise(estimate_) && CanRecover()) {
    return Recover();
  }
  Plan slopes = PlanDescent(*search_);
  // Far from the bottom, the noise is small beside what a step gains.
  if (FittedPhase::Suits(*search_)) {
    slopes.opening = {PhaseKind::FITTED};
  }
  return slopes;
}

Plan NoisyVerdict::Begin(const Vector& x) {
  search_->evaluator->set_reserve(Reserve());
  draws_.emplace(x);
  draws_->Add(search_->evaluator, kNumDraws);
  estimate_ = search_->evaluator->best();
  StandAtDraws();
  search_->top_cost = estimate_.cost + search_->earlier_fall;
  RenewSurvey();
  return PlanAtEstimate();
}

std::optional<Plan> NoisyVerdict::Adopt(const Vector& x) {
  search_->averaging.Reset();
  Draws trial(x);
  Draws own(estimate_.x);
  if (!ProvesLower(search_->evaluator, &trial, &own, Evidence::CLEAR)) {
    return std::nullopt;
  }
  draws_ = std::move(trial);
  StandAtDraws();
  return PlanAtEstimate();
}

void NoisyVerdict::StandAtDraws() {
  if (Sample center = search_->survey.MeasureNoise(*draws_); center.ok()) {
    estimate_ = std::move(center);
  }
}

// Slopes go first, unless nothing can be made of them.
Plan NoisyVerdict::PlanAtEstimate() {
  const bool has_no_slopes = IsOnPlateau(*search_, estimate_) ||
                             search_->HasHeavyNoise(estimate_) ||
                             search_->survey.Having(Trait::WALLED).mean() > 0.5;
  return has_no_slopes && CanRecover() ? Recover() : PlanDescent(*search_);
}

// Returns whether the survey was much mistaken, or a lower point turned up.
bool NoisyVerdict::RenewSurvey() {
  Evaluator* const evaluator = search_->evaluator;
  Survey& survey = search_->survey;
  StandAtDraws();
  if (IsOnPlateau(*search_, estimate_)) {
    search_->top_cost = estimate_.cost;
  }
  const bool is_faint =
      survey.cost_noise() < kFaintNoise * std::max(std::abs(estimate_.cost),
                                                   search_->Fall(estimate_));
  evaluator->set_num_repeats(is_faint ? 1 : kMinDraws);
  const double fallen = search_->top_cost - estimate_.cost;
  const bool was_mistaken = survey.Renew(
      estimate_, Vector::Ones(search_->dimension()),
      fallen > 0.0
          ? std::min(fallen, std::abs(estimate_.cost))
          : std::min(std::abs(estimate_.cost), 1e2 * survey.cost_noise()),
      &search_->random);
  evaluator->set_num_repeats(1);
  surveyed_at_ = estimate_.x;
  Draws moved(search_->domain().Moved(estimate_.x, survey.best_steps()));
  const bool has_found_lower =
      survey.best_steps().any() && ProvesLower(evaluator, &moved, &*draws_);
  if (has_found_lower) {
    draws_ = std::move(moved);
    StandAtDraws();
  }
  return was_mistaken || has_found_lower;
}

bool NoisyVerdict::CanRecover() const {
  // A budget that is to be spent must not go to slopes that mean nothing.
  return (!is_cma_es_spent_ ||
          (search_->restarts && search_->HasHeavyNoise(estimate_))) &&
         CmaEsPhase::IsCalledFor(*search_, estimate_);
}

Plan NoisyVerdict::Recover() {
  Plan plan{{}, {PhaseKind::CMA_ES}};
  plan.attempt = std::min(num_fruitless_cma_es_runs_++, 1);
  // A run that has not yet left the noise behind has shown little by failing
  // once.
  is_cma_es_spent_ = plan.attempt > 0 || search_->top_cost - estimate_.cost >
                                             2.0 * search_->survey.cost_noise();
  return plan;
}

Ruling NoisyVerdict::Judge(const Descent& descent) {
  const Decision decision = Decide(Gather(descent));
  return decision.action == Action::RECOVER ? Ruling{{}, Recover()}
         : decision.action == Action::DESCEND
             ? Ruling{{}, PlanDescent(*search_)}
             : Conclusion(*search_, decision);
}

NoisyEvidence NoisyVerdict::Gather(const Descent& descent) {
  Evaluator* const evaluator = search_->evaluator;
  const Survey& survey = search_->survey;
  const bool was_cma_es = descent.kind() == PhaseKind::CMA_ES;
  const double scatter =
      search_->averaging.cost_noise() * std::sqrt(evaluator->num_repeats());
  search_->averaging.Reset();
  if (!draws_) {
    draws_.emplace(search_->start.x);
  }
  Draws draws(descent.lowest().x);
  draws.Add(evaluator, kNumDraws);
  const bool is_lower = ProvesLower(evaluator, &draws, &*draws_);
  const double cost_before = draws_->Typical().value;
  // Where the draws cannot tell, a Jacobian knows better than CMA-ES does. And
  // a point where the noise has ceased is on a plateau.
  const bool needs_proof =
      (was_cma_es && !search_->is_curved() && !survey.Any(Trait::WALLED) &&
       !IsOnPlateau(*search_, estimate_)) ||
      draws.IsSteady();
  if (is_lower || (!needs_proof && !ProvesLower(evaluator, &*draws_, &draws))) {
    draws_ = std::move(draws);
  }
  const double cost_at_survey = draws_->Typical().value;
  const double noise_before = survey.cost_noise();
  const bool was_surprised = RenewSurvey();
  if (search_->is_scalar() &&
      scatter > std::max(kClearErrors * survey.cost_noise(),
                         kFaintNoise * search_->Fall(estimate_))) {
    search_->averaging.NoteTails();
  }
  const double worth = kSmallGain * std::min(search_->top_cost - estimate_.cost,
                                             std::abs(estimate_.cost));
  const bool has_gained =
      (is_lower && cost_before - cost_at_survey > worth) ||
      (draws_->x() != surveyed_at_ && cost_at_survey - estimate_.cost > worth);
  num_fruitless_descents_ = has_gained ? 0 : num_fruitless_descents_ + 1;
  num_fruitless_cma_es_runs_ = has_gained ? 0 : num_fruitless_cma_es_runs_;

  // Each kind of descent is tried once from each survey. It measures its own
  // scales, and has nothing to learn from a survey that confirms them. But
  // CMA-ES narrows too soon along a wall, and noise that has died down uncovers
  // more.
  const bool has_news = was_surprised || descent.is_outdated();
  if (has_news || has_gained) {
    is_cma_es_spent_ = search_->Settles() && was_cma_es && !has_news &&
                       !survey.Any(Trait::WALLED) &&
                       kClearErrors * survey.cost_noise() > noise_before;
    are_slopes_spent_ =
        !was_cma_es && !has_news && descent.kind() != PhaseKind::AVERAGED;
  } else {
    are_slopes_spent_ = are_slopes_spent_ || !was_cma_es;
  }

  NoisyEvidence evidence;
  evidence.spends_budget = search_->restarts;
  // Noise that multiplies an exact fit could be followed to ever smaller costs.
  evidence.is_exact_fit = !survey.best_steps().any() &&
                          std::abs(estimate_.cost) + survey.cost_noise() <
                              search_->Negligible(estimate_);
  evidence.is_flat = IsFlat(*search_, estimate_);
  evidence.is_walled = survey.Any(Trait::WALLED);
  evidence.is_on_plateau = IsOnPlateau(*search_, estimate_);
  evidence.was_cma_es = was_cma_es;
  evidence.is_within_error = descent.is_within_error() && !has_news;
  evidence.has_gained = has_gained;
  evidence.is_stalled = num_fruitless_descents_ >= kMaxFruitlessDescents;
  evidence.has_cma_es_failed = num_fruitless_cma_es_runs_ > 0;
  evidence.can_descend = !are_slopes_spent_ &&
                         !search_->HasHeavyNoise(estimate_) &&
                         !(search_->is_curved() && evidence.is_walled);
  evidence.can_recover = CanRecover();
  return evidence;
}

FinalDraws NoisyVerdict::Settle() {
  Evaluator* const evaluator = search_->evaluator;
  // Half is for choosing the estimate, and half for holding it to the start.
  evaluator->set_reserve(Reserve() / 2);
  evaluator->set_num_repeats(1);
  if (!estimate_.ok()) {
    estimate_ = search_->start;
  }
  // A limit may have caught a descent above the point that it set out from.
  if (Draws followed(estimate_.x);
      draws_ && draws_->x() != estimate_.x &&
      ProvesLower(evaluator, &*draws_, &followed, Evidence::CLEAR)) {
    StandAtDraws();
  }
  Draws as_it_is(estimate_.x);
  Draws put_back(WithIdleFrom(*search_, search_->start.x, estimate_.x));
  if (put_back.x() != estimate_.x) {
    // A few draws of one cost often differ clearly from a few more.
    UntilALimit([&] {
      as_it_is.Add(evaluator, kNumDraws);
      put_back.Add(evaluator, kNumDraws);
    });
    if (!ProvesLower(evaluator, &as_it_is, &put_back, Evidence::CLEAR)) {
      estimate_.x = put_back.x();
    }
  }
  evaluator->set_reserve(0);
  FinalDraws last = SettleUnderNoise(evaluator, search_->start, estimate_,
                                     search_->survey.cost_noise());
  estimate_ = last.result;
  return last;
}

}  // namespace ozd::internal
