#include "ozd_plugin/steps/quadratic.h"

namespace ozd::internal {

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
