// Terms that add a norm of their values to the cost, in place of half their
// squares.

#ifndef OZD_PLUGIN_CORE_NORMS_H_
#define OZD_PLUGIN_CORE_NORMS_H_

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

enum class Norm : char { L1, L2, MAX };

struct NormTerm {
  int term;  // Of the sparsity.
  Norm norm;
};

inline double NormOf(Norm norm, const ConstVectorRef& values) {
  return norm == Norm::L1   ? values.lpNorm<1>()
         : norm == Norm::L2 ? values.norm()
                            : values.lpNorm<Eigen::Infinity>();
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_NORMS_H_
