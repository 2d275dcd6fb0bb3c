#ifndef OZD_ADAPTERS_CERES_OWNERSHIP_H_
#define OZD_ADAPTERS_CERES_OWNERSHIP_H_

#include <memory>

#include "ceres/cost_function.h"
#include "ceres/types.h"

namespace ozd::internal {

// A wrapper's hold on its cost function. As in a ceres::Problem, one that is
// owned several times is deleted once. Throws std::invalid_argument for null.
std::shared_ptr<const ceres::CostFunction> Hold(
    const ceres::CostFunction* cost_function, ceres::Ownership ownership);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_OWNERSHIP_H_
