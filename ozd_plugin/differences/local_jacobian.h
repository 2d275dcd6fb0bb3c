#ifndef OZD_PLUGIN_DIFFERENCES_LOCAL_JACOBIAN_H_
#define OZD_PLUGIN_DIFFERENCES_LOCAL_JACOBIAN_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// One function at one point, for a solver other than O-ZD's own.
struct LocalProblem {
  // Returns whether it could write finite values.
  std::function<bool(const Vector& x, Vector* values)> function;
  Vector x;
  Vector values;  // At x.

  // Equal bounds hold a parameter still and give it a zero column.
  Vector lower;
  Vector upper;
  Vector scales;  // NaN where it is to be found.

  std::optional<double> radius;  // Relative to the scales.
  std::uint64_t seed = 0;

  // Empty, or whether each coordinate's probes are too fine to smooth anything.
  // Those follow their axes, where the others' errors cannot reach them.
  std::vector<bool> is_fine;
};

// The central surrogate of the Jacobian. It keeps nothing between calls and
// draws its directions from the seed and the point, so it is repeatable and can
// run on any number of threads. Empty if some direction cannot be evaluated.
std::optional<Matrix> LocalJacobian(const LocalProblem& problem);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_LOCAL_JACOBIAN_H_
