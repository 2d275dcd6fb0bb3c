// A program that knows nothing of ozd. It calls both overloads of ceres::Solve.

#include <cmath>
#include <iostream>

#include "ceres/ceres.h"
#include "tests/support/ceres_versions.h"

namespace {

struct Staircase {
  bool operator()(const double* x, double* value) const {
    *value = std::abs(std::floor(x[0]) - 7.0);
    return true;
  }
};

}  // namespace

int main() {
  double x = 0.5;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new ceres::NumericDiffCostFunction<Staircase, ceres::CENTRAL, 1, 1>(
          new Staircase),
      nullptr, &x);
  ceres::Solver::Summary summary;
  ceres::Solve({}, &problem, &summary);

  double y = 0.5;
  const ceres::GradientProblem gradient_problem(ozd::testing::Owned(
      new ceres::NumericDiffFirstOrderFunction<Staircase, ceres::CENTRAL, 1>(
          new Staircase)));
  ceres::GradientProblemSolver::Summary gradient_summary;
  ceres::Solve({}, gradient_problem, &y, &gradient_summary);
  std::cout << "stairs " << std::floor(x) << " " << std::floor(y) << ": "
            << summary.message << "\n";
}
