#include "ozd_plugin/steps/quadratic.h"

namespace ozd::internal {

void UpdateBfgs(const Vector& step, Vector change, Matrix* hessian) {
  const Vector expected = *hessian * step;
  const double bend = step.dot(expected);
  if (const double seen = step.dot(change);
      seen < kLeastCurvatureShare * bend) {
    const double share = (1.0 - kLeastCurvatureShare) * bend / (bend - seen);
    change = share * change + (1.0 - share) * expected;
  }
  const Matrix update = change * (change.transpose() / step.dot(change)) -
                        expected * (expected.transpose() / bend);
  if (update.allFinite()) {
    *hessian += update;
  }
}

Matrix QuadraticDesign(const Matrix& frame, const Matrix& others) {
  const Index n = frame.cols();
  Matrix steps(frame.rows(), 2 * n + n * (n - 1) / 2);
  steps.leftCols(n) = frame;
  steps.middleCols(n, n) = others;
  for (Index i = 0, k = 2 * n; i < n; ++i) {
    for (Index j = 0; j < i; ++j) {
      steps.col(k++) = frame.col(i) + frame.col(j);
    }
  }
  return steps;
}

Matrix CrossTerms(const Vector& rises, Index size) {
  Matrix hessian = Matrix::Zero(size, size);
  for (Index i = 0, k = 2 * size; i < size; ++i) {
    for (Index j = 0; j < i; ++j) {
      hessian(i, j) = hessian(j, i) = rises[k++] - rises[i] - rises[j];
    }
  }
  return hessian;
}

}  // namespace ozd::internal
