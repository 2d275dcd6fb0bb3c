// A scalar cost with kinks and bounds, with no Ceres problem around it.

#include <ozd/ozd.h>

#include <cmath>
#include <iostream>

int main() {
  const auto cost = [](const Eigen::VectorXd& x) {
    return std::abs(x[0] - 3.0) + 10.0 * std::abs(x[1] - x[0] * x[0]);
  };
  ozd::Options options;
  options.lower_bounds = Eigen::Vector2d(-2.0, 0.0);
  options.upper_bounds = Eigen::Vector2d(2.0, 10.0);

  Eigen::VectorXd x = Eigen::Vector2d(-1.0, 5.0);
  const ozd::Summary summary = ozd::Minimize(cost, &x, options);
  std::cout << summary.BriefReport() << "\nx = " << x[0] << ", " << x[1]
            << "\n";
}
