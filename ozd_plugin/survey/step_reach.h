// How far to probe values that move in steps. The steps spoil a short
// difference, and the bends beneath them a long one.

#ifndef OZD_PLUGIN_SURVEY_STEP_REACH_H_
#define OZD_PLUGIN_SURVEY_STEP_REACH_H_

#include "ozd_plugin/core/domain.h"

namespace ozd::internal {

// Chooses one coordinate's reach, from central differences at doubling ones.
class StepReach {
 public:
  // Each is a norm over the values that it moves in steps.
  struct Reading {
    double reach;
    double change;
    double gap;  // The share by which the slopes differ from the last.
    double residuals;
  };

  // Returns whether to go on.
  bool Read(const Reading& reading);

  // It is 0 for a single jump, such as to a penalty, and for rounding error.
  double best() const;
  // Whether the steps are too high for the slopes ever to agree well.
  bool is_coarse() const;

 private:
  double best_ = 0.0;
  double most_change_ = 0.0;
  double least_gap_ = kInfinity;
  int num_growths_ = 0;
  int num_idle_ = 0;
};

// A few steps are a poor guide. Where most blocks of one size agree on a
// coordinate's reach, this brings the others into line. A reach of 0 stays.
Vector Pooled(const Domain& domain, Vector reach);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_STEP_REACH_H_
