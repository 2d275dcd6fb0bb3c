#ifndef OZD_PLUGIN_CONTROL_PLAN_H_
#define OZD_PLUGIN_CONTROL_PLAN_H_

#include <memory>
#include <optional>
#include <vector>

#include "ozd_plugin/control/phase_kind.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// The phases of one descent.
struct Plan {
  std::vector<PhaseKind> opening;  // Taken once, first.
  std::vector<PhaseKind> cycle;    // Taken in turn until none of them gains.
  double radius = 0.1;             // Of the first wide probes, in scales.
  int attempt = 0;
  Vector scales = {};  // In place of the survey's, if there are any.

  // Where a detour starts. It takes each phase once, and is not brought back to
  // the best point between them.
  Sample detour = {};
};

// The phases that suit the problem's size and kind and what the survey has
// found, cheapest first.
Plan PlanDescent(const Search& search);

// The phase whose model could certify the best point where a descent's did not.
std::optional<PhaseKind> CertifyingPhase(const Search& search);

struct PhaseEntry {
  const char* name;  // In the trace.
  std::unique_ptr<Phase> (*make)(Search* search, PhaseStart start);
  // Scalar steps achieve less than Ceres's, so an iteration takes several.
  int steps_per_iteration;
  // The iterations over which its progress is judged, or 0 if it knows for
  // itself when to end. More finds more, and delays CONVERGENCE.
  int patience;
};
PhaseEntry EntryOf(PhaseKind kind);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_PLAN_H_
