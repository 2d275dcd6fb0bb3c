#include "ozd_plugin/rules/plan.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/rules/averaged_phase.h"
#include "ozd_plugin/rules/damped_phase.h"
#include "ozd_plugin/rules/dilation_phase.h"
#include "ozd_plugin/rules/fitted_phase.h"
#include "ozd_plugin/rules/newton_frame_phase.h"
#include "ozd_plugin/rules/quadratic_phase.h"
#include "ozd_plugin/rules/quasi_newton_phase.h"
#include "ozd_plugin/rules/ranked_phase.h"
#include "ozd_plugin/rules/residual_phase.h"
#include "ozd_plugin/rules/subgradient_phase.h"
#include "ozd_plugin/rules/wall_phase.h"
#include "ozd_plugin/rules/wide_damped_phase.h"

namespace ozd::internal {
namespace {

// Patience, in iterations. Wide probes take time to narrow, and the rules that
// may go uphill need longest. More finds more, and delays CONVERGENCE.
constexpr int kFinePatience = 2;
constexpr int kWidePatience = 4;
constexpr int kUphillPatience = 8;

// A ranked step takes few evaluations, and achieves little.
constexpr int kRankedSteps = 10;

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
    add(roughness.IsSmooth() && !is_mixed, Kind::DAMPED);
    add(true, Kind::WIDE_DAMPED);
    add(is_mixed, Kind::DAMPED);
    return plan;
  }
  plan.radius =
      random ? plan.radius
             : std::max(plan.radius, std::min(3.0 * roughness.resolution, 1.0));
  if (search.dimension() > kMaxDenseDimension) {
    add(!random, Kind::QUASI_NEWTON);
    add(true, Kind::SUBGRADIENT);
    return plan;
  }
  if (has_jacobian && !is_curved &&
      (is_mixed || search.survey.quanta().any())) {
    add(true, Kind::WIDE_DAMPED);
    add(is_mixed, Kind::DAMPED);
    return plan;
  }
  if (has_jacobian && roughness.IsSmooth()) {
    plan.opening = {Kind::DAMPED};
  }
  if (!random && FittedPhase::Suits(search)) {
    plan.opening = {Kind::FITTED};
  }
  add((!has_jacobian || is_curved) && fine, Kind::QUASI_NEWTON);
  add(has_jacobian && fine, Kind::FINE_RESIDUAL);
  add(has_jacobian && !(random && is_curved), Kind::WIDE_RESIDUAL);
  add(!random || is_curved, Kind::NEWTON_FRAME);
  add(!random, Kind::DILATION);
  return plan;
}

std::unique_ptr<Phase> MakePhase(PhaseKind kind, Search* search,
                                 PhaseStart start) {
  switch (kind) {
    case PhaseKind::DAMPED:
      return std::make_unique<DampedPhase>(search, std::move(start));
    case PhaseKind::WIDE_DAMPED:
      return std::make_unique<WideDampedPhase>(search, std::move(start));
    case PhaseKind::FINE_RESIDUAL:
      return std::make_unique<ResidualPhase>(search, std::move(start),
                                             Differences::FORWARD);
    case PhaseKind::WIDE_RESIDUAL:
      return std::make_unique<ResidualPhase>(search, std::move(start),
                                             Differences::CENTRAL);
    case PhaseKind::QUASI_NEWTON:
      return std::make_unique<QuasiNewtonPhase>(search, std::move(start));
    case PhaseKind::NEWTON_FRAME:
      return std::make_unique<NewtonFramePhase>(search, std::move(start));
    case PhaseKind::DILATION:
      return std::make_unique<DilationPhase>(search, std::move(start));
    case PhaseKind::RANKED:
      return std::make_unique<RankedPhase>(search, start,
                                           RankedPhase::Scope::TROUBLE);
    case PhaseKind::ROAMING:
      return std::make_unique<RankedPhase>(search, start,
                                           RankedPhase::Scope::EVERYTHING);
    case PhaseKind::FITTED:
      return std::make_unique<FittedPhase>(search, std::move(start));
    case PhaseKind::AVERAGED:
      return std::make_unique<AveragedPhase>(search, std::move(start));
    case PhaseKind::QUADRATIC:
      return std::make_unique<QuadraticPhase>(search, std::move(start));
    case PhaseKind::WALL:
      return std::make_unique<WallPhase>(search, std::move(start));
    case PhaseKind::SUBGRADIENT:
      break;
  }
  return std::make_unique<SubgradientPhase>(search, std::move(start));
}

int StepsPerIteration(PhaseKind kind) {
  if (kind == PhaseKind::RANKED || kind == PhaseKind::ROAMING) {
    return kRankedSteps;
  }
  return kind == PhaseKind::DAMPED || kind == PhaseKind::WIDE_DAMPED ||
                 kind == PhaseKind::FINE_RESIDUAL ||
                 kind == PhaseKind::WIDE_RESIDUAL
             ? 1
             : 2;
}

int Patience(PhaseKind kind) {
  switch (kind) {
    case PhaseKind::DAMPED:
    case PhaseKind::RANKED:
    case PhaseKind::AVERAGED:
    case PhaseKind::QUADRATIC:
    case PhaseKind::WALL:
    case PhaseKind::FITTED:
    case PhaseKind::ROAMING:
      return 0;
    case PhaseKind::WIDE_DAMPED:
    case PhaseKind::FINE_RESIDUAL:
    case PhaseKind::QUASI_NEWTON:
      return kFinePatience;
    case PhaseKind::WIDE_RESIDUAL:
    case PhaseKind::NEWTON_FRAME:
      return kWidePatience;
    case PhaseKind::DILATION:
    case PhaseKind::SUBGRADIENT:
      break;
  }
  return kUphillPatience;
}

}  // namespace ozd::internal
