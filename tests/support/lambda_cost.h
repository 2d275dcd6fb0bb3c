#ifndef OZD_TESTS_SUPPORT_LAMBDA_COST_H_
#define OZD_TESTS_SUPPORT_LAMBDA_COST_H_

#include <functional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/first_order_function.h"

namespace ozd::testing {

// A cost function that throws if it is asked for a derivative.
class LambdaCost final : public ceres::CostFunction {
 public:
  using Function = std::function<bool(double const* const*, double*)>;

  LambdaCost(int num_residuals, std::vector<int> block_sizes, Function function)
      : function_(std::move(function)) {
    set_num_residuals(num_residuals);
    *mutable_parameter_block_sizes() = std::move(block_sizes);
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    if (jacobians != nullptr) {
      throw std::logic_error("A Jacobian was asked for.");
    }
    return function_(x, residuals);
  }

 private:
  Function function_;
};

class LambdaFunction final : public ceres::FirstOrderFunction {
 public:
  using Function =
      std::function<bool(const double* x, double* cost, double* gradient)>;

  LambdaFunction(int size, Function function)
      : size_(size), function_(std::move(function)) {}

  bool Evaluate(const double* x, double* cost,
                double* gradient) const override {
    return function_(x, cost, gradient);
  }
  int NumParameters() const override { return size_; }

 private:
  int size_;
  Function function_;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_LAMBDA_COST_H_
