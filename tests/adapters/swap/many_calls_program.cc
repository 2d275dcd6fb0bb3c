// A program that knows nothing of ozd and solves several problems. For each it
// prints whether a derivative was asked for, which only Ceres does.
//
// With no argument: five calls, with 1, 2, 3, 4 and 5 free parameters. The
// second and the fourth solve a GradientProblem.
// With "threads": 25 calls on each of 4 threads, and no output.
// With "throw": one call whose cost throws.
// With "objects": a wrong derivative, through a Solver and a Covariance.

#include <Eigen/Core>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "ceres/ceres.h"
#include "tests/support/ceres_versions.h"

namespace {

using Eigen::VectorXd;

// The residuals x^2 - 4.
class Squares : public ceres::CostFunction {
 public:
  explicit Squares(int size) {
    set_num_residuals(size);
    mutable_parameter_block_sizes()->push_back(size);
  }

  bool Evaluate(double const* const* blocks, double* residuals,
                double** jacobians) const override {
    const int size = num_residuals();
    const auto x = VectorXd::Map(blocks[0], size);
    if (x[0] < 0.0 && refuses_negatives) {
      throw std::domain_error("negative");
    }
    VectorXd::Map(residuals, size) = x.array().square() - 4.0;
    if (jacobians != nullptr && jacobians[0] != nullptr) {
      was_differentiated = true;
      Eigen::MatrixXd::Map(jacobians[0], size, size) = (slope * x).asDiagonal();
    }
    return true;
  }

  double slope = 2.0;
  bool refuses_negatives = false;
  mutable bool was_differentiated = false;
};

class Bowl : public ceres::FirstOrderFunction {
 public:
  explicit Bowl(int size) : size_(size) {}

  int NumParameters() const override { return size_; }
  bool Evaluate(const double* x, double* cost,
                double* gradient) const override {
    const VectorXd offset = VectorXd::Map(x, size_).array() - 2.0;
    *cost = offset.squaredNorm();
    if (gradient != nullptr) {
      was_differentiated = true;
      VectorXd::Map(gradient, size_) = 2.0 * offset;
    }
    return true;
  }

  mutable bool was_differentiated = false;

 private:
  int size_;
};

template <typename Summary>
std::string Describe(bool was_differentiated, const Summary& summary,
                     double x) {
  std::string line(200, '\0');
  line.resize(std::snprintf(line.data(), line.size(), "%s x=%a %s\n",
                            was_differentiated ? "derivatives" : "values", x,
                            summary.BriefReport().c_str()));
  return line;
}

// Beside its free parameters the problem has one that a manifold pins, a
// constant block and a block that nothing uses.
std::string SolveSquares(int num_free, double start = 1.0) {
  VectorXd x = VectorXd::Constant(num_free + 1, start);
  x[num_free] = 2.0;
  double constant = 2.0;
  double unused = 0.0;
  auto* const cost = new Squares(num_free + 1);
  cost->refuses_negatives = start < 0.0;
  ceres::Problem problem;
  problem.AddResidualBlock(cost, nullptr, x.data());
  problem.SetManifold(x.data(),
                      new ceres::SubsetManifold(num_free + 1, {num_free}));
  problem.AddResidualBlock(new Squares(1), nullptr, &constant);
  problem.SetParameterBlockConstant(&constant);
  problem.AddParameterBlock(&unused, 1);
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_QR;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  return Describe(cost->was_differentiated, summary, x[0]);
}

std::string SolveBowl(int num_free) {
  VectorXd x = VectorXd::Ones(num_free + 1);
  auto* const bowl = new Bowl(num_free + 1);
  const ceres::GradientProblem problem(
      ozd::testing::Owned(bowl),
      ozd::testing::Owned(new ceres::SubsetManifold(num_free + 1, {num_free})));
  ceres::GradientProblemSolver::Summary summary;
  ceres::Solve({}, problem, x.data(), &summary);
  return Describe(bowl->was_differentiated, summary, x[0]);
}

std::string SolveEither(int num_free) {
  return num_free % 2 == 1 ? SolveSquares(num_free) : SolveBowl(num_free);
}

void SolveWithObjects() {
  double x = 1.0;
  auto* const cost = new Squares(1);
  cost->slope = -4.0;
  ceres::Problem problem;
  problem.AddResidualBlock(cost, nullptr, &x);
  ceres::Solver solver;
  ceres::Solver::Summary summary;
  solver.Solve({}, &problem, &summary);

  ceres::Covariance covariance({});
  const std::vector<const double*> blocks = {&x};
  Eigen::Vector4d variances = Eigen::Vector4d::Zero();
  covariance.Compute(blocks, &problem);
  covariance.GetCovarianceMatrix(blocks, &variances[0]);
  covariance.GetCovarianceMatrixInTangentSpace(blocks, &variances[1]);
  covariance.Compute(
      std::vector<std::pair<const double*, const double*>>{{&x, &x}}, &problem);
  covariance.GetCovarianceBlock(&x, &x, &variances[2]);
  covariance.GetCovarianceBlockInTangentSpace(&x, &x, &variances[3]);

  double y = 1.0;
  auto* const bowl = new Bowl(1);
  const ceres::GradientProblem gradient_problem(ozd::testing::Owned(bowl));
  ceres::GradientProblemSolver::Summary gradient_summary;
  ceres::GradientProblemSolver().Solve({}, gradient_problem, &y,
                                       &gradient_summary);
  std::printf("x=%.3f slope=%.3f\n%s\n", x,
              1.0 / (x * std::sqrt(variances.mean())),
              bowl->was_differentiated ? "derivatives" : "values");
}

void SolveOnThreads() {
  std::vector<std::thread> threads(4);
  for (std::thread& thread : threads) {
    thread = std::thread([] {
      for (int call = 0; call < 25; ++call) {
        SolveEither(1 + call % 2);
      }
    });
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string mode = argc > 1 ? argv[1] : "";
  if (mode == "threads") {
    SolveOnThreads();
  } else if (mode == "objects") {
    SolveWithObjects();
  } else if (mode == "throw") {
    SolveSquares(1, -1.0);
  } else {
    for (int num_free = 1; num_free <= 5; ++num_free) {
      std::fputs(SolveEither(num_free).c_str(), stdout);
    }
  }
  return 0;
} catch (const std::domain_error& error) {
  std::printf("caught %s\n", error.what());
  return 0;
}
