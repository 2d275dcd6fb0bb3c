// Correct programs whose derivatives are easy to check slowly.

#ifndef OZD_TESTS_SUPPORT_AWKWARD_PROGRAMS_H_
#define OZD_TESTS_SUPPORT_AWKWARD_PROGRAMS_H_

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "ceres/evaluation_callback.h"
#include "ceres/first_order_function.h"
#include "ceres/problem.h"
#include "ceres/sized_cost_function.h"
#include "ozd_plugin/core/random.h"

namespace ozd::testing {

// Each parameter has a smooth term and a hinge that is far from active, beside
// an EvaluationCallback that only counts.
class HingeProgram final : public ceres::EvaluationCallback {
 public:
  explicit HingeProgram(int size)
      : x(Eigen::VectorXd::LinSpaced(size, -1.0, 2.0)), problem(With(this)) {
    for (double& one : x) {
      problem.AddResidualBlock(new Smooth, nullptr, &one);
      problem.AddResidualBlock(new Hinge, nullptr, &one);
    }
  }

  void PrepareForEvaluation(bool /*evaluate_jacobians*/,
                            bool /*is_new*/) override {
    ++num_calls;
  }

  Eigen::VectorXd x;
  int num_calls = 0;
  ceres::Problem problem;

 private:
  struct Smooth final : ceres::SizedCostFunction<1, 1> {
    bool Evaluate(double const* const* at, double* r,
                  double** jacobians) const override {
      *r = std::exp(**at) - 2.0;
      if (jacobians != nullptr) {
        **jacobians = *r + 2.0;
      }
      return true;
    }
  };

  struct Hinge final : ceres::SizedCostFunction<1, 1> {
    bool Evaluate(double const* const* at, double* r,
                  double** jacobians) const override {
      *r = std::max(**at - 50.0, 0.0);
      if (jacobians != nullptr) {
        **jacobians = *r > 0.0 ? 1.0 : 0.0;
      }
      return true;
    }
  };

  static ceres::Problem::Options With(ceres::EvaluationCallback* callback) {
    ceres::Problem::Options options;
    options.evaluation_callback = callback;
    return options;
  }
};

// The sum of w_i log cosh(x_i - c_i) + l1 |x_i|, with its gradient.
class Lasso final : public ceres::FirstOrderFunction {
 public:
  Lasso(int size, double l1)
      : l1_(l1),
        centers_(internal::Random(1).NormalVector(size)),
        weights_(Eigen::VectorXd::LinSpaced(size, 1.0, 100.0)) {}

  int NumParameters() const override {
    return static_cast<int>(centers_.size());
  }
  bool Evaluate(const double* x, double* cost,
                double* gradient) const override {
    ++num_calls;
    *cost = 0.0;
    for (int i = 0; i < NumParameters(); ++i) {
      const double offset = x[i] - centers_[i];
      *cost += weights_[i] * std::log(std::cosh(offset)) + l1_ * std::abs(x[i]);
      if (gradient != nullptr) {
        gradient[i] =
            (i == negated ? -1.0 : 1.0) * weights_[i] * std::tanh(offset) +
            (x[i] == 0.0 ? 0.0 : std::copysign(l1_, x[i]));
      }
    }
    return true;
  }

  int negated = -1;  // The entry whose smooth part has the wrong sign.
  mutable std::int64_t num_calls = 0;

 private:
  double l1_;
  Eigen::VectorXd centers_;
  Eigen::VectorXd weights_;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_AWKWARD_PROGRAMS_H_
