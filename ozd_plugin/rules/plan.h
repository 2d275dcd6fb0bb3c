#ifndef OZD_PLUGIN_RULES_PLAN_H_
#define OZD_PLUGIN_RULES_PLAN_H_

#include <memory>
#include <vector>

#include "ozd_plugin/rules/phase.h"

namespace ozd::internal {

enum class PhaseKind {
  DAMPED,
  WIDE_DAMPED,
  FINE_RESIDUAL,
  WIDE_RESIDUAL,
  QUASI_NEWTON,
  NEWTON_FRAME,
  DILATION,
  SUBGRADIENT,
};

// The phases that suit the problem's size, kind and roughness, cheapest first.
std::vector<PhaseKind> PlanPhases(const Search& search);

// Whether the first descent begins as Ceres would, ahead of the plan.
bool OpensDamped(const Search& search);

std::unique_ptr<Phase> MakePhase(PhaseKind kind, Search* search,
                                 const Sample& from, double radius);

// Scalar steps achieve less than Ceres's, so an iteration takes several.
int StepsPerIteration(PhaseKind kind);

// Over how many iterations a phase's progress is judged.
int Patience(PhaseKind kind);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_PLAN_H_
