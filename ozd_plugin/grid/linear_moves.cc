#include "ozd_plugin/grid/linear_moves.h"

#include <algorithm>
#include <array>

#include "ozd_plugin/constraints/sqp.h"

namespace ozd::internal {
namespace {

// In probes: how far the model is trusted.
constexpr std::array<double, 2> kSpans = {3.0, 100.0};

// Branch and bound solves this many programs, over the square of the dimension.
// More finds the optimum of larger problems, and takes longer.
constexpr Index kNodeAllowance = 100000;

}  // namespace

Matrix LinearSteps(const Sample& at, const std::vector<Relation>& relations,
                   const Vector& quanta, const Vector& reach, const Room& room,
                   const std::function<Batch(const Matrix& steps)>& probe) {
  const Index n = quanta.size();
  const auto m = static_cast<Index>(relations.size());
  // Each coordinate's unit is a probe toward its roomier side.
  const auto goes_up = (room.up.array() >= -room.down.array()).eval();
  const Vector lengths = (quanta.array() > 0.0).select(quanta, reach);
  const Vector units = goes_up.select(lengths, -lengths);
  const Batch batch = probe(Matrix(units.asDiagonal()));
  const Vector gradient = batch.costs.array() - at.cost;
  if (!gradient.allFinite()) {
    return Matrix(n, 0);
  }
  DenseModel model(Matrix::Zero(n, n), m);
  for (Index k = 0; k < m; ++k) {
    const double value = at.values.tail(m)[k];
    const Vector normal = batch.values.bottomRows(m).row(k).array() - value;
    if (const double size = normal.norm(); size > 0.0) {
      model.Add(normal / size, value / size, relations[k]);
    }
  }
  const Vector down = room.down.cwiseQuotient(units);
  const Vector up = room.up.cwiseQuotient(units);
  Matrix steps(n, kSpans.size());
  for (Index i = 0; i < steps.cols(); ++i) {
    steps.col(i) = units.cwiseProduct(
        BranchAndBound(&model,
                       {gradient.stableNormalized(),
                        model.offsets(),
                        {down.cwiseMin(up).cwiseMax(-kSpans[i]),
                         down.cwiseMax(up).cwiseMin(kSpans[i])},
                        kPrice},
                       (quanta.array() > 0.0).cast<double>(),
                       static_cast<int>(kNodeAllowance / (n * n))));
  }
  return steps;
}

}  // namespace ozd::internal
