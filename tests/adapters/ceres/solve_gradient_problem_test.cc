#include "ceres/numeric_diff_first_order_function.h"
#include "ceres/sphere_manifold.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using CeresSolver = ceres::GradientProblemSolver;

ceres::FirstOrderFunction* WithoutGradient(
    int size, const std::function<double(const Vector&)>& cost) {
  return new LambdaFunction(
      size, [=](const double* x, double* value, const double* /*gradient*/) {
        *value = cost(Vector::Map(x, size));
        return true;
      });
}

TEST(SolveGradientProblem, ConvergesWithinCeresDefaultsOnANegativeCost) {
  const ceres::GradientProblem problem(Owned(
      WithoutGradient(2, [](const Vector& x) { return Rosenbrock(x) - 5.0; })));
  Vector x = Point({-1.2, 1.0});
  CeresSolver::Summary summary;
  ozd::GradientProblemSolver solver;
  static_cast<CeresSolver&>(solver).Solve({}, problem, x.data(), &summary);
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
  EXPECT_NEAR(summary.final_cost, -5.0, 1e-7);
  EXPECT_EQ(summary.final_cost, Rosenbrock(x) - 5.0);
  EXPECT_EQ(summary.num_cost_evaluations, solver.summary().num_evaluations);
  EXPECT_THAT(summary.FullReport(),
              AllOf(HasSubstr("O-ZD"), ::testing::Not(HasSubstr("-1"))));
}

TEST(SolveGradientProblem,
     AScratchGradientServesFunctionsThatNeverCheckForNull) {
  const ceres::GradientProblem problem(Owned(new LambdaFunction(
      2, [](const double* x, double* cost, double* gradient) {
        gradient[0] = gradient[1] = kNaN;
        return *cost = Kinked(Vector::Map(x, 2)), true;
      })));
  Options options;
  options.num_concurrent_evaluations = 2;
  Vector x = Vector::Zero(2);
  EXPECT_LT(ozd::Solve({}, problem, x.data(), nullptr, options).final_cost,
            1e-5);
}

TEST(SolveGradientProblem, CeresOwnClassesGetNullAndOthersIfAsked) {
  struct Counted {
    bool operator()(const double* x, double* cost) const {
      return ++*num_calls, *cost = Rosenbrock(Vector::Map(x, 2)), true;
    }
    int* num_calls;
  };
  int num_calls = 0;
  const ceres::GradientProblem numeric(Owned(
      new ceres::NumericDiffFirstOrderFunction<Counted, ceres::CENTRAL, 2>(
          new Counted{&num_calls})));
  Vector x = Point({-1.2, 1.0});
  const Summary summary = ozd::Solve({}, numeric, x.data(), nullptr);
  EXPECT_EQ(summary.num_evaluations, num_calls);

  const ceres::GradientProblem own(Owned(new LambdaFunction(
      2, [](const double* at, double* cost, const double* gradient) {
        return *cost = at[0] * at[0] + at[1] * at[1], gradient == nullptr;
      })));
  x.setOnes();
  const Summary second_run = ozd::Solve({}, own, x.data(), nullptr);
  EXPECT_LT(second_run.final_cost, 1e-10);
  EXPECT_EQ(second_run.num_failed_evaluations, 1);
  Options options;
  options.gradient_argument = GradientArgument::NULL_POINTER;
  EXPECT_EQ(
      ozd::Solve({}, own, x.data(), nullptr, options).num_failed_evaluations,
      0);
}

TEST(SolveGradientProblem, StaysOnItsManifold) {
  const auto cost = [](const Vector& x) {
    EXPECT_NEAR(x.norm(), 1.0, 1e-12);
    return x.dot(Point({2.0, -1.0, 2.0}));
  };
  const ceres::GradientProblem problem(Owned(WithoutGradient(3, cost)),
                                       Owned(new ceres::SphereManifold<3>));
  Vector x = Point({1.0, 0.0, 0.0});
  EXPECT_NEAR(ozd::Solve({}, problem, x.data(), nullptr).final_cost, -3.0,
              1e-6);
}

TEST(SolveGradientProblem, AnAbortOrAnExceptionRestoresTheStart) {
  const ceres::GradientProblem problem(Owned(WithoutGradient(2, Rosenbrock)));
  Vector x = Point({-1.2, 1.0});
  std::function<ceres::CallbackReturnType()> end = [] {
    return ceres::SOLVER_ABORT;
  };
  LambdaCallback callback([&](const ceres::IterationSummary& it) {
    EXPECT_EQ(Rosenbrock(x), it.cost);
    return it.iteration == 3 ? end() : ceres::SOLVER_CONTINUE;
  });
  CeresSolver::Options options;
  options.callbacks = {&callback};
  options.update_state_every_iteration = true;
  EXPECT_EQ(ozd::Solve(options, problem, x.data(), nullptr).termination_type,
            TerminationType::USER_FAILURE);
  EXPECT_EQ(x, Point({-1.2, 1.0}));
  end = []() -> ceres::CallbackReturnType { throw std::range_error("stop"); };
  EXPECT_THROW(ozd::Solve(options, problem, x.data(), nullptr),
               std::range_error);
  EXPECT_EQ(x, Point({-1.2, 1.0}));
}

TEST(SolveGradientProblem, BadInputFails) {
  const ceres::GradientProblem problem(Owned(WithoutGradient(2, Rosenbrock)));
  EXPECT_THAT(ozd::Solve({}, problem, nullptr, nullptr).message,
              HasSubstr("parameters = null"));
  CeresSolver::Options options;
  options.function_tolerance = -1.0;
  Vector x = Vector::Zero(2);
  EXPECT_THAT(ozd::Solve(options, problem, x.data(), nullptr).message,
              HasSubstr("function_tolerance"));
}

}  // namespace
}  // namespace ozd::testing
