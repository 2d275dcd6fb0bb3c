#ifndef OZD_PLUGIN_CORE_TYPES_H_
#define OZD_PLUGIN_CORE_TYPES_H_

#include <Eigen/Core>
#include <cmath>
#include <limits>

#include "ozd/summary.h"
#include "ozd_plugin/core/stop.h"

namespace ozd::internal {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using RowMajorMatrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using VectorRef = Eigen::Ref<Vector>;
using ConstVectorRef = Eigen::Ref<const Vector>;
using ConstMatrixRef = Eigen::Ref<const Matrix>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// A difference below this share of a number may be rounding error.
constexpr double kRoundingShare = 1e-13;

// A point and what the objective gave there. A failure costs infinity.
struct Sample {
  bool ok() const { return cost < kInfinity; }

  Vector x;
  Vector values;  // The residuals, or the scalar cost alone.
  double cost = kInfinity;
};

// Samples side by side, one in each column.
struct Batch {
  Index size() const { return points.cols(); }
  bool ok(Index i) const { return costs[i] < kInfinity; }
  Sample sample(Index i) const {
    return {points.col(i), values.col(i), costs[i]};
  }

  Matrix points;
  Matrix values;
  Vector costs;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_TYPES_H_
