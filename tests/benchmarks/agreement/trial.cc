#include "tests/benchmarks/agreement/trial.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "ceres/crs_matrix.h"

namespace ozd::benchmark {
namespace {

// With the Jacobian's columns scaled to length 1, an eigenvalue of J'J below
// this is a gauge. Rounding leaves about 1e-15, and weak directions 1e-8.
constexpr double kGaugeEigenvalue = 1e-12;

// A parameter is part of a gauge if this much of its square lies in one.
constexpr double kGaugeShare = 1e-8;

Matrix NormalMatrix(const ceres::CRSMatrix& jacobian) {
  Matrix normal = Matrix::Zero(jacobian.num_cols, jacobian.num_cols);
  for (int row = 0; row < jacobian.num_rows; ++row) {
    for (int a = jacobian.rows[row]; a < jacobian.rows[row + 1]; ++a) {
      for (int b = jacobian.rows[row]; b < jacobian.rows[row + 1]; ++b) {
        normal(jacobian.cols[a], jacobian.cols[b]) +=
            jacobian.values[a] * jacobian.values[b];
      }
    }
  }
  return normal;
}

// How a block's parameters change with its tangent coordinates.
Matrix TangentBasis(const Block& block, const Vector& x) {
  if (block.manifold == nullptr) {
    return Matrix::Identity(block.size(), block.size());
  }
  Matrix transposed(block.manifold->TangentSize(), block.size());
  block.manifold->PlusJacobian(&x[block.offset], transposed.data());
  return transposed.transpose();
}

std::vector<Sensitivity> Sensitivities(const Instance& instance,
                                       const Outcome& minimum) {
  const ceres::CRSMatrix jacobian = Program(instance, minimum.x).Jacobian();
  const Matrix normal = NormalMatrix(jacobian);
  const Vector scales = normal.diagonal().unaryExpr(
      [](double square) { return square > 0.0 ? 1 / std::sqrt(square) : 0.0; });
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(
      scales.asDiagonal() * normal * scales.asDiagonal());
  const Index rank = (eigen.eigenvalues().array() > kGaugeEigenvalue).count();
  const double variance =
      2.0 * minimum.cost / static_cast<double>(jacobian.num_rows - rank);
  const Vector variances = variance / eigen.eigenvalues().tail(rank).array();

  std::vector<Sensitivity> sensitivities(minimum.x.size());
  Index column = 0;
  for (const Block& block : instance.blocks()) {
    const Matrix basis = TangentBasis(block, minimum.x);
    const Index size = basis.cols();
    for (Index i = 0; i < block.size(); ++i) {
      if (block.is_constant || basis.row(i).isZero(0.0)) {
        continue;
      }
      // The parameter's squared change along each eigenvector.
      Vector squares = Vector::Zero(normal.cols());
      for (Index k = 0; k < size; ++k) {
        squares += basis(i, k) * scales[column + k] *
                   eigen.eigenvectors().row(column + k).transpose();
      }
      squares = squares.cwiseAbs2();
      const double total = squares.sum();
      const double in_gauges = squares.head(squares.size() - rank).sum();
      sensitivities[block.offset + i] = {
          total == 0.0                      ? Sensitivity::IDLE
          : in_gauges > kGaugeShare * total ? Sensitivity::GAUGE
                                            : Sensitivity::OBSERVED,
          std::sqrt(squares.tail(rank).dot(variances))};
    }
    column += size;
  }
  return sensitivities;
}

}  // namespace

Trial RunTrial(const Instance& instance) {
  const Vector start = instance.Start();
  Trial trial;
  trial.ceres = Program(instance, start).SolveAsWritten(std::nullopt);
  trial.ozd = Program(instance, start).SolveAsWritten(Options());
  trial.minimum = Program(instance, trial.ceres.x).Refine();
  trial.sensitivities = Sensitivities(instance, trial.minimum);
  return trial;
}

}  // namespace ozd::benchmark
