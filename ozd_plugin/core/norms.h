// Terms that add a norm of their values to the cost, in place of half their
// squares.

#ifndef OZD_PLUGIN_CORE_NORMS_H_
#define OZD_PLUGIN_CORE_NORMS_H_

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

enum class Norm : char {
  L1,
  L2,
  MAX,
  // These are no norms, but their corners are modelled in the same way.
  SQUARED_MAX,  // Half its square.
  EXCESS,       // Half the squares of the positive values.
};

inline bool IsSquared(Norm norm) { return norm >= Norm::SQUARED_MAX; }

// Some or all of the values of one term of a sparsity.
struct NormTerm {
  int term;
  Norm norm;
  int first_value;
  int num_values;
};

inline double NormOf(Norm norm, const ConstVectorRef& values) {
  if (norm == Norm::SQUARED_MAX) {
    return 0.5 * values.cwiseAbs2().maxCoeff();
  }
  if (norm == Norm::EXCESS) {
    return 0.5 * values.cwiseMax(0.0).squaredNorm();
  }
  return norm == Norm::L1   ? values.lpNorm<1>()
         : norm == Norm::L2 ? values.norm()
                            : values.lpNorm<Eigen::Infinity>();
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_NORMS_H_
