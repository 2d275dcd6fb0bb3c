// Eigen's dense decompositions. Each takes seconds to compile, and so is
// instantiated here alone.

#ifndef OZD_PLUGIN_STEPS_DECOMPOSITIONS_H_
#define OZD_PLUGIN_STEPS_DECOMPOSITIONS_H_

#include <Eigen/Cholesky>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Of a symmetric matrix, of which it reads the lower triangle.
class Cholesky {
 public:
  explicit Cholesky(Matrix matrix);
  Cholesky(const Cholesky&) = delete;
  Cholesky& operator=(const Cholesky&) = delete;

  // Whether the matrix is positive definite.
  bool ok() const { return factor_.info() == Eigen::Success; }

  Vector Solve(const Vector& right_side) const;
  Vector SolveLower(const Vector& right_side) const;
  Matrix Inverse() const;
  Matrix Upper() const;

 private:
  Matrix entries_;
  Eigen::LLT<Eigen::Ref<Matrix>> factor_;  // In place.
};

// Of a symmetric matrix, from the lowest value up.
struct Eigensystem {
  explicit Eigensystem(const Matrix& matrix);

  Vector values;
  Matrix vectors;
};

// For a symmetric matrix that may be singular.
Matrix SolveSemidefinite(const Matrix& matrix, const Matrix& right_sides);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_DECOMPOSITIONS_H_
