#ifndef OZD_TESTS_SUPPORT_BUNDLE_SCENE_H_
#define OZD_TESTS_SUPPORT_BUNDLE_SCENE_H_

#include <Eigen/Geometry>
#include <vector>

#include "ceres/problem.h"
#include "ceres/solver.h"

namespace ozd::testing {

// What the camera model does beyond projecting.
struct CameraModel {
  double quantum = 0.0;  // Rounds projections to multiples of this many pixels.
  int busy_work = 0;     // Spends about this many multiplications for nothing.
};

// Cameras on a ring around a cloud of points, each point seen by a few of them,
// with pixel noise and some outliers. The parameters start off the truth.
class BundleScene {
 public:
  BundleScene(int num_cameras, int num_points);

  // Over this scene's parameters: quaternion manifolds, a Huber loss, central
  // numeric differences, and the first camera held still.
  ceres::Problem MakeProblem(const CameraModel& model = {});

  static ceres::Solver::Options SolverOptions();

  // The cost of the parameters as they stand, without rounding.
  double CleanCost();

  std::vector<Eigen::Quaterniond> rotations;
  std::vector<Eigen::Vector3d> translations;
  std::vector<Eigen::Vector3d> points;

 private:
  struct Observation {
    int camera;
    int point;
    Eigen::Vector2d pixel;
  };

  std::vector<Observation> observations_;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_BUNDLE_SCENE_H_
