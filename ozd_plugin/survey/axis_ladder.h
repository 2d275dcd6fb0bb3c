#ifndef OZD_PLUGIN_SURVEY_AXIS_LADDER_H_
#define OZD_PLUGIN_SURVEY_AXIS_LADDER_H_

#include <vector>

#include "ozd_plugin/survey/axis_side.h"

namespace ozd::internal {

// What longer and longer moves of one coordinate showed.
struct AxisFinding {
  // Some move changed the values, or failed.
  bool responds = false;

  // The values stayed still, or nearly, and then jumped. `jump` is the least
  // change in cost that was seen to come at once.
  bool is_stepped = false;
  double jump = 0.0;

  // The width of a step, if it is the parameter that is rounded and not the
  // values. Probes that are this far apart show the cost beneath the steps.
  double quantum = 0.0;

  // The move that changes the values by as much as there is to gain, and the
  // one below which they show little. The scale is infinite if nothing told it.
  double scale = kInfinity;
  double resolution = 0.0;

  // The side, 1 or -1, on which the descent ends in failures or a penalty, and
  // the height of the penalty. With walls on both, the side is 0.
  bool is_walled = false;
  double wall_side = 0.0;
  double wall_height = kInfinity;

  // The cost fails from zero on, as a logarithm does.
  bool is_positive = false;

  // On one side nothing changed, however far it moved; and the least move that
  // changed something.
  bool is_flat_one_way = false;
  double first_heard = 0.0;

  // The move that lowered the cost most, if any did.
  double best_step = 0.0;
  double best_change = 0.0;
};

// Moves each coordinate alone, by degrees, until it has shown how the cost
// depends on it.
std::vector<AxisFinding> ClimbAxes(BlockProbe* probe, const Sample& at,
                                   const Room& room, const Ladder& ladder);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_AXIS_LADDER_H_
