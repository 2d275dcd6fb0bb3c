// Finds the launch speed and the drag of a ball from where it lands, through a
// simulator that takes whole time steps and reports whole centimetres.

#include <ozd/ozd.h>

#include <cmath>
#include <iomanip>
#include <iostream>

double LandingDistance(double speed, double drag, double angle) {
  constexpr double kTimeStep = 1e-3;
  Eigen::Vector2d position(0.0, 1.0);
  Eigen::Vector2d velocity(speed * std::cos(angle), speed * std::sin(angle));
  while (position.y() > 0.0) {
    velocity -= kTimeStep * (Eigen::Vector2d(0.0, 9.81) +
                             drag * velocity.norm() * velocity);
    position += kTimeStep * velocity;
  }
  return std::round(100.0 * position.x()) / 100.0;
}

struct Miss {
  bool operator()(const double* ball, double* residual) const {
    residual[0] = LandingDistance(ball[0], ball[1], angle) - distance;
    return true;
  }

  double angle;
  double distance;
};

int main() {
  Eigen::Vector2d ball(10.0, 0.1);
  ceres::Problem problem;
  for (const double angle : {0.1, 0.3, 0.6, 0.9, 1.2}) {
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<Miss, ceres::CENTRAL, 1, 2>(
            new Miss{angle, LandingDistance(25.0, 0.02, angle)}),
        nullptr, ball.data());
  }
  // No probe leaves the bounds, so the simulator never sees a negative drag.
  problem.SetParameterLowerBound(ball.data(), 1, 0.0);
  problem.SetParameterUpperBound(ball.data(), 1, 1.0);

  ceres::Solver::Summary summary;
  std::cout
      << ozd::Solve(ceres::Solver::Options(), &problem, &summary).BriefReport()
      << std::setprecision(2) << "\nspeed = " << ball[0]
      << ", drag = " << ball[1] << "\n";
}
