#ifndef OZD_ADAPTERS_SWAP_SWAPPED_COVARIANCE_H_
#define OZD_ADAPTERS_SWAP_SWAPPED_COVARIANCE_H_

#include <optional>
#include <utility>
#include <vector>

#include "ozd/covariance.h"

namespace ozd::internal {

// The ozd::Covariance that stands behind each of a swapped program's
// ceres::Covariance objects. Any thread may call, each for its own objects.
class SwappedCovariance {
 public:
  using Pairs = std::vector<std::pair<const double*, const double*>>;

  static void Attach(const ceres::Covariance* object,
                     const Covariance::Options& options);
  static void Detach(const ceres::Covariance* object);

  // Empty if the call is left to Ceres.
  static std::optional<bool> Compute(const ceres::Covariance* object,
                                     const Pairs& pairs,
                                     ceres::Problem* problem);
  static std::optional<bool> Compute(const ceres::Covariance* object,
                                     const std::vector<const double*>& blocks,
                                     ceres::Problem* problem);

  // Null if the last Compute was.
  static const Covariance* ResultOf(const ceres::Covariance* object);
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_SWAPPED_COVARIANCE_H_
