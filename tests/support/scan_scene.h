#ifndef OZD_TESTS_SUPPORT_SCAN_SCENE_H_
#define OZD_TESTS_SUPPORT_SCAN_SCENE_H_

#include <Eigen/Core>
#include <cstdint>

#include "ceres/problem.h"

namespace ozd::testing {

// The usual ways to move a pose by a turn w and a shift v.
enum class PoseUpdate {
  APART,  // q = exp(w) q, t = t + v
  LEFT,   // q = exp(w) q, t = exp(w) t + v
  RIGHT,  // q = q exp(w), t = t + q v
};

// One pose of a scanner, and point-to-plane terms with automatic derivatives.
struct ScanScene {
  ScanScene(PoseUpdate update, double distance_from_origin, int num_terms,
            std::uint64_t seed = 1);

  Eigen::Matrix<double, 7, 1> pose;  // A quaternion, and then a translation.
  std::int64_t num_calls = 0;
  ceres::Problem problem;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_SCAN_SCENE_H_
