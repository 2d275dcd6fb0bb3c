#include "ozd_plugin/steps/linear/rank.h"

#include <optional>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/steps/decompositions.h"
#include "ozd_plugin/steps/linear/normal_equations.h"

namespace ozd::internal {
namespace {

// A slope counts once it is clear of its errors, which then bias a variance by
// 6%, and from this share of the columns' own.
constexpr double kLeastSlope = 1e-12;

// A share of the hidden directions is real, however doubtful, from this part of
// the mean share on.
constexpr double kMaxDoubt = 0.3;

// The inverse iteration's rounds, and the least and most damping that it tries.
constexpr int kNumRounds = 6;
constexpr double kFirstDamping = 1e-14;
constexpr double kLastDamping = 1e-8;

// From how much the values and their errors change along a direction, and how
// much the values would if its coordinates were unrelated.
bool IsHidden(double slope, double error, double unrelated) {
  return !(slope > kClearErrors * error + kLeastSlope * unrelated);
}

}  // namespace

bool HasHiddenDirection(const BlockJacobian& jacobian,
                        const BlockJacobian& error,
                        const InterruptionCheck& check_interruptions) {
  const Vector squares = jacobian.SquaredColumnNorms();
  if (!(squares.array() >
        kClearErrors * kClearErrors * error.SquaredColumnNorms().array())
           .all()) {
    return true;
  }
  const Elimination elimination(jacobian.domain(), jacobian.sparsity(), {});
  NormalEquations equations(&elimination, {}, nullptr, check_interruptions);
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
  return IsHidden(jacobian.Times(direction).norm(),
                  error.Times(direction).norm(),
                  std::sqrt(squares.dot(direction.cwiseAbs2())));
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
  const Eigensystem eigen((scaled.transpose() * scaled).eval());
  const Index n = units.size();
  Index count = n;
  while (count > 0 &&
         !IsHidden((scaled * eigen.vectors.col(count - 1)).norm(),
                   (errors * eigen.vectors.col(count - 1)).norm(), 1.0)) {
    --count;
  }
  if (count > 0 && count < n) {
    // A pseudo-inverse would hand a weak parameter's variance to all that seem
    // to share a hidden direction with it. So a share that the errors explain
    // is none.
    Matrix hidden = eigen.vectors.leftCols(count);
    const Matrix clear = eigen.vectors.rightCols(n - count);
    const Vector inverses = eigen.values.tail(n - count).cwiseInverse();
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
    scaled -=
        (scaled * hidden) * SolveSemidefinite(overlaps, hidden.transpose());
  }
  return {scaled * is_heard.select(norms, 0.0).matrix().asDiagonal(), count};
}

}  // namespace ozd::internal
