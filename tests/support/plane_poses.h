// Poses in the plane, as x, y and an angle.

#ifndef OZD_TESTS_SUPPORT_PLANE_POSES_H_
#define OZD_TESTS_SUPPORT_PLANE_POSES_H_

#include <Eigen/Geometry>

namespace ozd::testing {

template <typename T>
Eigen::Matrix<T, 3, 1> Between(const T* from, const T* to) {
  using Pose = Eigen::Matrix<T, 3, 1>;
  Pose between = Pose(to) - Pose(from);
  between.template head<2>() =
      Eigen::Rotation2D<T>(-from[2]) * between.template head<2>();
  return between;
}

// The weighted error of a move that was seen.
inline auto MoveError(const Eigen::Vector3d& seen,
                      const Eigen::Vector3d& weights) {
  return [=](const auto* from, const auto* to, auto* residuals) {
    const auto between = Between(from, to);
    for (int k = 0; k < 3; ++k) {
      residuals[k] = weights[k] * (between[k] - seen[k]);
    }
    return true;
  };
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_PLANE_POSES_H_
