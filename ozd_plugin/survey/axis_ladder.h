#ifndef OZD_PLUGIN_SURVEY_AXIS_LADDER_H_
#define OZD_PLUGIN_SURVEY_AXIS_LADDER_H_

#include <vector>

#include "ozd_plugin/probing/block_probe.h"

namespace ozd::internal {

// What longer and longer moves of one coordinate showed.
struct AxisFinding {
  bool responds = false;

  // Whether the response came out of the noise and grew as a smooth cost's
  // does.
  bool is_smooth = false;

  // The reach at which its differences were clearest, and their error there
  // relative to the slope.
  double reach = 0.0;
  double error = kInfinity;

  // The move that lowered the cost most, if any did.
  double best_step = 0.0;
  double best_change = 0.0;
};

// Where each coordinate's ladder stands.
struct LadderRange {
  Vector first;   // The lowest rung, or 0 to leave the coordinate alone.
  Vector scales;  // A coordinate that responds stays well within its scale.
  Vector noise;   // Of the values that it moves. Less is no response.
};

// Moves each coordinate alone, both ways and further each time, until it
// responds and a longer move would show it no more clearly.
std::vector<AxisFinding> ClimbAxes(BlockProbe* probe, const Sample& at,
                                   const LadderRange& range);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_AXIS_LADDER_H_
