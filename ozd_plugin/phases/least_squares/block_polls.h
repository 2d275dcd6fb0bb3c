#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_BLOCK_POLLS_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_BLOCK_POLLS_H_

#include "ozd_plugin/phases/search.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

// Has each block try both ways along so many random orthogonal frames, within
// the reach of the look-ups, and keep each move that lowers its own terms. Only
// the look-ups are evaluated, and `fine` stands in for the other terms. Returns
// the point that they come to.
Vector PollLookUps(Search* search, const BlockJacobian& fine, Sample from,
                   int num_frames);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_BLOCK_POLLS_H_
