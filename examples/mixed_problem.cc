// One black-box term among analytic ones, under plain ceres::Solve. Only the
// black box is probed; the rest keeps its exact derivatives.

#include <ozd/ozd.h>

#include <cmath>
#include <iomanip>
#include <iostream>

// Reads a range to the nearest thousandth.
struct RangeSensor {
  bool operator()(const double* position, double* residual) const {
    residual[0] =
        std::round(1000.0 * std::hypot(position[0], position[1])) / 1000.0 -
        5.0;
    return true;
  }
};

struct Bearing {
  template <typename T>
  bool operator()(const T* position, T* residual) const {
    residual[0] = atan2(position[1], position[0]) - std::atan2(4.0, 3.0);
    return true;
  }
};

int main() {
  Eigen::Vector2d position(1.0, 0.5);
  ceres::Problem problem;
  problem.AddResidualBlock(
      new ceres::AutoDiffCostFunction<Bearing, 1, 2>(new Bearing), nullptr,
      position.data());
  problem.AddResidualBlock(  // Was: ceres::NumericDiffCostFunction.
      new ozd::NumericDiffCostFunction<RangeSensor, ceres::CENTRAL, 1, 2>(
          new RangeSensor),
      nullptr, position.data());

  ceres::Solver::Summary summary;
  ceres::Solve(ceres::Solver::Options(), &problem, &summary);
  std::cout << summary.BriefReport() << std::setprecision(3)
            << "\nposition = " << position.transpose() << "\n";
}
