#include "ozd_plugin/linear/rank.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <optional>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/linear/normal_equations.h"

namespace ozd::internal {
namespace {

// A slope counts from this many errors on, where they bias a variance by 6%;
// and from this share of the columns' own.
constexpr double kClearErrors = 4.0;
constexpr double kLeastSlope = 1e-12;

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

HiddenDirections FindHiddenDirections(const BlockJacobian& jacobian,
                                      const BlockJacobian& error) {
  const Matrix dense = jacobian.ToDense();
  const Vector squares = jacobian.SquaredColumnNorms();
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(dense.transpose() * dense);
  const Index n = squares.size();
  for (Index k = n - 1; k >= 0; --k) {
    if (IsHidden(jacobian, error, squares, eigen.eigenvectors().col(k))) {
      const Vector shares = (eigen.eigenvalues() / eigen.eigenvalues()[n - 1])
                                .cwiseMax(kEpsilon * kEpsilon);
      return {static_cast<int>(k + 1),
              k + 1 < n ? std::sqrt(shares[k] * shares[k + 1]) : 1.0};
    }
  }
  return {};
}

}  // namespace ozd::internal
