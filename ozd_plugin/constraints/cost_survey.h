#ifndef OZD_PLUGIN_CONSTRAINTS_COST_SURVEY_H_
#define OZD_PLUGIN_CONSTRAINTS_COST_SURVEY_H_

#include "ozd_plugin/constraints/view.h"

namespace ozd::internal {

// How the constraints compare with the cost.
struct CostSurvey {
  double level;  // It is raised above any noise.
  // How much each constraint changes over the moves that change the cost by as
  // much, or 0 if it has no slope.
  Vector sizes;
};

// Makes the search's first survey, of a view that shows the cost alone at this
// point.
CostSurvey SurveyCost(const Restrictions& restrictions, View* view,
                      Search* search, const Sample& at, double level);

// The search's scales at x, in the problem's own coordinates. They are 0 for
// those that the view holds.
Vector SurveyedScales(const Restrictions& restrictions, const View& view,
                      const Search& search, const Vector& x);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_COST_SURVEY_H_
