#include "ozd/constraints.h"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "adapters/ceres/ownership.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/types.h"

namespace ozd {
namespace {

// Heavier leaves a smaller violation, and slows Ceres down along a curved
// constraint.
constexpr double kDefaultWeight = 100.0;

// Multiplies one residual, and its row of each Jacobian.
void ScaleRow(const ceres::CostFunction& cost, int row, double factor,
              double* residuals, double** jacobians) {
  residuals[row] *= factor;
  const std::vector<std::int32_t>& sizes = cost.parameter_block_sizes();
  for (size_t b = 0; jacobians != nullptr && b < sizes.size(); ++b) {
    if (jacobians[b] != nullptr) {
      internal::Vector::Map(jacobians[b] + row * sizes[b], sizes[b]) *= factor;
    }
  }
}

}  // namespace

Constraint::Constraint(const ceres::CostFunction* cost_function,
                       ceres::Ownership ownership)
    : wrapped_(internal::Hold(cost_function, ownership)),
      weight_(kDefaultWeight) {
  *mutable_parameter_block_sizes() = cost_function->parameter_block_sizes();
  set_num_residuals(cost_function->num_residuals());
}

void Constraint::SetPenaltyWeight(double weight) {
  internal::Require(weight > 0.0 && weight < internal::kInfinity, "weight",
                    weight, "it must be positive and finite");
  weight_ = weight;
}

bool Constraint::Evaluate(double const* const* parameters, double* residuals,
                          double** jacobians) const {
  if (!wrapped_->Evaluate(parameters, residuals, jacobians)) {
    return false;
  }
  for (int row = 0; row < num_residuals(); ++row) {
    ScaleRow(*this, row, weight_, residuals, jacobians);
  }
  return true;
}

EqualityConstraint::~EqualityConstraint() = default;

bool InequalityConstraint::Evaluate(double const* const* parameters,
                                    double* residuals,
                                    double** jacobians) const {
  if (!Constraint::Evaluate(parameters, residuals, jacobians)) {
    return false;
  }
  for (int row = 0; row < num_residuals(); ++row) {
    if (residuals[row] < 0.0) {
      ScaleRow(*this, row, 0.0, residuals, jacobians);
    }
  }
  return true;
}

}  // namespace ozd
