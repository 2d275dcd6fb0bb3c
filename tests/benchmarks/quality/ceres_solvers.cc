// O-ZD and Ceres's numeric differences, which take the same problems.

#include <limits>
#include <memory>

#include "ozd/ozd.h"
#include "tests/benchmarks/quality/solvers.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/lambda_cost.h"

namespace ozd::benchmark {
namespace {

class StopWhenSpent final : public ceres::IterationCallback {
 public:
  explicit StopWhenSpent(const Oracle* oracle) : oracle_(oracle) {}

  ceres::CallbackReturnType operator()(
      const ceres::IterationSummary& /*unused*/) override {
    return oracle_->is_spent() ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                               : ceres::SOLVER_CONTINUE;
  }

 private:
  const Oracle* oracle_;
};

struct Residuals {
  bool operator()(double const* const* x, double* r) const {
    return oracle->Residuals(x[0], r);
  }
  Oracle* oracle;
};

struct Cost {
  bool operator()(double const* const* x, double* cost) const {
    *cost = oracle->Scalar(x[0]);
    return std::isfinite(*cost);
  }
  Oracle* oracle;
};

template <typename CeresOptions>
CeresOptions OptionsFor(const Oracle& oracle) {
  CeresOptions options;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = std::numeric_limits<int>::max();
  if (oracle.protocol().stopping == Protocol::Stopping::BUDGET_ONLY) {
    options.function_tolerance = options.gradient_tolerance =
        options.parameter_tolerance = 0.0;
  }
  return options;
}

Options OzdOptions(const Oracle& oracle) {
  Options options;
  options.max_num_evaluations = oracle.max_evaluations();
  options.seed = oracle.protocol().seed;
  return options;
}

ceres::Problem MakeProblem(const Case& bounds, ceres::CostFunction* cost,
                           Vector* x) {
  ceres::Problem problem;
  problem.AddResidualBlock(cost, nullptr, x->data());
  for (int j = 0; j < bounds.lower.size(); ++j) {
    problem.SetParameterLowerBound(x->data(), j, bounds.lower[j]);
    problem.SetParameterUpperBound(x->data(), j, bounds.upper[j]);
  }
  return problem;
}

template <ceres::NumericDiffMethodType kMethod, typename Functor>
ceres::CostFunction* NumericDiff(Oracle* oracle, int num_residuals,
                                 double relative_step) {
  ceres::NumericDiffOptions options;
  options.relative_step_size = relative_step;
  auto* cost = new ceres::DynamicNumericDiffCostFunction<Functor, kMethod>(
      new Functor{oracle}, ceres::TAKE_OWNERSHIP, options);
  cost->AddParameterBlock(oracle->size());
  cost->SetNumResiduals(num_residuals);
  return cost;
}

Outcome OzdResidual(Oracle* oracle) {
  Vector x = oracle->problem().start;
  ceres::Problem problem =
      MakeProblem(oracle->problem(),
                  new testing::LambdaCost(oracle->num_residuals(),
                                          {oracle->size()}, Residuals{oracle}),
                  &x);
  ceres::Solver::Summary summary;
  ozd::Solve(OptionsFor<ceres::Solver::Options>(*oracle), &problem, &summary,
             OzdOptions(*oracle));
  return {x, summary.termination_type == ceres::CONVERGENCE};
}

Outcome OzdScalar(Oracle* oracle) {
  Vector x = oracle->problem().start;
  const ceres::GradientProblem problem(
      testing::Owned(new testing::LambdaFunction(
          oracle->size(), [oracle](const double* at, double* cost, double*) {
            return Cost{oracle}(&at, cost);
          })));
  Options options = OzdOptions(*oracle);
  options.lower_bounds = oracle->problem().lower;
  options.upper_bounds = oracle->problem().upper;
  ceres::GradientProblemSolver::Summary summary;
  ozd::Solve(OptionsFor<ceres::GradientProblemSolver::Options>(*oracle),
             problem, x.data(), &summary, options);
  return {x, summary.termination_type == ceres::CONVERGENCE};
}

template <ceres::NumericDiffMethodType kMethod>
Solver CeresTrustRegion(const char* name, double relative_step) {
  return {name, Solver::Interface::RESIDUAL, Solver::Bounds::TAKEN,
          [relative_step](Oracle* oracle) -> Outcome {
            Vector x = oracle->problem().start;
            ceres::Problem problem =
                MakeProblem(oracle->problem(),
                            NumericDiff<kMethod, Residuals>(
                                oracle, oracle->num_residuals(), relative_step),
                            &x);
            auto options = OptionsFor<ceres::Solver::Options>(*oracle);
            StopWhenSpent stop(oracle);
            options.callbacks = {&stop};
            options.linear_solver_type = ceres::DENSE_QR;
            ceres::Solver::Summary summary;
            ceres::Solve(options, &problem, &summary);
            return {oracle->best_seen(),
                    summary.termination_type == ceres::CONVERGENCE};
          }};
}

Outcome CeresBfgs(Oracle* oracle) {
  Vector x = oracle->problem().start;
  const std::unique_ptr<ceres::CostFunction> cost(
      NumericDiff<ceres::CENTRAL, Cost>(oracle, 1, 1e-6));
  const ceres::GradientProblem problem(
      testing::Owned(new testing::LambdaFunction(
          oracle->size(),
          [&cost](const double* at, double* value, double* gradient) {
            return cost->Evaluate(&at, value,
                                  gradient != nullptr ? &gradient : nullptr);
          })));
  auto options = OptionsFor<ceres::GradientProblemSolver::Options>(*oracle);
  StopWhenSpent stop(oracle);
  options.callbacks = {&stop};
  options.line_search_direction_type = ceres::BFGS;
  ceres::GradientProblemSolver::Summary summary;
  ceres::Solve(options, problem, x.data(), &summary);
  return {oracle->best_seen(), summary.termination_type == ceres::CONVERGENCE};
}

}  // namespace

std::vector<Solver> CeresSolvers() {
  return {{"ozd_residual", Solver::Interface::RESIDUAL, Solver::Bounds::TAKEN,
           OzdResidual},
          {"ozd_scalar", Solver::Interface::SCALAR, Solver::Bounds::TAKEN,
           OzdScalar},
          CeresTrustRegion<ceres::CENTRAL>("ceres_central", 1e-6),
          CeresTrustRegion<ceres::FORWARD>("ceres_forward", 1e-6),
          CeresTrustRegion<ceres::CENTRAL>("ceres_wide", 1e-2),
          CeresTrustRegion<ceres::RIDDERS>("ceres_ridders", 1e-6),
          {"ceres_bfgs", Solver::Interface::SCALAR, Solver::Bounds::NOT_TAKEN,
           CeresBfgs}};
}

}  // namespace ozd::benchmark
