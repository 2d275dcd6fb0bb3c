#ifndef OZD_PLUGIN_CONTROL_PLAN_H_
#define OZD_PLUGIN_CONTROL_PLAN_H_

#include <memory>
#include <vector>

#include "ozd_plugin/control/itinerary.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// The phases that suit the problem's size and kind and what the survey has
// found at this point, the cheapest first.
std::vector<Turn> SuitablePhases(const Search& search, const Sample& at);

// The explicit ones, before and after a test has held at the result.
std::vector<Turn> ExplicitPhases(const Restrictions& restrictions,
                                 bool is_tested);

// One descent.
struct Plan {
  std::vector<PhaseKind> phases;  // Each is taken once.
  double radius = 0.1;            // Of the first wide probes, in scales.
  int attempt = 0;
  Vector scales = {};  // In place of the survey's, if there are any.
  Sample start = {};
};

Plan PlanTurn(const Search& search, const Turn& turn, const Sample& at);

// Those for a short descent from elsewhere. There is at least one.
std::vector<PhaseKind> CheapPhases(const Search& search);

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
