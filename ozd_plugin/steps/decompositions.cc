#include "ozd_plugin/steps/decompositions.h"

#include <Eigen/Eigenvalues>
#include <utility>

namespace ozd::internal {

Cholesky::Cholesky(Matrix matrix)
    : entries_(std::move(matrix)), factor_(entries_) {}

Vector Cholesky::Solve(const Vector& right_side) const {
  return factor_.solve(right_side);
}

Vector Cholesky::SolveLower(const Vector& right_side) const {
  return factor_.matrixL().solve(right_side);
}

Matrix Cholesky::Inverse() const {
  return factor_.solve(Matrix::Identity(factor_.rows(), factor_.rows()));
}

Matrix Cholesky::Upper() const { return factor_.matrixU(); }

Eigensystem::Eigensystem(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  values = solver.eigenvalues();
  vectors = solver.eigenvectors();
}

Matrix SolveSemidefinite(const Matrix& matrix, const Matrix& right_sides) {
  return matrix.ldlt().solve(right_sides);
}

}  // namespace ozd::internal
