#ifndef OZD_PLUGIN_CONSTRAINTS_COST_SURVEY_H_
#define OZD_PLUGIN_CONSTRAINTS_COST_SURVEY_H_

#include "ozd_plugin/constraints/sqp.h"

namespace ozd::internal {

// What the default method's survey finds of a cost without its constraints.
struct CostSurvey {
  double level = 0.0;
  Vector scales;           // The moves that change the cost by the level.
  Vector idle;             // 1 for each coordinate that has no such move.
  Vector sizes;            // How much each constraint changes over those moves.
  bool is_flat = false;    // The point is on a plateau.
  bool is_smooth = false;  // With no noise, steps or walls.
  bool is_open = false;    // With no walls or plateau.
  double jump = 0.0;       // The height of its steps.

  // Whether they are wider than a grid's, and not only last digits.
  bool is_stepped = false;
};

// The level is raised above any noise.
CostSurvey SurveyCost(ConstrainedSearch* search, const Options& options,
                      const StoppingRules& rules, const Sample& at,
                      double level);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_COST_SURVEY_H_
