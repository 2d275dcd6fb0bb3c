// A program that knows nothing of ozd and solves several problems. For each it
// prints whether a derivative was asked for, which only Ceres does.
//
// With no argument: five calls, with 1, 2, 3, 4 and 5 free parameters. The
// second and the fourth solve a GradientProblem.
// With "threads": 25 calls on each of 4 threads, and no output.
// With "products": covariances on products of manifolds.
// With "throw": one call whose cost throws.
// With "objects": a wrong derivative, through a Solver and a Covariance.

#include <Eigen/Core>
#include <cstdio>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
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

// In one of Ceres's own classes, it sees Jets only if a gradient is wanted.
class Bowl {
 public:
  template <typename T>
  bool operator()(const T* x, T* cost) const {
    was_differentiated = was_differentiated || !std::is_same_v<T, double>;
    *cost = (Eigen::Matrix<T, kSize, 1>(x).array() - T{2.0}).square().sum();
    return true;
  }

  // With the other parameters held.
  ceres::GradientProblem ProblemIn(int num_free) {
    std::vector<int> held(kSize - num_free);
    std::iota(held.begin(), held.end(), num_free);
    return ceres::GradientProblem(
        ozd::testing::Owned(
            new ceres::AutoDiffFirstOrderFunction<Bowl, kSize>(this)),
        ozd::testing::Owned(new ceres::SubsetManifold(kSize, held)));
  }

  static constexpr int kSize = 5;
  mutable bool was_differentiated = false;
};

// Its tangent Jacobians are padded with zeros, as in many estimators. Plus
// moves the second parameter, and PlusJacobian names the first.
class Padded final : public ceres::Manifold {
 public:
  int AmbientSize() const override { return 2; }
  int TangentSize() const override { return 1; }
  bool Plus(const double* x, const double* delta,
            double* result) const override {
    return result[0] = x[0], result[1] = x[1] + *delta, true;
  }
  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    return jacobian[0] = 1.0, jacobian[1] = 0.0, true;
  }
  bool Minus(const double* /*y*/, const double* /*x*/,
             double* /*delta*/) const override {
    return false;
  }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override {
    return false;
  }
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
  VectorXd x = VectorXd::Ones(Bowl::kSize);
  auto* const bowl = new Bowl;
  const ceres::GradientProblem problem = bowl->ProblemIn(num_free);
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

  VectorXd y = VectorXd::Ones(Bowl::kSize);
  auto* const bowl = new Bowl;
  const ceres::GradientProblem gradient_problem = bowl->ProblemIn(1);
  ceres::GradientProblemSolver::Summary gradient_summary;
  ceres::GradientProblemSolver().Solve({}, gradient_problem, y.data(),
                                       &gradient_summary);
  std::printf("x=%.3f slope=%.3f\n%s\n", x,
              1.0 / (x * std::sqrt(variances.mean())),
              bowl->was_differentiated ? "derivatives" : "values");
}

template <typename... Manifolds>
void PrintVariances(Manifolds... parts) {
  VectorXd x = VectorXd::Ones(3);
  auto* const cost = new Squares(3);
  ceres::Problem problem;
  problem.AddResidualBlock(cost, nullptr, x.data());
  problem.SetManifold(
      x.data(), new ceres::ProductManifold<Manifolds...>(std::move(parts)...));
  ceres::Covariance covariance({});
  Eigen::Matrix3d matrix = Eigen::Matrix3d::Zero();
  covariance.Compute(std::vector<const double*>{x.data()}, &problem);
  covariance.GetCovarianceBlock(x.data(), x.data(), matrix.data());
  std::printf("%s %.3f %.3f\n",
              cost->was_differentiated ? "derivatives" : "values", matrix(0, 0),
              matrix(1, 1));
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
  } else if (mode == "products") {
    const ceres::EuclideanManifold<1> line;
    PrintVariances(ceres::SubsetManifold(2, {0}), line);
    PrintVariances(Padded(), line);
    PrintVariances(std::unique_ptr<ceres::Manifold>(new Padded), line);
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
