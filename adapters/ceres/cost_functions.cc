#include "ozd/cost_functions.h"

#include <algorithm>
#include <numeric>

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/differences/local_jacobian.h"

namespace ozd {
namespace {

using internal::Concat;
using internal::Index;
using internal::kInfinity;
using internal::kNaN;
using internal::Require;
using internal::RowMajorMatrix;
using internal::Vector;

}  // namespace

SurrogateSettings::Parameter& SurrogateSettings::At(int block, int index) {
  const std::vector<std::int32_t>& sizes = BlockSizes();
  Require(block >= 0 && block < static_cast<int>(sizes.size()), "block", block,
          Concat("it must be at least 0 and below the number of blocks, ",
                 sizes.size()));
  Require(index >= 0 && index < sizes[block], "index", index,
          Concat("it must be at least 0 and below the block's size, ",
                 sizes[block]));
  const size_t position =
      std::accumulate(sizes.begin(), sizes.begin() + block, index);
  parameters_.resize(std::max(parameters_.size(), position + 1),
                     {-kInfinity, kInfinity, kNaN});
  return parameters_[position];
}

void SurrogateSettings::SetParameterLowerBound(int block, int index,
                                               double lower_bound) {
  Parameter& parameter = At(block, index);
  Require(
      lower_bound <= parameter.upper_bound, "lower_bound", lower_bound,
      Concat("it must not exceed the upper bound, ", parameter.upper_bound));
  parameter.lower_bound = lower_bound;
}

void SurrogateSettings::SetParameterUpperBound(int block, int index,
                                               double upper_bound) {
  Parameter& parameter = At(block, index);
  Require(
      upper_bound >= parameter.lower_bound, "upper_bound", upper_bound,
      Concat("it must be at least the lower bound, ", parameter.lower_bound));
  parameter.upper_bound = upper_bound;
}

void SurrogateSettings::SetParameterScale(int block, int index, double scale) {
  Require(scale > 0.0 && scale < kInfinity, "scale", scale,
          "it must be positive and finite");
  At(block, index).scale = scale;
}

void SurrogateSettings::SetRadius(double radius) {
  Require(radius > 0.0 && radius < kInfinity, "radius", radius,
          "it must be positive and finite");
  radius_ = radius;
}

bool SurrogateSettings::Differentiate(const Function& function,
                                      int num_residuals,
                                      double const* const* parameters,
                                      double* residuals,
                                      double** jacobians) const {
  if (jacobians == nullptr && parameters_.empty()) {
    return function(parameters, residuals);
  }
  const std::vector<std::int32_t>& sizes = BlockSizes();
  const Index size = std::accumulate(sizes.begin(), sizes.end(), Index{0});
  internal::LocalProblem problem;
  problem.x.resize(size);
  problem.values.resize(num_residuals);
  problem.lower.setConstant(size, -kInfinity);
  problem.upper.setConstant(size, kInfinity);
  problem.scales.setConstant(size, kNaN);
  problem.radius = radius_;
  problem.seed = seed_;
  for (Index i = 0; i < static_cast<Index>(parameters_.size()); ++i) {
    problem.lower[i] = parameters_[i].lower_bound;
    problem.upper[i] = parameters_[i].upper_bound;
    problem.scales[i] = parameters_[i].scale;
  }

  Vector point(size);
  std::vector<const double*> blocks(sizes.size());
  for (Index b = 0, offset = 0; offset < size; offset += sizes[b++]) {
    const auto x = Vector::Map(parameters[b], sizes[b]);
    auto lower = problem.lower.segment(offset, sizes[b]);
    auto upper = problem.upper.segment(offset, sizes[b]);
    if (!(x.array() >= lower.array() && x.array() <= upper.array()).all()) {
      return false;
    }
    if (jacobians == nullptr || jacobians[b] == nullptr) {
      lower = upper = x;
    }
    problem.x.segment(offset, sizes[b]) = x;
    blocks[b] = point.data() + offset;
  }
  problem.function = [&](const Vector& x, Vector* values) {
    std::copy(x.begin(), x.end(), point.begin());
    values->setConstant(kNaN);
    return x.allFinite() && function(blocks.data(), values->data()) &&
           values->allFinite();
  };

  if (!problem.function(problem.x, &problem.values)) {
    return false;
  }
  Vector::Map(residuals, num_residuals) = problem.values;
  const auto jacobian = internal::LocalJacobian(problem);
  for (Index b = 0, offset = 0; jacobian && offset < size;
       offset += sizes[b++]) {
    if (jacobians != nullptr && jacobians[b] != nullptr) {
      RowMajorMatrix::Map(jacobians[b], num_residuals, sizes[b]) =
          jacobian->middleCols(offset, sizes[b]);
    }
  }
  return jacobian.has_value();
}

SurrogateCostFunction::SurrogateCostFunction(
    const ceres::CostFunction* cost_function, ceres::Ownership ownership)
    : wrapped_(cost_function),
      owned_(ownership == ceres::TAKE_OWNERSHIP ? cost_function : nullptr) {
  Require(cost_function != nullptr, "cost_function", "null",
          "it must point to a cost function");
  *mutable_parameter_block_sizes() = cost_function->parameter_block_sizes();
  set_num_residuals(cost_function->num_residuals());
}

bool SurrogateCostFunction::Evaluate(double const* const* parameters,
                                     double* residuals,
                                     double** jacobians) const {
  return Differentiate(
      [this](double const* const* x, double* values) {
        return wrapped_->Evaluate(x, values, nullptr);
      },
      num_residuals(), parameters, residuals, jacobians);
}

}  // namespace ozd
