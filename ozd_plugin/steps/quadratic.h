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

// The steps that determine a quadratic: the frame's columns, `others`, which
// has a second step along each, and then the sum of each pair of columns.
Matrix QuadraticDesign(const Matrix& frame, const Matrix& others);

// From the changes in cost at those steps: the Hessian in the frame's
// coordinates, less its diagonal.
Matrix CrossTerms(const Vector& rises, Index size);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_QUADRATIC_H_
