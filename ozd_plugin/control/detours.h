// Short descents that first go uphill from the best point of a cost without
// noise, and so leave what only seems to be a minimum.

#ifndef OZD_PLUGIN_CONTROL_DETOURS_H_
#define OZD_PLUGIN_CONTROL_DETOURS_H_

#include "ozd_plugin/control/plan.h"

namespace ozd::internal {

// Through ripples, down the smoothed cost.
Plan PlanSmoothing(const Search& search, const Sample& at);

// From just inside the range where a saturated parameter changes the cost. It
// may have switched the idle ones off, as a step's edge outside the data does
// one of its levels.
bool CanWake(const Search& search, const Sample& at);
Plan PlanWaking(const Search& search, const Sample& at);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_DETOURS_H_
