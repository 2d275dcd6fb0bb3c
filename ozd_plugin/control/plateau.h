// What follows from the coordinates that a survey has found idle.

#ifndef OZD_PLUGIN_CONTROL_PLATEAU_H_
#define OZD_PLUGIN_CONTROL_PLATEAU_H_

#include <optional>

#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

// Whether most coordinates change nothing, or all of some block's.
bool IsOnPlateau(const Search& search, const Sample& at);

// x, with the origin's values for the coordinates that change nothing. Wide
// probes mix the coordinates, and so carry those along.
Vector WithIdleFrom(const Search& search, const Vector& origin,
                    const Vector& x);

// The end of a run in which no parameter changes the cost, short of an exact
// fit. Any test would hold there, and mean nothing.
std::optional<Stop> FlatEnd(const Search& search, const Sample& at);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_PLATEAU_H_
