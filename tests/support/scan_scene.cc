#include "tests/support/scan_scene.h"

#include <Eigen/Geometry>

#include "ceres/autodiff_cost_function.h"
#include "ceres/autodiff_manifold.h"
#include "ceres/loss_function.h"
#include "ceres/rotation.h"
#include "ozd_plugin/core/random.h"

namespace ozd::testing {
namespace {

using Eigen::Vector3d;

struct PoseMove {
  template <typename T>
  bool Plus(const T* x, const T* delta, T* result) const {
    Eigen::Vector4<T> turn;
    ceres::AngleAxisToQuaternion(delta, turn.data());
    Eigen::Vector3<T> t(x + 4);
    Eigen::Vector3<T> v(delta + 3);
    if (update == PoseUpdate::RIGHT) {
      ceres::QuaternionProduct(x, turn.data(), result);
      ceres::UnitQuaternionRotatePoint(x, delta + 3, v.data());
    } else {
      ceres::QuaternionProduct(turn.data(), x, result);
    }
    if (update == PoseUpdate::LEFT) {
      ceres::UnitQuaternionRotatePoint(turn.data(), x + 4, t.data());
    }
    Eigen::Vector3<T>::Map(result + 4) = t + v;
    return true;
  }

  template <typename T>
  bool Minus(const T* /*y*/, const T* /*x*/, T* /*delta*/) const {
    return false;
  }

  PoseUpdate update;
};

struct PointToPlane {
  template <typename T>
  bool operator()(const T* pose, T* residual) const {
    ++*num_calls;
    Eigen::Vector3<T> world;
    ceres::UnitQuaternionRotatePoint(pose, point.cast<T>().eval().data(),
                                     world.data());
    *residual = (world + Eigen::Vector3<T>(pose + 4) - on_plane).dot(normal);
    return true;
  }

  Vector3d point;
  Vector3d on_plane;
  Vector3d normal;
  std::int64_t* num_calls;
};

}  // namespace

ScanScene::ScanScene(PoseUpdate update, double distance_from_origin,
                     int num_terms, std::uint64_t seed) {
  internal::Random random(seed);
  const Eigen::Quaterniond rotation(
      Eigen::Vector4d(random.NormalVector(4).normalized()));
  const Vector3d position =
      random.NormalVector(3) + distance_from_origin * Vector3d(0.6, 0.8, 0.0);
  const Eigen::Quaterniond start =
      rotation * Eigen::AngleAxisd(0.05, Vector3d::UnitZ());
  pose << start.w(), start.vec(), position + 0.3 * random.NormalVector(3);
  problem.AddParameterBlock(
      pose.data(), 7,
      new ceres::AutoDiffManifold<PoseMove, 7, 6>(new PoseMove{update}));
  auto* const loss = new ceres::HuberLoss(0.1);
  for (int i = 0; i < num_terms; ++i) {
    const Vector3d point = 10.0 * random.NormalVector(3);
    const Vector3d on_plane =
        rotation * point + position + 0.02 * random.NormalVector(3);
    problem.AddResidualBlock(
        new ceres::AutoDiffCostFunction<PointToPlane, 1, 7>(new PointToPlane{
            point, on_plane, random.NormalVector(3).normalized(), &num_calls}),
        loss, pose.data());
  }
}

}  // namespace ozd::testing
