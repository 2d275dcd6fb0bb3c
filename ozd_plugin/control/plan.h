#ifndef OZD_PLUGIN_CONTROL_PLAN_H_
#define OZD_PLUGIN_CONTROL_PLAN_H_

#include <memory>
#include <vector>

#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

enum class PhaseKind {
  LEVENBERG_MARQUARDT,
  WIDE_LEVENBERG_MARQUARDT,
  FINE_GAUSS_NEWTON,
  WIDE_GAUSS_NEWTON,
  LBFGS,
  NEWTON_FRAME,
  R_ALGORITHM,
  SUBGRADIENT,
  CMA_ES,
  WALL,
  NEWTON,
  AVERAGED,
  FITTED,
  GLOBAL_CMA_ES,  // Ranked, over all the coordinates and far beyond their
                  // basin.
};

// The phases of one descent.
struct Plan {
  std::vector<PhaseKind> opening;  // Taken once, first.
  std::vector<PhaseKind> cycle;    // Taken in turn until none of them gains.
  double radius = 0.1;             // Of the first wide probes, in scales.
  int attempt = 0;
  Vector scales = {};  // In place of the survey's, if there are any.
};

// The phases that suit the problem's size and kind and what the survey has
// found, cheapest first.
Plan PlanDescent(const Search& search);

std::unique_ptr<Phase> MakePhase(PhaseKind kind, Search* search,
                                 PhaseStart start);

// Scalar steps achieve less than Ceres's, so an iteration takes several.
int StepsPerIteration(PhaseKind kind);

// Over how many iterations a phase's progress is judged. It is 0 for those that
// know for themselves when to end.
int Patience(PhaseKind kind);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_PLAN_H_
