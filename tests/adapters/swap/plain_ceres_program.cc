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

// Ceres always asks for the gradient, so this never checks for null.
struct StaircaseCost final : ceres::FirstOrderFunction {
  int NumParameters() const override { return 1; }
  bool Evaluate(const double* x, double* cost,
                double* gradient) const override {
    *gradient = 0.0;
    return Staircase()(x, cost);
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
  const ceres::GradientProblem gradient_problem(
      ozd::testing::Owned(new StaircaseCost));
  ceres::GradientProblemSolver::Summary gradient_summary;
  ceres::Solve({}, gradient_problem, &y, &gradient_summary);
  std::cout << "stairs " << std::floor(x) << " " << std::floor(y) << ": "
            << summary.message << "\n";
}
