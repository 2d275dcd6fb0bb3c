#include "adapters/ceres/stale_cache.h"

#include <algorithm>
#include <limits>
#include <vector>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace ozd::internal {

#ifdef __SSE2__
namespace {

constexpr double kSubnormal = std::numeric_limits<double>::min() / 2.0;

// The processor raises a flag at any arithmetic on a subnormal number.
template <typename Work>
bool MeetsSubnormal(const Work& work) {
  _MM_SET_EXCEPTION_STATE(_MM_GET_EXCEPTION_STATE() & ~_MM_EXCEPT_DENORM);
  work();
  return (_MM_GET_EXCEPTION_STATE() & _MM_EXCEPT_DENORM) != 0;
}

}  // namespace

bool IgnoresItsArguments(const ceres::CostFunction& cost) {
  const std::vector<std::int32_t>& sizes = cost.parameter_block_sizes();
  const std::vector<double> point(*std::max_element(sizes.begin(), sizes.end()),
                                  kSubnormal);
  const std::vector<const double*> arguments(sizes.size(), point.data());
  std::vector<double> residuals(cost.num_residuals());
  // An emulator raises none, nor does a program that takes them for 0.
  volatile double control = kSubnormal;
  return MeetsSubnormal([&] { control = control + 1.0; }) &&
         !MeetsSubnormal([&] {
           cost.Evaluate(arguments.data(), residuals.data(), nullptr);
         });
}
#else
bool IgnoresItsArguments(const ceres::CostFunction& /*cost*/) { return false; }
#endif

}  // namespace ozd::internal
