#include "ozd_plugin/control/plan.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/bundle.h"
#include "ozd_plugin/constraints/sqp_phase.h"
#include "ozd_plugin/control/detours.h"
#include "ozd_plugin/control/plateau.h"
#include "ozd_plugin/grid/neighbors_phase.h"
#include "ozd_plugin/grid/refit_phase.h"
#include "ozd_plugin/phases/least_squares/averaged_phase.h"
#include "ozd_plugin/phases/least_squares/gauss_newton_phase.h"
#include "ozd_plugin/phases/least_squares/levenberg_marquardt_phase.h"
#include "ozd_plugin/phases/least_squares/look_up_phase.h"
#include "ozd_plugin/phases/least_squares/unfolding_phase.h"
#include "ozd_plugin/phases/least_squares/wide_levenberg_marquardt_phase.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/recovery/cma_es_phase.h"
#include "ozd_plugin/phases/recovery/wall_phase.h"
#include "ozd_plugin/phases/scalar/fitted_phase.h"
#include "ozd_plugin/phases/scalar/lbfgs_phase.h"
#include "ozd_plugin/phases/scalar/momentum_phase.h"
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

// Noise below this share of the level is as rounding to Newton's method.
constexpr double kNewtonNoise = 1e-3;

// In more dimensions its fits are too dear to descend by.
constexpr Index kMaxEarlyNewton = 8;

using Kind = PhaseKind;
using Rank = Turn::Rank;

// The phases that follow slopes.
std::vector<Turn> Descents(const Search& search, const Sample& at) {
  const Survey& survey = search.survey;
  const bool is_random = search.is_random();
  const bool is_smooth = survey.roughness().IsSmooth();
  const bool is_fine = survey.roughness().AllowsFineProbes();
  const bool has_jacobian = search.setup.shape->elimination() != nullptr;
  const bool is_mixed = is_smooth && survey.Any(Survey::Trait::STEPPED);
  const bool is_curved = search.is_curved();
  std::vector<Turn> turns;
  const auto add = [&turns](bool suits, Kind kind, Rank rank = Rank::USUAL) {
    if (suits) {
      turns.push_back({kind, rank});
    }
  };
  const auto add_momentum = [&](int attempt) {
    if (!is_random && search.has_kinks) {
      turns.push_back({Kind::MOMENTUM, Rank::USUAL, attempt});
    }
  };

  if (search.is_sparse()) {
    add(is_random, Kind::AVERAGED);
    add(is_smooth && !is_mixed, Kind::LEVENBERG_MARQUARDT);
    add(!is_random, Kind::WIDE_LEVENBERG_MARQUARDT);
    add(is_mixed, Kind::LEVENBERG_MARQUARDT);
  } else if (search.dimension() > kMaxDenseDimension) {
    add(!is_random, Kind::LBFGS);
    add_momentum(0);
    const bool has_frame =
        !is_random && search.dimension() <= kMaxFrameDimension;
    add(true, has_frame ? Kind::NEWTON_FRAME : Kind::SUBGRADIENT);
    add_momentum(1);
    add(has_frame, Kind::R_ALGORITHM);
  } else if (!is_random && !search.evaluator->objective().norms().empty()) {
    add(is_smooth && !is_mixed, Kind::LEVENBERG_MARQUARDT);
    add(true, Kind::WIDE_LEVENBERG_MARQUARDT);
    add(is_mixed, Kind::LEVENBERG_MARQUARDT);
    add(!is_mixed, Kind::R_ALGORITHM);
  } else if (has_jacobian && !is_curved &&
             (is_mixed || survey.quanta().any())) {
    add(true, Kind::WIDE_LEVENBERG_MARQUARDT);
    add(is_mixed, Kind::LEVENBERG_MARQUARDT);
  } else {
    const bool is_faint =
        is_curved && search.Settles() &&
        survey.cost_noise() < kNewtonNoise * search.Level(at.cost);
    const bool suits_newton = (!is_random || is_faint) &&
                              search.dimension() <= NewtonPhase::kMaxDimension;
    add(has_jacobian && is_smooth, Kind::LEVENBERG_MARQUARDT, Rank::OPENING);
    add(FittedPhase::Suits(search) && !(is_random && survey.level() > 0.0),
        Kind::FITTED, Rank::OPENING);
    // Newton's method is at its best on rounded values and whole steps.
    const bool is_newton_first =
        suits_newton && is_curved && !search.restarts &&
        (is_mixed || (!is_smooth && search.dimension() <= kMaxEarlyNewton));
    const bool is_newton_late = is_curved && !is_fine && !is_newton_first;
    add(is_newton_first, Kind::NEWTON);
    add(is_curved && is_fine, Kind::LBFGS);
    add_momentum(0);
    add(has_jacobian && is_fine, Kind::FINE_GAUSS_NEWTON);
    add(has_jacobian && !(is_random && is_curved), Kind::WIDE_GAUSS_NEWTON);
    add(!is_curved && !is_random && !is_smooth &&
            survey.Any(Survey::Trait::STEPPED),
        Kind::WIDE_LEVENBERG_MARQUARDT);
    add(suits_newton && !search.restarts && !is_newton_first && !is_newton_late,
        Kind::NEWTON);
    add(!is_random || is_curved, Kind::NEWTON_FRAME);
    add(suits_newton && !search.restarts && is_newton_late, Kind::NEWTON);
    add_momentum(1);
    add(!is_random, Kind::R_ALGORITHM);
    add(suits_newton && is_curved && search.restarts, Kind::NEWTON, Rank::LAST);
  }
  return turns;
}

// The general phases would only chase luck among their steps.
std::vector<Turn> AmongLookUps(const Search& search) {
  std::vector<Turn> turns = {{Kind::LOOK_UP, Rank::URGENT}};
  if (!search.IsAllLookUps() && search.survey.Any(Survey::Trait::SMOOTH)) {
    turns.push_back({Kind::LEVENBERG_MARQUARDT});
  }
  if (search.folds.Any()) {
    turns.push_back({Kind::UNFOLDING});
  }
  return turns;
}

bool Holds(const std::vector<Turn>& turns, Kind kind) {
  return std::any_of(turns.begin(), turns.end(),
                     [kind](const Turn& turn) { return turn.kind == kind; });
}

}  // namespace

std::vector<Turn> SuitablePhases(const Search& search, const Sample& at) {
  const Survey& survey = search.survey;
  if (search.HasPlainLookUps() && (search.is_sparse() || !search.folds.Any())) {
    return AmongLookUps(search);
  }
  const bool is_walled = survey.Any(Survey::Trait::WALLED);
  const bool is_on_plateau = IsOnPlateau(search, at);
  const bool has_trouble = CmaEsPhase::IsCalledFor(search, at);
  // Slopes mean nothing at a wall, or under heavy noise.
  const bool has_no_slopes =
      search.is_random() ? has_trouble && (search.HasHeavyNoise(at) ||
                                           (is_walled && search.is_curved()))
                         : is_walled && !search.is_sparse();
  std::vector<Turn> turns =
      has_no_slopes ? std::vector<Turn>() : Descents(search, at);

  if (search.look_ups && !search.is_random()) {
    turns.push_back({Kind::LOOK_UP, Rank::URGENT});
  }
  if (search.folds.Any() && !search.is_random()) {
    turns.push_back({Kind::UNFOLDING, Rank::URGENT});
  }
  // In few dimensions, CMA-ES gets most of the way along a wall before
  // bisections have measured it.
  if (is_walled && has_trouble && search.restarts && search.is_scalar() &&
      search.dimension() < kManyDimensions) {
    turns.push_back({Kind::CMA_ES, Rank::URGENT});
  }
  if (is_walled && !search.is_sparse() &&
      survey.roughness().AllowsFineProbes() &&
      search.dimension() <= kMaxDenseDimension) {
    turns.push_back({Kind::WALL, Rank::URGENT});
  }
  // Last digits are nothing that the r-algorithm would not see through.
  if (has_trouble && (is_on_plateau || search.Luck(at) == 0.0 ||
                      !Holds(turns, Kind::R_ALGORITHM))) {
    // More probes see through terraces and heavy noise, and add nothing among
    // last digits.
    const bool has_more_to_see =
        search.is_random()
            ? search.top_cost - at.cost <= kLikelyErrors * survey.cost_noise()
            : survey.jump() > 0.0 && search.Luck(at) == 0.0;
    const int num_attempts = is_on_plateau && !search.is_random() ? kMaxTries
                             : has_more_to_see                    ? 2
                                                                  : 1;
    const bool is_urgent =
        is_on_plateau ||
        (search.is_random() ? survey.Having(Survey::Trait::WALLED).mean() > 0.5
                            : is_walled && !Holds(turns, Kind::WALL));
    for (int attempt = 0; attempt < num_attempts; ++attempt) {
      turns.push_back({Kind::CMA_ES,
                       is_urgent && (is_on_plateau || attempt == 0)
                           ? Rank::URGENT
                           : Rank::LAST,
                       attempt});
    }
  }
  // The rough test needs one that learns a metric. On a sparse problem that is
  // dear, and under rounding or noise the wide Jacobian has to do.
  if (!Holds(turns, Kind::R_ALGORITHM) && !Holds(turns, Kind::WALL) &&
      !has_trouble &&
      (search.is_sparse() ? !search.is_random() && !survey.is_rounded()
                          : search.dimension() <= kMaxDenseDimension)) {
    turns.push_back({Kind::GENERAL_CMA_ES, Rank::LAST});
  }
  if (search.ripples) {
    turns.push_back({Kind::SMOOTHING, Rank::URGENT});
  }
  if (CanWake(search, at)) {
    turns.push_back({Kind::WAKING, Rank::URGENT});
  }
  return turns;
}

// The grid's moves get one short turn early. Under noise they are too dear for
// that.
std::vector<Turn> ExplicitPhases(const Restrictions& restrictions,
                                 bool is_tested) {
  std::vector<Turn> turns;
  if (!is_tested && SqpPhase::Suits(restrictions)) {
    turns.push_back({Kind::SQP, Rank::URGENT});
  }
  if (restrictions.has_grid() && !is_tested && !restrictions.is_random) {
    turns.push_back({Kind::NEIGHBORS, Rank::OPENING, NeighborsPhase::kEarly});
  }
  if (restrictions.has_grid() && is_tested) {
    turns.push_back({Kind::NEIGHBORS});
  }
  if (is_tested && RefitPhase::Suits(restrictions)) {
    turns.push_back({Kind::REFITS, Rank::LAST});
  }
  return turns;
}

std::vector<PhaseKind> CheapPhases(const Search& search) {
  std::vector<PhaseKind> kinds;
  for (const Turn& turn : Descents(search, search.start)) {
    if (turn.rank == Rank::USUAL && turn.kind != Kind::NEWTON) {
      kinds.push_back(turn.kind);
    }
  }
  return kinds;
}

Plan PlanTurn(const Search& search, const Turn& turn, const Sample& at) {
  if (turn.kind == Kind::SMOOTHING) {
    return PlanSmoothing(search, at);
  }
  if (turn.kind == Kind::WAKING) {
    return PlanWaking(search, at);
  }
  Plan plan{{turn.kind}};
  if (!search.is_random() && !search.is_sparse()) {
    plan.radius = std::max(
        plan.radius, std::min(3.0 * search.survey.roughness().resolution, 1.0));
  }
  plan.attempt = turn.attempt;
  plan.start = at;
  return plan;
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
    case PhaseKind::UNFOLDING:
      return {"unfolding", Make<UnfoldingPhase>, 1, 0};
    case PhaseKind::LOOK_UP:
      return {"look-up", Make<LookUpPhase>, 1, 0};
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
    case PhaseKind::MOMENTUM:
      return {"momentum", Make<MomentumPhase>, 2, 0};
    case PhaseKind::NEWTON:
      return {"Newton", Make<NewtonPhase>, 2, 0};
    case PhaseKind::WALL:
      return {"wall", Make<WallPhase>, 2, 0};
    case PhaseKind::CMA_ES:
      return {"CMA-ES", Make<CmaEsPhase, Scope::TROUBLE>, 10, 0};
    case PhaseKind::GENERAL_CMA_ES:
      return {"CMA-ES", Make<CmaEsPhase, Scope::BASIN>, 10, 0};
    case PhaseKind::SQP:
      return {"SQP", Make<SqpPhase>, 1, 0};
    case PhaseKind::BUNDLE:
      return {"bundle", Make<Bundle>, 1, 0};
    case PhaseKind::NEIGHBORS:
      return {"grid neighbors", Make<NeighborsPhase>, 1, 0};
    case PhaseKind::REFITS:
      return {"refits", Make<RefitPhase>, 1, 0};
    case PhaseKind::WAKING:  // Its plan holds other phases.
    case PhaseKind::GLOBAL_CMA_ES:
      break;
  }
  return {"global CMA-ES", Make<CmaEsPhase, Scope::EVERYTHING>, 10, 0};
}

}  // namespace ozd::internal
