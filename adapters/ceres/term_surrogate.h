#ifndef OZD_ADAPTERS_CERES_TERM_SURROGATE_H_
#define OZD_ADAPTERS_CERES_TERM_SURROGATE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "ceres/manifold.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// How far to probe one coordinate.
struct Reach {
  double length;
  bool is_fine;  // Too short to smooth anything.
};

// The surrogate of one term's Jacobians, in the form that Ceres wants them.
struct TermSurrogate {
  using Function = std::function<bool(double const* const*, double*)>;

  // With no bounds, scales or manifolds.
  TermSurrogate(const std::vector<std::int32_t>& block_sizes, int num_values);

  // Does the work of ceres::CostFunction::Evaluate with values of `function`.
  bool Evaluate(const Function& function, double const* const* parameters,
                double* residuals, double** jacobians) const;

  std::vector<std::int32_t> sizes;
  int num_residuals;
  std::vector<const ceres::Manifold*> manifolds;  // By block.

  // By parameter, over all the blocks.
  Vector lower;
  Vector upper;
  Vector scales;  // NaN where it is to be found.

  std::optional<double> radius;
  std::uint64_t seed = 1;

  // In place of the scales and the radius, if there are any: one for each
  // coordinate of the blocks whose Jacobians are wanted.
  std::vector<Reach> reaches;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_TERM_SURROGATE_H_
