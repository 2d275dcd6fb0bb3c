#ifndef OZD_PLUGIN_STEPS_LINEAR_ELIMINATION_H_
#define OZD_PLUGIN_STEPS_LINEAR_ELIMINATION_H_

#include <vector>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/sparsity.h"
#include "ozd_plugin/steps/linear/reduced_system.h"

namespace ozd::internal {

// Which blocks of the normal equations are eliminated one at a time, as the
// points of a bundle adjustment are, and the shape of the system that is left.
struct Elimination {
  static constexpr int kNotKept = -1;

  Elimination(const Domain& domain, const Sparsity& sparsity,
              const LinearSolverOptions& options);

  // The memory that solving takes, beside the Jacobian.
  double Bytes() const;

  std::vector<int> eliminated;  // No term sees two of them.
  std::vector<int> kept;
  std::vector<int> kept_index;  // By block: its place in `kept`, or kNotKept.
  std::vector<int> widths;      // Of the kept blocks.
  ReducedSystem::Pattern pattern;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_LINEAR_ELIMINATION_H_
