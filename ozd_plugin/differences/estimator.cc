#include "ozd_plugin/differences/estimator.h"

#include <algorithm>

namespace ozd::internal {

void Estimator::Estimate(const DirectionSampler* sampler, const Setup& setup,
                         const Slopes& slopes, Eigen::Ref<Matrix> gradients) {
  const auto& [num_directions, num_at_a_time, reach] = setup;
  const Index dimension = gradients.rows();
  gradients.setZero();
  for (Index first = 0; first < num_directions; first += num_at_a_time) {
    directions_.resize(dimension,
                       std::min(num_at_a_time, num_directions - first));
    for (Index k = 0; k < directions_.cols(); ++k) {
      if (sampler != nullptr) {
        sampler->Direction(static_cast<int>(first + k), directions_.col(k));
      } else {
        directions_.col(k) = Vector::Unit(dimension, first + k);
      }
    }
    Matrix quotients;
    if (reach.size() == 0) {
      quotients = slopes(directions_);
    } else {
      quotients = slopes(reach.asDiagonal() * directions_);
      directions_.array().colwise() /= reach.array();
    }
    for (Index k = 0; k < directions_.cols(); ++k) {
      AddDirection(quotients.col(k), directions_.col(k), gradients);
    }
  }
  if (num_directions != dimension) {
    gradients *=
        static_cast<double>(dimension) / static_cast<double>(num_directions);
  }
}

}  // namespace ozd::internal
