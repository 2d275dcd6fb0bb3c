#ifndef OZD_ADAPTERS_CERES_STALE_CACHE_H_
#define OZD_ADAPTERS_CERES_STALE_CACHE_H_

#include "ceres/cost_function.h"

namespace ozd::internal {

// Whether a cost function is known to do no arithmetic on its arguments at all,
// as when it only copies what an EvaluationCallback has prepared. One that is
// merely flat does. It evaluates the function once, next to 0.
//
// It can tell only on x86, and elsewhere says no.
bool IgnoresItsArguments(const ceres::CostFunction& cost);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_STALE_CACHE_H_
