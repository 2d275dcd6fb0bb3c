#include "ozd_plugin/steps/linear/rank.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <optional>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/linear/normal_equations.h"

namespace ozd::internal {
namespace {

// A slope counts from this many errors on, where they bias a variance by 6%;
// and from this share of the columns' own.
constexpr double kClearErrors = 4.0;
constexpr double kLeastSlope = 1e-12;

// A share of the hidden directions is real, however doubtful, from this part of
// the mean share on.
constexpr double kMaxDoubt = 0.3;

// The inverse iteration's rounds, and the least and most damping that it tries.
constexpr int kNumRounds = 6;
constexpr double kFirstDamping = 1e-14;
constexpr double kLastDamping = 1e-8;

bool IsHidden(const BlockJacobian& jacobian, const BlockJacobian& error,
              const Vector& squares, const Vector& direction) {
  return !(jacobian.Times(direction).norm() >
           kClearErrors * error.Times(direction).norm() +
               kLeastSlope * std::sqrt(squares.dot(direction.cwiseAbs2())));
}

}  // namespace

bool HasHiddenDirection(const BlockJacobian& jacobian,
                        const BlockJacobian& error) {
  const Vector squares = jacobian.SquaredColumnNorms();
  if (!(squares.array() >
        kClearErrors * kClearErrors * error.SquaredColumnNorms().array())
           .all()) {
    return true;
  }
  const Elimination elimination(jacobian.domain(), jacobian.sparsity(), {});
  NormalEquations equations(&elimination, {}, nullptr);
  Vector direction =
      Random(1).NormalVector(squares.size()).cwiseQuotient(squares.cwiseSqrt());
  double damping = kFirstDamping;
  for (int round = 0; round < kNumRounds && damping <= kLastDamping;) {
    if (const std::optional<Vector> next = equations.Solve(
            jacobian, squares.cwiseProduct(direction), damping * squares)) {
      direction = next->stableNormalized();
      ++round;
    } else {
      damping *= 10.0;
    }
  }
  return IsHidden(jacobian, error, squares, direction);
}

CleanJacobian RemoveHiddenDirections(const BlockJacobian& jacobian,
                                     const BlockJacobian& error) {
  // With columns of one length, the errors of strong ones cannot pass for the
  // slopes of weak ones.
  const Eigen::ArrayXd norms = jacobian.SquaredColumnNorms().cwiseSqrt();
  const auto is_heard =
      (norms > kClearErrors * error.SquaredColumnNorms().array().sqrt()).eval();
  const Vector units = is_heard.select(norms.inverse(), 0.0);
  Matrix scaled = jacobian.ToDense() * units.asDiagonal();
  const Matrix errors = error.ToDense() * units.asDiagonal();
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(scaled.transpose() *
                                                    scaled);
  const Index n = units.size();
  Index count = n;
  while (count > 0 &&
         (scaled * eigen.eigenvectors().col(count - 1)).norm() >
             kClearErrors *
                     (errors * eigen.eigenvectors().col(count - 1)).norm() +
                 kLeastSlope) {
    --count;
  }
  if (count > 0 && count < n) {
    // A pseudo-inverse would hand a weak parameter's variance to all that seem
    // to share a hidden direction with it. So a share that the errors explain
    // is none.
    Matrix hidden = eigen.eigenvectors().leftCols(count);
    const Matrix clear = eigen.eigenvectors().rightCols(n - count);
    const Vector inverses = eigen.eigenvalues().tail(n - count).cwiseInverse();
    const Vector doubts =
        (clear * inverses.cwiseSqrt().asDiagonal()).rowwise().norm() *
        ((errors * hidden).norm() + kLeastSlope);
    const Vector is_shared =
        (hidden.rowwise().norm().array() >
         (kClearErrors * doubts.array())
             .min(kMaxDoubt * hidden.norm() / std::sqrt(n)))
            .cast<double>();
    hidden = is_shared.asDiagonal() * hidden;
    const Matrix overlaps = hidden.transpose() * hidden;
    scaled -= (scaled * hidden) * overlaps.ldlt().solve(hidden.transpose());
  }
  return {scaled * is_heard.select(norms, 0.0).matrix().asDiagonal(), count};
}

}  // namespace ozd::internal
