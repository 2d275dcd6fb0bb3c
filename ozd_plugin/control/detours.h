#ifndef OZD_PLUGIN_CONTROL_DETOURS_H_
#define OZD_PLUGIN_CONTROL_DETOURS_H_

#include "ozd_plugin/control/plan.h"

namespace ozd::internal {

// Plans the short descents that first go uphill from the best point of a cost
// without noise, and so leave what only seems to be a minimum. Each kind is
// taken again only after a gain.
class Detours {
 public:
  explicit Detours(Search* search) : search_(search) {}

  // Through ripples, down the smoothed cost.
  bool CanSmooth() const;
  Plan Smooth();

  // From just inside the range where a saturated parameter changes the cost. It
  // may have switched the idle ones off, as a step's edge outside the data does
  // one of its levels.
  bool CanWake() const;
  Plan Wake();

 private:
  Search* search_;
  double smooths_below_ = kInfinity;
  double wakes_below_ = kInfinity;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_DETOURS_H_
