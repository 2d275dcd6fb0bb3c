#ifndef OZD_TESTS_SUPPORT_TEST_PROBLEM_H_
#define OZD_TESTS_SUPPORT_TEST_PROBLEM_H_

#include <functional>
#include <utility>
#include <vector>

#include "ceres/loss_function.h"
#include "ozd/solve.h"
#include "tests/support/lambda_cost.h"
#include "tests/support/testing.h"

namespace ozd::testing {

// One parameter block, with a log of where its first residual block was
// evaluated.
struct TestProblem {
  using Residuals = std::function<Vector(const Vector&)>;

  TestProblem(Vector start, const Residuals& residuals,
              ceres::LossFunction* loss = nullptr)
      : x(std::move(start)) {
    Add(
        [this, residuals](const Vector& at) {
          log.push_back(at);
          return residuals(at);
        },
        loss);
    log.clear();
  }

  void Add(const Residuals& residuals, ceres::LossFunction* loss = nullptr) {
    const int m = static_cast<int>(residuals(x).size());
    const int n = static_cast<int>(x.size());
    problem.AddResidualBlock(
        new LambdaCost(m, {n},
                       [=](double const* const* at, double* r) {
                         Vector::Map(r, m) = residuals(Vector::Map(at[0], n));
                         return true;
                       }),
        loss, x.data());
  }

  void Bound(int index, double lower, double upper) {
    problem.SetParameterLowerBound(x.data(), index, lower);
    problem.SetParameterUpperBound(x.data(), index, upper);
  }

  Summary Solve(const Options& options = {}) {
    return ozd::Solve(ceres_options, &problem, &summary, options);
  }

  Vector x;
  std::vector<Vector> log;
  ceres::Problem problem;
  ceres::Solver::Options ceres_options;
  ceres::Solver::Summary summary;
};

inline Vector RosenbrockResiduals(const Vector& x) {
  return Point({10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]});
}

class LambdaCallback final : public ceres::IterationCallback {
 public:
  using Function =
      std::function<ceres::CallbackReturnType(const ceres::IterationSummary&)>;

  explicit LambdaCallback(Function function) : function_(std::move(function)) {}

  ceres::CallbackReturnType operator()(
      const ceres::IterationSummary& summary) override {
    return function_(summary);
  }

 private:
  Function function_;
};

inline double CeresCost(ceres::Problem* problem) {
  double cost = kNaN;
  problem->Evaluate({}, &cost, nullptr, nullptr, nullptr);
  return cost;
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_TEST_PROBLEM_H_
