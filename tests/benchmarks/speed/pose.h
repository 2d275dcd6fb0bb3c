// A rigid pose that is also a parameter block: a position, then a quaternion.

#ifndef OZD_TESTS_BENCHMARKS_SPEED_POSE_H_
#define OZD_TESTS_BENCHMARKS_SPEED_POSE_H_

#include <Eigen/Geometry>

#include "ceres/manifold.h"
#include "ceres/product_manifold.h"
#include "ozd_plugin/core/random.h"

namespace ozd::benchmark {

using PoseManifold = ceres::ProductManifold<ceres::EuclideanManifold<3>,
                                            ceres::EigenQuaternionManifold>;

// The rotation about `turn` by its length.
inline Eigen::Quaterniond Turn(const Eigen::Vector3d& turn) {
  return Eigen::Quaterniond(Eigen::AngleAxisd(turn.norm(), turn.normalized()));
}

class Pose {
 public:
  static constexpr int kSize = 7;
  static constexpr int kTangentSize = 6;

  explicit Pose(const double* block) : block_(block) {}
  Pose(const Eigen::Vector3d& position, const Eigen::Quaterniond& rotation) {
    block_ << position, rotation.coeffs();
  }

  double* data() { return block_.data(); }
  Eigen::Vector3d position() const { return block_.head<3>(); }
  Eigen::Quaterniond rotation() const {
    return Eigen::Quaterniond(block_.data() + 3);
  }

  Eigen::Vector3d ToWorld(const Eigen::Vector3d& local) const {
    return rotation() * local + position();
  }
  Eigen::Vector3d ToLocal(const Eigen::Vector3d& world) const {
    return rotation().conjugate() * (world - position());
  }
  Pose ToWorld(const Pose& local) const {
    return {ToWorld(local.position()), rotation() * local.rotation()};
  }
  Pose ToLocal(const Pose& world) const {
    return {ToLocal(world.position()),
            rotation().conjugate() * world.rotation()};
  }

  // The shift and the small turn that lead from here to `other`.
  Eigen::Matrix<double, kTangentSize, 1> OffsetTo(const Pose& other) const {
    const Pose local = ToLocal(other);
    Eigen::Matrix<double, kTangentSize, 1> offset;
    offset << local.position(), 2.0 * local.rotation().vec();
    return offset;
  }

  // Moved by normal noise of these standard deviations.
  Pose Shaken(double shift, double turn, internal::Random* random) const {
    return ToWorld(Pose{shift * random->NormalVector(3),
                        Turn(turn * random->NormalVector(3))});
  }

 private:
  Eigen::Matrix<double, kSize, 1> block_;
};

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_SPEED_POSE_H_
