#ifndef OZD_PLUGIN_CORE_CHART_H_
#define OZD_PLUGIN_CORE_CHART_H_

#include <functional>
#include <vector>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// A manifold, as far as O-ZD uses one. No `plus` means a flat space.
struct Chart {
  // A coordinate that moves no single parameter, such as a rotation's.
  static constexpr int kCurved = -1;

  // For each tangent coordinate at x, the one parameter that moves with it one
  // for one, as under ceres::SubsetManifold, or else kCurved.
  std::vector<int> FlatParameters(const ConstVectorRef& x) const;

  // The derivative of `plus` in one tangent coordinate, from its values. NaN if
  // it fails.
  Vector Slope(const ConstVectorRef& x, int tangent) const;

  int tangent_size = 0;
  std::function<bool(const double* x, const double* delta, double* result)>
      plus;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_CHART_H_
