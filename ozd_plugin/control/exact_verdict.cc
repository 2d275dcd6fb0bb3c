#include "ozd_plugin/control/exact_verdict.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ozd::internal {

// A start that is flat only nearby is surveyed first, unless that could take a
// whole budget.
std::optional<Plan> ExactVerdict::FirstPlan() {
  const bool is_survey_dear =
      search_->restarts ||
      (search_->dimension() > kMaxDenseDimension && !search_->is_sparse());
  if (!search_->survey.IsFlat() ||
      (is_survey_dear && search_->evaluator->has_seen_change())) {
    return PlanDescent(*search_);
  }
  surveyor_.Renew(Vector::Ones(search_->dimension()));
  if (surveyor_.FindsNoise()) {
    return std::nullopt;
  }
  const std::optional<PhaseKind> recovery =
      surveyor_.IsOnPlateau() ? recovery_.Next() : std::nullopt;
  return recovery ? Recover(*recovery) : PlanDescent(*search_);
}

std::optional<Ruling> ExactVerdict::Judge(const Descent& descent) {
  if (!IsDue(descent)) {
    return Ruling{};
  }
  if (descent.is_detour()) {
    if (IsSurveyCurrent()) {
      before_detour_.is_descent_owed |= !before_detour_.is_settled;
      return CarryOut(before_detour_);
    }
    is_descent_owed_ = !descent.certifier();
  }
  const std::optional<ExactEvidence> evidence = Gather(descent);
  if (!evidence) {
    return std::nullopt;
  }
  return CarryOut(*evidence);
}

bool ExactVerdict::IsSurveyCurrent() const {
  return !surveyor_.IsWorthHaving(surveyor_.surveyed_at(),
                                  search_->evaluator->best());
}

// A descent is interrupted when its first phase falls short, or leaves the
// survey behind. That of a global search is only if it may be at a wall: of
// failures, or a penalty that has stopped L-BFGS.
bool ExactVerdict::IsDue(const Descent& descent) const {
  const bool may_be_walled =
      search_->evaluator->num_failures() > 0 ||
      (search_->is_scalar() && search_->survey.roughness().IsSmooth());
  return descent.is_settled() ||
         (!descent.is_detour() && (!search_->restarts || may_be_walled) &&
          (descent.num_turns() == 1 || descent.is_outdated()) &&
          !IsSurveyCurrent());
}

// Empty if noise shows.
std::optional<ExactEvidence> ExactVerdict::Gather(const Descent& descent) {
  const Survey& survey = search_->survey;
  const Sample& best = search_->evaluator->best();
  const Sample settled{best.x, {}, best.cost};
  ExactEvidence evidence;
  evidence.is_scalar = search_->is_scalar();
  evidence.is_curved = search_->is_curved();
  evidence.is_sparse = search_->is_sparse();
  evidence.is_global = search_->restarts;
  evidence.last_phase = descent.kind();
  evidence.is_settled = descent.is_settled();
  evidence.certifier = descent.certifier();
  evidence.is_within_error = descent.is_within_error();
  evidence.specialist = std::exchange(specialist_, std::nullopt);
  evidence.has_gained = !IsSurveyCurrent();
  evidence.is_descent_owed = std::exchange(is_descent_owed_, false);
  evidence.was_ever_refuted = was_ever_refuted_;

  const bool steps_as_ceres =
      evidence.certifier == PhaseKind::LEVENBERG_MARQUARDT;
  if (evidence.has_gained && !steps_as_ceres && surveyor_.FindsNoise()) {
    return std::nullopt;
  }
  recovery_.Follow(evidence);
  // A Jacobian that predicted its steps has seen all that a survey would.
  evidence.is_trusted =
      (steps_as_ceres ||
       (evidence.certifier && !evidence.is_curved && !evidence.specialist &&
        !survey.HasMovedFar(settled.x))) &&
      survey.roughness().IsSmooth() && survey.FineMask().all();
  evidence.was_on_plateau = surveyor_.IsOnPlateau();
  if (evidence.was_on_plateau && evidence.has_gained &&
      evidence.specialist == PhaseKind::CMA_ES) {
    surveyor_.NoteEscapeFromPlateau();
  }

  const Vector marks = evidence.is_trusted ? survey.doubts()
                                           : Vector::Ones(search_->dimension());
  // Newton's method has just probed every coordinate that matters.
  const bool is_fresh = evidence.specialist == PhaseKind::NEWTON &&
                        evidence.certifier &&
                        surveyor_.surveyed_at().cost - settled.cost <
                            kSmallGain * survey.level() &&
                        !search_->domain().is_bounded();
  if (is_fresh) {
    surveyor_.Extend(settled);
  }
  if (evidence.has_gained && marks.any() && !is_fresh) {
    evidence.was_mistaken = surveyor_.Renew(marks);
    evidence.has_found_lower = surveyor_.IsWorthHaving(settled, best);
    if ((search_->is_random() || evidence.has_found_lower) &&
        surveyor_.FindsNoise()) {
      return std::nullopt;
    }
    recovery_.FollowSurvey(evidence);
  } else {
    surveyor_.PutIdleBack(search_->start.x, best.cost);
  }
  if (evidence.has_gained) {
    search_->ripples.reset();
  }
  if (evidence.has_gained && !steps_as_ceres) {
    const Sample surveyed{best.x, {}, best.cost};
    surveyor_.LookForRipples();
    evidence.has_found_lower =
        evidence.has_found_lower || surveyor_.IsWorthHaving(surveyed, best);
  }
  ReadSurvey(&evidence);
  return evidence;
}

void ExactVerdict::ReadSurvey(ExactEvidence* evidence) const {
  const Survey& survey = search_->survey;
  const Sample& best = search_->evaluator->best();
  // An exact fit could go on to ever smaller costs. A scalar that has come down
  // to exactly 0 is far more likely at its least than on its way below.
  const bool ends_at_zero =
      !search_->is_scalar() ||
      (search_->tolerances.may_settle && search_->top_cost > 0.0 &&
       !evidence->has_found_lower);
  evidence->is_exact_fit =
      (ends_at_zero && best.cost == 0.0) ||
      (survey.level() > 0.0 && !evidence->has_found_lower &&
       std::abs(best.cost) < search_->Negligible(best) &&
       (survey.roughness().IsSmooth() ||
        survey.jump() < search_->Negligible(best)));
  evidence->is_flat = IsFlat(*search_, best);
  evidence->is_walled = survey.Any(Survey::Trait::WALLED);
  evidence->is_on_plateau = surveyor_.IsOnPlateau();
  evidence->has_quanta = survey.quanta().any();
  evidence->suits_fine_probes = survey.FineMask().all();
  evidence->can_certify = CertifyingPhase(*search_).has_value();
  evidence->can_recover = recovery_.Next().has_value();
}

Ruling ExactVerdict::CarryOut(ExactEvidence evidence) {
  evidence.can_smooth = detours_.CanSmooth();
  evidence.can_wake = detours_.CanWake();
  const Decision decision = Decide(evidence);
  was_ever_refuted_ = was_ever_refuted_ || evidence.IsRefuted();
  switch (decision.action) {
    case Action::GO_ON:
      return {};
    case Action::CERTIFY:
      specialist_ = CertifyingPhase(*search_);
      return {{}, Plan{{}, {*specialist_}}};
    case Action::RECOVER:
      is_descent_owed_ = evidence.is_descent_owed || evidence.has_found_lower;
      return {{}, Recover(*recovery_.Next())};
    case Action::SMOOTH:
    case Action::WAKE:
      before_detour_ = evidence;
      return {{},
              decision.action == Action::SMOOTH ? detours_.Smooth()
                                                : detours_.Wake()};
    case Action::CONVERGE:
    case Action::GIVE_UP:
      return Conclusion(*search_, decision);
    case Action::DESCEND:
      break;
  }
  Plan plan = PlanDescent(*search_);
  // The valley of a kink is longer than any axis shows.
  plan.radius = was_ever_refuted_ ? 1.0 : plan.radius;
  if (evidence.IsRefuted() && !evidence.has_gained) {
    std::rotate(plan.cycle.begin(), plan.cycle.begin() + 1, plan.cycle.end());
  }
  return {{}, plan};
}

Plan ExactVerdict::Recover(PhaseKind kind) {
  specialist_ = kind;
  return recovery_.Attempt(kind);
}

}  // namespace ozd::internal
