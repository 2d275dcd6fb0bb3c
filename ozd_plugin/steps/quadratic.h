#ifndef OZD_PLUGIN_STEPS_QUADRATIC_H_
#define OZD_PLUGIN_STEPS_QUADRATIC_H_

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// The model g.s + s.H.s / 2 of a change in cost.
struct Quadratic {
  double At(const Vector& step) const {
    return step.dot(gradient + 0.5 * hessian * step);
  }

  Matrix hessian;
  Vector gradient;
};

// The BFGS update for a step and the change in gradient over it. Powell's
// damping lets the curvature along the step fall to no less than this share.
constexpr double kLeastCurvatureShare = 0.2;
void UpdateBfgs(const Vector& step, Vector change, Matrix* hessian);

// The steps that determine a quadratic: the frame's columns, `others`, which
// has a second step along each, and then the sum of each pair of columns.
Matrix QuadraticDesign(const Matrix& frame, const Matrix& others);

// From the changes in cost at those steps: the Hessian in the frame's
// coordinates, less its diagonal.
Matrix CrossTerms(const Vector& rises, Index size);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_QUADRATIC_H_
