#ifndef OZD_ADAPTERS_DERIVATIVES_LOSS_CHECK_H_
#define OZD_ADAPTERS_DERIVATIVES_LOSS_CHECK_H_

#include <Eigen/Core>
#include <optional>

#include "ceres/loss_function.h"

namespace ozd::internal {

// Each has rho' and rho''.
struct LossFinding {
  Eigen::RowVector2d given;
  Eigen::RowVector2d measured;
  int wrong;  // The first of the two that is.
};

// At one squared norm. A second derivative counts only if it is positive, since
// Ceres reads no other.
std::optional<LossFinding> CheckLoss(const ceres::LossFunction& loss, double s);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_LOSS_CHECK_H_
