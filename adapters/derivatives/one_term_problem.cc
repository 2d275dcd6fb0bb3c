#include "adapters/derivatives/one_term_problem.h"

#include <vector>

#include "adapters/ceres/type_names.h"

namespace ozd::internal {
namespace {

class CostAsResidual final : public ceres::CostFunction {
 public:
  explicit CostAsResidual(const ceres::FirstOrderFunction* function)
      : function_(function), scratch_(function->NumParameters()) {
    set_num_residuals(1);
    mutable_parameter_block_sizes()->push_back(function->NumParameters());
  }

  // Ceres always asks for a gradient, so a function need not check for null.
  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    return function_->Evaluate(
        parameters[0], residuals,
        jacobians != nullptr ? jacobians[0] : scratch_.data());
  }

 private:
  const ceres::FirstOrderFunction* function_;
  mutable std::vector<double> scratch_;
};

}  // namespace

ceres::Problem OneTermProblem(const ceres::GradientProblem& problem,
                              double* parameters) {
  ceres::Problem::Options options;
  options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem one(options);
  // Ceres would store the identity matrix of a flat one.
  if (ChartOf(problem.manifold()).plus) {
    one.AddParameterBlock(parameters, problem.NumParameters(),
                          const_cast<ceres::Manifold*>(problem.manifold()));
  }
  one.AddResidualBlock(new CostAsResidual(problem.function()), nullptr,
                       parameters);
  return one;
}

std::string TypeOf(const ceres::GradientProblem& problem) {
  const ceres::FirstOrderFunction& function = *problem.function();
  return TypeName(typeid(function));
}

DerivativeReport CheckGradient(const ceres::GradientProblem& problem,
                               double* parameters, const Options& options) {
  if (parameters == nullptr) {
    return CheckDerivatives(nullptr);
  }
  ceres::Problem one = OneTermProblem(problem, parameters);
  DerivativeReport report = CheckDerivatives(&one, options);
  for (DerivativeFault& fault : report.faults) {
    fault.residual_block = nullptr;
    fault.cost_function = TypeOf(problem);
  }
  return report;
}

}  // namespace ozd::internal
