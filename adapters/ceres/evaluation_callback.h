#ifndef OZD_ADAPTERS_CERES_EVALUATION_CALLBACK_H_
#define OZD_ADAPTERS_CERES_EVALUATION_CALLBACK_H_

#include "ceres/evaluation_callback.h"
#include "ceres/problem.h"

namespace ozd::internal {

// The callback in the problem's options, or null.
ceres::EvaluationCallback* EvaluationCallbackOf(const ceres::Problem& problem);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_EVALUATION_CALLBACK_H_
