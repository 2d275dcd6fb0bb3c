#include "ozd/norms.h"

#include <cmath>
#include <cstdint>
#include <vector>

#include "adapters/ceres/ownership.h"
#include "ozd_plugin/core/types.h"

namespace ozd {
namespace {

using internal::Index;
using internal::Matrix;
using internal::Vector;

// Calls visit(rows) for each Jacobian, with these of its rows as columns.
template <typename Visitor>
void ForEachJacobian(const ceres::CostFunction& cost, double** jacobians,
                     Index first, Index count, Visitor visit) {
  const std::vector<std::int32_t>& sizes = cost.parameter_block_sizes();
  for (size_t b = 0; jacobians != nullptr && b < sizes.size(); ++b) {
    if (jacobians[b] != nullptr) {
      visit(Matrix::Map(jacobians[b] + first * sizes[b], sizes[b], count));
    }
  }
}

// Turns these residuals u into u sqrt(2 / |u|). At 0 that has no slope, and
// they are left as they are.
void TakeRootOfLength(const ceres::CostFunction& cost, Index first, Index count,
                      double* residuals, double** jacobians) {
  auto values = Vector::Map(residuals + first, count);
  const double length = values.stableNorm();
  if (!(length > 0.0) || (values.array() == ceres::kImpossibleValue).any()) {
    return;
  }
  const double factor = std::sqrt(2.0) / std::sqrt(length);
  ForEachJacobian(cost, jacobians, first, count, [&](auto rows) {
    const Vector along = rows * values / length;
    rows = factor * (rows - 0.5 * along * (values / length).transpose());
  });
  values *= factor;
}

}  // namespace

NormCostFunction::NormCostFunction(const ceres::CostFunction* cost_function,
                                   ceres::Ownership ownership)
    : wrapped_(internal::Hold(cost_function, ownership)) {
  *mutable_parameter_block_sizes() = cost_function->parameter_block_sizes();
  set_num_residuals(cost_function->num_residuals());
}

bool L1Norm::Evaluate(double const* const* parameters, double* residuals,
                      double** jacobians) const {
  if (!wrapped().Evaluate(parameters, residuals, jacobians)) {
    return false;
  }
  for (int row = 0; row < num_residuals(); ++row) {
    TakeRootOfLength(*this, row, 1, residuals, jacobians);
  }
  return true;
}

bool L2Norm::Evaluate(double const* const* parameters, double* residuals,
                      double** jacobians) const {
  if (!wrapped().Evaluate(parameters, residuals, jacobians)) {
    return false;
  }
  TakeRootOfLength(*this, 0, num_residuals(), residuals, jacobians);
  return true;
}

bool MaxNorm::Evaluate(double const* const* parameters, double* residuals,
                       double** jacobians) const {
  if (!wrapped().Evaluate(parameters, residuals, jacobians)) {
    return false;
  }
  auto values = Vector::Map(residuals, num_residuals());
  if (!values.allFinite()) {
    return false;
  }
  Index largest = 0;
  values.cwiseAbs().maxCoeff(&largest);
  for (Index row = 0; row < values.size(); ++row) {
    if (row != largest) {
      values[row] = 0.0;
      ForEachJacobian(*this, jacobians, row, 1,
                      [](auto rows) { rows.setZero(); });
    }
  }
  TakeRootOfLength(*this, largest, 1, residuals, jacobians);
  return true;
}

}  // namespace ozd
