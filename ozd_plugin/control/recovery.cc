#include "ozd_plugin/control/recovery.h"

#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/recovery/cma_es_phase.h"

namespace ozd::internal {
namespace {

// Runs of CMA-ES from one point before it stands, unless it is on a plateau.
constexpr int kMaxAttempts = 2;

}  // namespace

std::optional<PhaseKind> Recovery::Next() const {
  const Survey& survey = search_->survey;
  const bool suits_cma_es =
      CmaEsPhase::IsCalledFor(*search_, search_->evaluator->best());
  const bool suits_wall = !search_->is_sparse() &&
                          survey.Any(Survey::Trait::WALLED) &&
                          survey.roughness().AllowsFineProbes() &&
                          search_->dimension() <= kMaxDenseDimension;
  // In few dimensions, CMA-ES gets most of the way along a wall before
  // bisections have measured it.
  const bool cma_es_goes_first = suits_cma_es && !has_run_cma_es_ &&
                                 search_->restarts && search_->is_scalar() &&
                                 search_->dimension() < kManyDimensions;
  if (suits_wall && !has_tried_wall_ && !cma_es_goes_first) {
    return PhaseKind::WALL;
  }
  if (suits_cma_es && num_cma_es_attempts_ < MaxCmaEsAttempts()) {
    return PhaseKind::CMA_ES;
  }
  return std::nullopt;
}

Plan Recovery::Attempt(PhaseKind kind) {
  Plan plan{{}, {kind}};
  if (kind == PhaseKind::WALL) {
    has_tried_wall_ = true;
  } else {
    has_run_cma_es_ = true;
    plan.attempt = num_cma_es_attempts_++;
  }
  return plan;
}

void Recovery::Follow(const ExactEvidence& evidence) {
  wall_is_certified_ = evidence.specialist == PhaseKind::WALL
                           ? evidence.certifier.has_value()
                           : wall_is_certified_ && !evidence.has_gained;
}

void Recovery::FollowSurvey(const ExactEvidence& evidence) {
  num_cma_es_attempts_ = 0;
  has_tried_wall_ = evidence.specialist == PhaseKind::WALL &&
                    wall_is_certified_ && !evidence.has_found_lower &&
                    !search_->survey.has_new_scales();
}

// More probes see through terraces, and add nothing on a smooth wall or among
// last digits.
int Recovery::MaxCmaEsAttempts() const {
  const Survey& survey = search_->survey;
  const Sample& best = search_->evaluator->best();
  const bool is_smooth_wall = survey.Any(Survey::Trait::WALLED) &&
                              survey.roughness().IsSmooth() &&
                              survey.jump() == 0.0;
  if (is_smooth_wall && wall_is_certified_) {
    return 0;
  }
  if (IsOnPlateau(*search_, best)) {
    return kMaxTries;
  }
  return (is_smooth_wall && search_->is_sparse()) || search_->Luck(best) > 0.0
             ? 1
             : kMaxAttempts;
}

}  // namespace ozd::internal
