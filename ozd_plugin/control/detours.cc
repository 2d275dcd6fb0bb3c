#include "ozd_plugin/control/detours.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {

Plan PlanSmoothing(const Search& search, const Sample& at) {
  return {
      {search.is_curved() ? PhaseKind::SMOOTHING : PhaseKind::WIDE_GAUSS_NEWTON,
       CheapPhases(search)[0]},
      search.ripples->radius,
      0,
      search.ripples->reach,
      at};
}

bool CanWake(const Search& search, const Sample& at) {
  return !search.restarts && !search.is_sparse() && !search.is_random() &&
         search.survey.Any(Survey::Trait::IDLE) &&
         search.survey.StepsInside(at.x).any();
}

Plan PlanWaking(const Search& search, const Sample& at) {
  Plan plan{CheapPhases(search)};
  // Wide steps could carry the saturated parameter out again first.
  if (plan.phases[0] == PhaseKind::WIDE_LEVENBERG_MARQUARDT) {
    std::reverse(plan.phases.begin(), plan.phases.end());
  }
  plan.phases.resize(std::min<size_t>(plan.phases.size(), 2));
  plan.start = at;
  // The survey's step may have crossed the whole range.
  Vector step = search.survey.StepsInside(at.x);
  Vector outside = Vector::Zero(step.size());
  const Sample center = at;  // `at` may be the evaluator's best.
  for (int i = 0; i < kMaxShortenings; ++i, step *= 0.5) {
    Sample sample = search.evaluator->Probe(center.x, Vector(outside + step));
    if (sample.values == center.values) {
      outside += step;
    } else if (sample.ok()) {
      plan.start = std::move(sample);
    }
  }
  return plan;
}

}  // namespace ozd::internal
