// Fits a decay that a simulator prints to three decimals, under a constraint,
// and gives an error bar.

#include <cmath>
#include <cstdio>

#include "ozd/ozd.h"

// The parameters are the height, the rate and the floor.
struct Misfit {
  bool operator()(const double* x, double* residual) const {
    constexpr double kDeviation = 0.05;  // Of a reading.
    const double printed =
        std::round(1e3 * (x[0] * std::exp(-x[1] * time) + x[2])) / 1e3;
    *residual = (printed - reading) / kDeviation;
    return true;
  }
  double time;
  double reading;
};

struct StartsAtThree {
  bool operator()(const double* x, double* value) const {
    *value = x[0] + x[2] - 3.0;
    return true;
  }
};

template <typename Functor>
ceres::CostFunction* CostOf(const Functor& functor) {
  return new ceres::NumericDiffCostFunction<Functor, ceres::CENTRAL, 1, 3>(
      new Functor(functor));
}

int main() {
  double x[] = {1.0, 1.0, 0.0};
  ceres::Problem problem;
  double time = 0.0;
  for (const double reading :
       {3.02, 2.11, 1.66, 1.31, 0.96, 0.87, 0.70, 0.66}) {
    problem.AddResidualBlock(CostOf(Misfit{time++, reading}), nullptr, x);
  }
  problem.AddResidualBlock(new ozd::EqualityConstraint(CostOf(StartsAtThree{})),
                           nullptr, x);

  ceres::Solver::Summary summary;
  ozd::Solve(ceres::Solver::Options(), &problem, &summary);

  ozd::Covariance covariance(ceres::Covariance::Options{});
  double matrix[3 * 3];
  if (!covariance.Compute(std::vector<const double*>{x}, &problem) ||
      !covariance.GetCovarianceBlock(x, x, matrix)) {
    std::printf("%s\n", covariance.message().c_str());
    return 1;
  }
  std::printf("%s\nrate = %.2f +- %.3f\n", summary.BriefReport().c_str(), x[1],
              std::sqrt(matrix[4]));
}
