// The rough test, which needs no model. The paper's estimator is the gradient
// of the cost smoothed over a ball, and where it leads nowhere the point is
// stationary in Goldstein's sense at that radius.
//
// The test goes down a ladder of radii, from the scales to where the probes
// hardly change the cost. It holds if neither a probe nor a step along the
// estimate gains anything worth having. Such polls miss narrow ridges, so a
// phase that learns a metric must have had its turn.

#ifndef OZD_PLUGIN_VERDICT_ROUGH_TEST_H_
#define OZD_PLUGIN_VERDICT_ROUGH_TEST_H_

#include "ozd_plugin/verdict/examiner.h"

namespace ozd::internal {

// Its outcome is never WRONG.
TestResult TestRough(Search* search, const Sample& at, double worth);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_ROUGH_TEST_H_
