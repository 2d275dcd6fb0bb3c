// An ordinary Ceres program with one word changed. Its residual has steps, so
// its derivative is zero wherever there is one, and ceres::Solve would not
// move.

#include <ozd/ozd.h>

#include <cmath>
#include <iostream>

struct Staircase {
  bool operator()(const double* x, double* residual) const {
    residual[0] = std::floor(x[0]) - 7.0;
    return true;
  }
};

int main() {
  double x = 0.5;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new ceres::NumericDiffCostFunction<Staircase, ceres::CENTRAL, 1, 1>(
          new Staircase),
      nullptr, &x);

  const ceres::Solver::Options options;
  ceres::Solver::Summary summary;
  ozd::Solve(options, &problem, &summary);  // Was: ceres::Solve.

  std::cout << summary.BriefReport() << "\nx = " << x << "\n";
}
