// The derivatives of a loss from its values alone. Its own may be mistyped.

#ifndef OZD_ADAPTERS_CERES_MEASURED_LOSS_H_
#define OZD_ADAPTERS_CERES_MEASURED_LOSS_H_

#include <array>

#include "ceres/loss_function.h"

namespace ozd::internal {

// rho(s) alone.
inline double LossValue(const ceres::LossFunction& loss, double s) {
  std::array<double, 3> rho = {s, 1.0, 0.0};
  loss.Evaluate(s, rho.data());
  return rho[0];
}

// Whether the change over a step from s stands far above the loss's rounding.
bool Resolves(const ceres::LossFunction& loss, double s, double step);

// rho'(s), for s >= 0. Within about 1e-5 s of a kink it is no more than a
// guess.
double MeasureLossSlope(const ceres::LossFunction& loss, double s);

// rho(s) and its two derivatives, as LossFunction::Evaluate should give them.
std::array<double, 3> MeasureLoss(const ceres::LossFunction& loss, double s);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_MEASURED_LOSS_H_
