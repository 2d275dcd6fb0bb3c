#include "ozd_plugin/control/detours.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {

bool Detours::CanSmooth() const {
  return search_->ripples && search_->evaluator->best().cost < smooths_below_;
}

Plan Detours::Smooth() {
  const Ripples& ripples = *search_->ripples;
  const Sample& best = search_->evaluator->best();
  smooths_below_ = best.cost - ripples.height;
  return {{search_->is_curved() ? PhaseKind::SMOOTHING
                                : PhaseKind::WIDE_GAUSS_NEWTON},
          {PlanDescent(*search_).cycle[0]},
          ripples.radius,
          0,
          ripples.reach,
          best};
}

bool Detours::CanWake() const {
  const Survey& survey = search_->survey;
  const Sample& best = search_->evaluator->best();
  return !search_->restarts && !search_->is_sparse() &&
         best.cost < wakes_below_ && survey.Any(Survey::Trait::IDLE) &&
         survey.StepsInside(best.x).any();
}

Plan Detours::Wake() {
  const Sample best = search_->evaluator->best();
  wakes_below_ = best.cost - search_->Worth(best);
  Plan plan = PlanDescent(*search_);
  plan.opening.clear();
  // Wide steps could carry the saturated parameter out again first.
  if (plan.cycle[0] == PhaseKind::WIDE_LEVENBERG_MARQUARDT) {
    std::reverse(plan.cycle.begin(), plan.cycle.end());
  }
  plan.cycle.resize(std::min<size_t>(plan.cycle.size(), 2));
  plan.detour = best;
  // The survey's step may have crossed the whole range.
  Vector step = search_->survey.StepsInside(best.x);
  Vector outside = Vector::Zero(step.size());
  for (int i = 0; i < kMaxShortenings; ++i, step *= 0.5) {
    Sample sample = search_->evaluator->Probe(best.x, Vector(outside + step));
    if (sample.values == best.values) {
      outside += step;
    } else if (sample.ok()) {
      plan.detour = std::move(sample);
    }
  }
  return plan;
}

}  // namespace ozd::internal
