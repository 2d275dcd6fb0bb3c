// Cleans a signal by total variation: squares hold it to the data, and an L1
// norm of each jump makes it exactly flat between its true steps.

#include <ozd/ozd.h>

#include <cmath>
#include <iostream>
#include <vector>

struct Misfit {
  bool operator()(const double* value, double* residual) const {
    residual[0] = value[0] - datum;
    return true;
  }

  double datum;
};

struct Jump {
  bool operator()(const double* left, const double* right,
                  double* residual) const {
    residual[0] = 2.0 * (right[0] - left[0]);
    return true;
  }
};

int main() {
  std::vector<double> signal(3000, 0.0);
  ceres::Problem problem;
  for (size_t i = 0; i < signal.size(); ++i) {
    const double truth = i / 1000 == 1 ? 5.0 : 1.0;
    const double wiggle =
        0.3 * std::sin(2.0 * M_PI * static_cast<double>(i % 4) / 4.0);
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<Misfit, ceres::CENTRAL, 1, 1>(
            new Misfit{truth + wiggle}),
        nullptr, &signal[i]);
    if (i > 0) {
      problem.AddResidualBlock(
          new ozd::L1Norm(
              new ceres::NumericDiffCostFunction<Jump, ceres::CENTRAL, 1, 1, 1>(
                  new Jump)),
          nullptr, &signal[i - 1], &signal[i]);
    }
  }

  ceres::Solver::Summary summary;
  ozd::Solve(ceres::Solver::Options(), &problem, &summary);
  std::cout.precision(2);
  std::cout << summary.BriefReport() << "\nlevels = " << signal[500] << ", "
            << signal[1500] << ", " << signal[2500] << "\n";
}
