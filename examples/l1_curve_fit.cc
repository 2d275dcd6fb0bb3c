// Fits y = exp(m t + c) in the L1 norm, which ignores outliers. Ceres squares
// its residuals, so each is the square root of an absolute error.

#include <ozd/ozd.h>

#include <cmath>
#include <iostream>

struct AbsoluteError {
  bool operator()(const double* m, const double* c, double* residual) const {
    residual[0] = std::sqrt(std::abs(y - std::exp(m[0] * t + c[0])));
    return true;
  }

  double t;
  double y;
};

int main() {
  double m = 0.0;
  double c = 0.0;
  ceres::Problem problem;
  for (int i = 0; i < 50; ++i) {
    const double t = 0.1 * i;
    const double outlier = i % 7 == 3 ? 5.0 : 0.0;
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<AbsoluteError, ceres::CENTRAL, 1, 1,
                                           1>(
            new AbsoluteError{t, std::exp(0.3 * t + 0.1) + outlier}),
        nullptr, &m, &c);
  }

  ceres::Solver::Summary summary;
  ozd::Solve(ceres::Solver::Options(), &problem, &summary);
  std::cout << summary.BriefReport() << "\nm = " << m << ", c = " << c << "\n";
}
