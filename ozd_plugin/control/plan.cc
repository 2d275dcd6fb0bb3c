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

// Patience, in iterations. Wide probes take time to narrow, and the rules that
// may go uphill need longest. More finds more, and delays CONVERGENCE.
constexpr int kFinePatience = 2;
constexpr int kWidePatience = 4;
constexpr int kUphillPatience = 8;

// A ranked step takes few evaluations, and achieves little.
constexpr int kCmaEsSteps = 10;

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

std::unique_ptr<Phase> MakePhase(PhaseKind kind, Search* search,
                                 PhaseStart start) {
  switch (kind) {
    case PhaseKind::LEVENBERG_MARQUARDT:
      return std::make_unique<LevenbergMarquardtPhase>(search,
                                                       std::move(start));
    case PhaseKind::WIDE_LEVENBERG_MARQUARDT:
      return std::make_unique<WideLevenbergMarquardtPhase>(search,
                                                           std::move(start));
    case PhaseKind::FINE_GAUSS_NEWTON:
      return std::make_unique<GaussNewtonPhase>(search, std::move(start),
                                                Differences::FORWARD);
    case PhaseKind::WIDE_GAUSS_NEWTON:
      return std::make_unique<GaussNewtonPhase>(search, std::move(start),
                                                Differences::CENTRAL);
    case PhaseKind::LBFGS:
      return std::make_unique<LbfgsPhase>(search, std::move(start));
    case PhaseKind::NEWTON_FRAME:
      return std::make_unique<NewtonFramePhase>(search, std::move(start));
    case PhaseKind::R_ALGORITHM:
      return std::make_unique<RAlgorithmPhase>(search, std::move(start));
    case PhaseKind::CMA_ES:
      return std::make_unique<CmaEsPhase>(search, start,
                                          CmaEsPhase::Scope::TROUBLE);
    case PhaseKind::GLOBAL_CMA_ES:
      return std::make_unique<CmaEsPhase>(search, start,
                                          CmaEsPhase::Scope::EVERYTHING);
    case PhaseKind::FITTED:
      return std::make_unique<FittedPhase>(search, std::move(start));
    case PhaseKind::AVERAGED:
      return std::make_unique<AveragedPhase>(search, std::move(start));
    case PhaseKind::NEWTON:
      return std::make_unique<NewtonPhase>(search, std::move(start));
    case PhaseKind::WALL:
      return std::make_unique<WallPhase>(search, std::move(start));
    case PhaseKind::SUBGRADIENT:
      break;
  }
  return std::make_unique<SubgradientPhase>(search, std::move(start));
}

int StepsPerIteration(PhaseKind kind) {
  if (kind == PhaseKind::CMA_ES || kind == PhaseKind::GLOBAL_CMA_ES) {
    return kCmaEsSteps;
  }
  return kind == PhaseKind::LEVENBERG_MARQUARDT ||
                 kind == PhaseKind::WIDE_LEVENBERG_MARQUARDT ||
                 kind == PhaseKind::FINE_GAUSS_NEWTON ||
                 kind == PhaseKind::WIDE_GAUSS_NEWTON
             ? 1
             : 2;
}

int Patience(PhaseKind kind) {
  switch (kind) {
    case PhaseKind::LEVENBERG_MARQUARDT:
    case PhaseKind::CMA_ES:
    case PhaseKind::AVERAGED:
    case PhaseKind::NEWTON:
    case PhaseKind::WALL:
    case PhaseKind::FITTED:
    case PhaseKind::GLOBAL_CMA_ES:
      return 0;
    case PhaseKind::WIDE_LEVENBERG_MARQUARDT:
    case PhaseKind::FINE_GAUSS_NEWTON:
    case PhaseKind::LBFGS:
      return kFinePatience;
    case PhaseKind::WIDE_GAUSS_NEWTON:
    case PhaseKind::NEWTON_FRAME:
      return kWidePatience;
    case PhaseKind::R_ALGORITHM:
    case PhaseKind::SUBGRADIENT:
      break;
  }
  return kUphillPatience;
}

}  // namespace ozd::internal
