#include "ozd/cost_functions.h"

#include <algorithm>
#include <numeric>

#include "adapters/ceres/ownership.h"
#include "adapters/ceres/term_surrogate.h"
#include "ozd_plugin/core/text.h"

namespace ozd {
namespace {

using internal::Concat;
using internal::Index;
using internal::kInfinity;
using internal::kNaN;
using internal::Require;
using internal::Vector;

}  // namespace

void SurrogateSettings::CheckBlock(int block) const {
  const size_t count = BlockSizes().size();
  Require(
      block >= 0 && block < static_cast<int>(count), "block", block,
      Concat("it must be at least 0 and below the number of blocks, ", count));
}

SurrogateSettings::Parameter& SurrogateSettings::At(int block, int index) {
  const std::vector<std::int32_t>& sizes = BlockSizes();
  CheckBlock(block);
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

void SurrogateSettings::SetManifold(int block,
                                    const ceres::Manifold* manifold) {
  CheckBlock(block);
  const int size = BlockSizes()[block];
  if (manifold != nullptr) {
    Require(manifold->AmbientSize() == size, "manifold->AmbientSize()",
            manifold->AmbientSize(),
            Concat("it must be the block's size, ", size));
  }
  manifolds_.resize(BlockSizes().size());
  manifolds_[block] = manifold;
}

bool SurrogateSettings::Differentiate(const Function& function,
                                      int num_residuals,
                                      double const* const* parameters,
                                      double* residuals,
                                      double** jacobians) const {
  if (jacobians == nullptr && parameters_.empty()) {
    return function(parameters, residuals);
  }
  internal::TermSurrogate surrogate(BlockSizes(), num_residuals);
  for (Index i = 0; i < static_cast<Index>(parameters_.size()); ++i) {
    surrogate.lower[i] = parameters_[i].lower_bound;
    surrogate.upper[i] = parameters_[i].upper_bound;
    surrogate.scales[i] = parameters_[i].scale;
  }
  std::copy(manifolds_.begin(), manifolds_.end(), surrogate.manifolds.begin());
  surrogate.radius = radius_;
  surrogate.seed = seed_;
  return surrogate.Evaluate(function, parameters, residuals, jacobians);
}

SurrogateCostFunction::SurrogateCostFunction(
    const ceres::CostFunction* cost_function, ceres::Ownership ownership)
    : wrapped_(internal::Hold(cost_function, ownership)) {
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
