// A loss that rises from 0 like the root of its argument makes its term the
// length of its residuals. So does one whose bend is too narrow to matter.

#ifndef OZD_PLUGIN_SURVEY_SHARP_LOSSES_H_
#define OZD_PLUGIN_SURVEY_SHARP_LOSSES_H_

#include <vector>

#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

struct SharpLoss {
  int term;
  double slope;  // Of the term's cost, in its length.
};

// By the losses' values alone, in the order of the terms.
std::vector<SharpLoss> FindSharpLosses(const Objective& objective,
                                       const Sample& at);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_SHARP_LOSSES_H_
