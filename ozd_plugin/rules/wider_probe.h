// The evidence that CONVERGENCE needs beyond slow progress.

#ifndef OZD_PLUGIN_RULES_WIDER_PROBE_H_
#define OZD_PLUGIN_RULES_WIDER_PROBE_H_

#include "ozd_plugin/rules/phase.h"

namespace ozd::internal {

// Whether second differences at a point grow with the square of the radius. At
// a kink they grow in proportion to it.
bool LooksSmooth(Search* search, const Sample& at);

// Moves the idle coordinates together: the factors of a product that are all
// zero change nothing alone.
void ProbeIdleTogether(Search* search);

struct WiderProbe {
  double radius = 0.0;  // In scales, of the probes that found the lowest cost.
  bool evaluated = false;  // Some probe did not fail.
};

// Looks for a lower cost around the evaluator's best point, which it may
// change: along random orthogonal directions nearby, and then further out along
// each axis, widening while the cost stays the same. A plateau often ends along
// one axis alone, where any mixed direction would climb.
WiderProbe ProbeWider(Search* search);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_WIDER_PROBE_H_
