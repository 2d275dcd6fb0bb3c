#include "adapters/derivatives/one_term_problem.h"

#include <vector>

#include "adapters/ceres/solve_gradient_problem.h"

namespace ozd::internal {
namespace {

class CostAsResidual final : public ceres::CostFunction {
 public:
  CostAsResidual(const ceres::FirstOrderFunction* function,
                 const Options& options)
      : function_(function),
        scratch_(TakesScratch(*function, options) ? function->NumParameters()
                                                  : 0) {
    set_num_residuals(1);
    mutable_parameter_block_sizes()->push_back(function->NumParameters());
  }

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    return function_->Evaluate(parameters[0], residuals,
                               jacobians != nullptr ? jacobians[0]
                               : scratch_.empty()   ? nullptr
                                                    : scratch_.data());
  }

 private:
  const ceres::FirstOrderFunction* function_;
  mutable std::vector<double> scratch_;
};

}  // namespace

ceres::Problem OneTermProblem(const ceres::GradientProblem& problem,
                              double* parameters, const Options& options) {
  ceres::Problem one;
  one.AddResidualBlock(new CostAsResidual(problem.function(), options), nullptr,
                       parameters);
  return one;
}

}  // namespace ozd::internal
