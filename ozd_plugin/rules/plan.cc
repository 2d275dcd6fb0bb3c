#include "ozd_plugin/rules/plan.h"

#include <limits>
#include <utility>

#include "ozd_plugin/rules/damped_phase.h"
#include "ozd_plugin/rules/dilation_phase.h"
#include "ozd_plugin/rules/newton_frame_phase.h"
#include "ozd_plugin/rules/quasi_newton_phase.h"
#include "ozd_plugin/rules/residual_phase.h"
#include "ozd_plugin/rules/subgradient_phase.h"
#include "ozd_plugin/rules/wide_damped_phase.h"

namespace ozd::internal {
namespace {

// Patience, in iterations. Wide probes take time to narrow, and the rules that
// may go uphill need longest. More finds more, and delays CONVERGENCE.
constexpr int kFinePatience = 2;
constexpr int kWidePatience = 4;
constexpr int kUphillPatience = 8;

}  // namespace

std::vector<PhaseKind> PlanPhases(const Search& search) {
  using Kind = PhaseKind;
  const bool random = search.survey.roughness().random;
  const bool fine = search.survey.roughness().AllowsFineProbes();
  std::vector<Kind> plan;
  const auto add = [&plan](bool wanted, Kind kind) {
    if (wanted) {
      plan.push_back(kind);
    }
  };
  if (search.is_sparse()) {
    add(true, Kind::WIDE_DAMPED);
    add(OpensDamped(search), Kind::DAMPED);
    return plan;
  }
  if (search.dimension() > kMaxDenseDimension) {
    add(!random, Kind::QUASI_NEWTON);
    add(true, Kind::SUBGRADIENT);
    return plan;
  }
  const bool squares =
      search.evaluator->objective().kind() != Objective::Kind::SCALAR;
  add(squares && fine, Kind::FINE_RESIDUAL);
  add(squares, Kind::WIDE_RESIDUAL);
  add(!squares && fine, Kind::QUASI_NEWTON);

  add(!random || !squares, Kind::NEWTON_FRAME);
  add(!random, Kind::DILATION);
  return plan;
}

bool OpensDamped(const Search& search) {
  return search.setup.shape->elimination() != nullptr &&
         search.survey.roughness().IsSmooth();
}

std::unique_ptr<Phase> MakePhase(PhaseKind kind, Search* search,
                                 const Sample& from, double radius) {
  PhaseStart start{from, search->survey.scales().SteadyAt(from.x), radius};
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
    case PhaseKind::SUBGRADIENT:
      break;
  }
  return std::make_unique<SubgradientPhase>(search, std::move(start));
}

int StepsPerIteration(PhaseKind kind) {
  return kind == PhaseKind::DAMPED || kind == PhaseKind::WIDE_DAMPED ||
                 kind == PhaseKind::FINE_RESIDUAL ||
                 kind == PhaseKind::WIDE_RESIDUAL
             ? 1
             : 2;
}

int Patience(PhaseKind kind) {
  switch (kind) {
    case PhaseKind::DAMPED:  // It has Ceres's tests instead.
      return std::numeric_limits<int>::max();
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
