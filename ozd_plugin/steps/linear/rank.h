#ifndef OZD_PLUGIN_STEPS_LINEAR_RANK_H_
#define OZD_PLUGIN_STEPS_LINEAR_RANK_H_

#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

// A Jacobian from differences never has a singular value of exactly 0: a
// direction that the residuals ignore still shows the Jacobian's error. Such a
// direction is hidden. Both functions tell it by `error`, which is a matrix
// like that error.

// Looks at the weakest direction alone, so it suits any size.
bool HasHiddenDirection(const BlockJacobian& jacobian,
                        const BlockJacobian& error,
                        const InterruptionCheck& check_interruptions);

struct CleanJacobian {
  Matrix entries;  // It ignores the hidden directions exactly.
  Index num_hidden = 0;
};

// Takes a dense decomposition.
CleanJacobian RemoveHiddenDirections(const BlockJacobian& jacobian,
                                     const BlockJacobian& error);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_LINEAR_RANK_H_
