// What the verdicts on exact and on noisy costs share. Their standard for
// CONVERGENCE is that a second call from the result would gain nothing worth
// having.

#ifndef OZD_PLUGIN_CONTROL_RULING_H_
#define OZD_PLUGIN_CONTROL_RULING_H_

#include <optional>

#include "ozd_plugin/control/decision.h"
#include "ozd_plugin/control/plan.h"

namespace ozd::internal {

// What follows a phase. With neither, the descent goes on.
struct Ruling {
  std::optional<Stop> end;
  std::optional<Plan> plan;  // For a new descent.
};

// Whether most coordinates change nothing, or all of some block's.
bool IsOnPlateau(const Search& search, const Sample& at);

// x, with the origin's values for the coordinates that change nothing. Wide
// probes mix the coordinates, and so carry those along.
Vector WithIdleFrom(const Search& search, const Vector& origin,
                    const Vector& x);

// Whether no parameter changes the cost, short of an exact fit.
bool IsFlat(const Search& search, const Sample& at);

// The end of a run, for a decision to converge or give up.
Ruling Conclusion(const Search& search, const Decision& decision);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_RULING_H_
