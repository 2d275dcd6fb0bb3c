#include "ozd_plugin/control/plan.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/least_squares/averaged_phase.h"
#include "ozd_plugin/phases/least_squares/gauss_newton_phase.h"
#include "ozd_plugin/phases/least_squares/levenberg_marquardt_phase.h"
#include "ozd_plugin/phases/least_squares/wide_levenberg_marquardt_phase.h"
#include "ozd_plugin/phases/recovery/cma_es_phase.h"
#include "ozd_plugin/phases/recovery/wall_phase.h"
#include "ozd_plugin/phases/scalar/fitted_phase.h"
#include "ozd_plugin/phases/scalar/lbfgs_phase.h"
#include "ozd_plugin/phases/scalar/newton_frame_phase.h"
#include "ozd_plugin/phases/scalar/newton_phase.h"
#include "ozd_plugin/phases/scalar/r_algorithm_phase.h"
#include "ozd_plugin/phases/scalar/subgradient_phase.h"

namespace ozd::internal {
namespace {

template <typename Concrete, auto... kArguments>
std::unique_ptr<Phase> Make(Search* search, PhaseStart start) {
  return std::make_unique<Concrete>(search, std::move(start), kArguments...);
}

}  // namespace

Plan PlanDescent(const Search& search) {
  using Kind = PhaseKind;
  const Roughness& roughness = search.survey.roughness();
  const bool random = roughness.random;
  const bool fine = roughness.AllowsFineProbes();
  const bool has_jacobian = search.setup.shape->elimination() != nullptr;
  const bool is_mixed =
      roughness.IsSmooth() && search.survey.Any(Survey::Trait::STEPPED);
  const bool is_curved = search.is_curved();
  Plan plan;
  plan.cycle.reserve(5);
  const auto add = [&plan](bool wanted, Kind kind) {
    if (wanted) {
      plan.cycle.push_back(kind);
    }
  };
  if (random && search.is_sparse()) {
    plan.cycle = {Kind::AVERAGED};
    return plan;
  }
  if (search.is_sparse()) {
    add(roughness.IsSmooth() && !is_mixed, Kind::LEVENBERG_MARQUARDT);
    add(true, Kind::WIDE_LEVENBERG_MARQUARDT);
    add(is_mixed, Kind::LEVENBERG_MARQUARDT);
    return plan;
  }
  plan.radius =
      random ? plan.radius
             : std::max(plan.radius, std::min(3.0 * roughness.resolution, 1.0));
  if (search.dimension() > kMaxDenseDimension) {
    add(!random, Kind::LBFGS);
    add(true, Kind::SUBGRADIENT);
    return plan;
  }
  if (has_jacobian && !is_curved &&
      (is_mixed || search.survey.quanta().any())) {
    add(true, Kind::WIDE_LEVENBERG_MARQUARDT);
    add(is_mixed, Kind::LEVENBERG_MARQUARDT);
    return plan;
  }
  if (has_jacobian && roughness.IsSmooth()) {
    plan.opening = {Kind::LEVENBERG_MARQUARDT};
  }
  if (!random && FittedPhase::Suits(search)) {
    plan.opening = {Kind::FITTED};
  }
  add((!has_jacobian || is_curved) && fine, Kind::LBFGS);
  add(has_jacobian && fine, Kind::FINE_GAUSS_NEWTON);
  add(has_jacobian && !(random && is_curved), Kind::WIDE_GAUSS_NEWTON);
  add(!random || is_curved, Kind::NEWTON_FRAME);
  add(!random, Kind::R_ALGORITHM);
  return plan;
}

std::optional<PhaseKind> CertifyingPhase(const Search& search) {
  const Survey& survey = search.survey;
  if (search.is_sparse()) {
    return std::nullopt;
  }
  if (search.is_curved()) {
    return search.dimension() <= NewtonPhase::kMaxDimension &&
                   !survey.HasMovedFar(search.evaluator->best().x)
               ? std::optional(PhaseKind::NEWTON)
               : std::nullopt;
  }
  const bool is_rounded = survey.Any(Survey::Trait::STEPPED) &&
                          !survey.quanta().any() &&
                          !survey.roughness().IsSmooth();
  return is_rounded && search.setup.shape->elimination() != nullptr
             ? std::optional(PhaseKind::WIDE_LEVENBERG_MARQUARDT)
             : std::nullopt;
}

// Wide probes take time to narrow, and the phases that may go uphill need
// longest.
PhaseEntry EntryOf(PhaseKind kind) {
  using Scope = CmaEsPhase::Scope;
  switch (kind) {
    case PhaseKind::LEVENBERG_MARQUARDT:
      return {"Levenberg-Marquardt", Make<LevenbergMarquardtPhase>, 1, 0};
    case PhaseKind::WIDE_LEVENBERG_MARQUARDT:
      return {"wide Levenberg-Marquardt", Make<WideLevenbergMarquardtPhase>, 1,
              2};
    case PhaseKind::FINE_GAUSS_NEWTON:
      return {"fine Gauss-Newton", Make<GaussNewtonPhase, Differences::FORWARD>,
              1, 2};
    case PhaseKind::WIDE_GAUSS_NEWTON:
      return {"wide Gauss-Newton", Make<GaussNewtonPhase, Differences::CENTRAL>,
              1, 4};
    case PhaseKind::AVERAGED:
      return {"averaged Gauss-Newton", Make<AveragedPhase>, 2, 0};
    case PhaseKind::FITTED:
      return {"fitted quadratic", Make<FittedPhase>, 2, 0};
    case PhaseKind::LBFGS:
      return {"L-BFGS", Make<LbfgsPhase>, 2, 2};
    case PhaseKind::NEWTON_FRAME:
      return {"Newton frame", Make<NewtonFramePhase>, 2, 4};
    case PhaseKind::SMOOTHING:
      return {"smoothing", Make<NewtonFramePhase>, 2, 8};
    case PhaseKind::R_ALGORITHM:
      return {"r-algorithm", Make<RAlgorithmPhase>, 2, 8};
    case PhaseKind::SUBGRADIENT:
      return {"subgradient", Make<SubgradientPhase>, 2, 8};
    case PhaseKind::NEWTON:
      return {"Newton", Make<NewtonPhase>, 2, 0};
    case PhaseKind::WALL:
      return {"wall", Make<WallPhase>, 2, 0};
    case PhaseKind::CMA_ES:
      return {"CMA-ES", Make<CmaEsPhase, Scope::TROUBLE>, 10, 0};
    case PhaseKind::GLOBAL_CMA_ES:
      break;
  }
  return {"global CMA-ES", Make<CmaEsPhase, Scope::EVERYTHING>, 10, 0};
}

}  // namespace ozd::internal
