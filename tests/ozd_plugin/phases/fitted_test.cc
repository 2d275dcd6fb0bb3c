// The model of all evaluations, and tiny budgets.

#include <cmath>

#include "ozd/minimize.h"
#include "ozd_plugin/steps/fitted_model.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::FittedModel;
using internal::Random;

TEST(FittedModel, RecoversAQuadraticFromScatteredPoints) {
  Random random(1);
  const Matrix hessian =
      (Matrix(3, 3) << 4, 1, 0, 1, 3, -1, 0, -1, 2).finished();
  const Vector gradient = Point({1.0, -2.0, 0.5});
  FittedModel model(3, 7.0, 1.0);
  for (int i = 0; i < 15; ++i) {
    const Vector point = 0.7 * random.NormalVector(3);
    model.Add(point, 7.0 + point.dot(gradient + 0.5 * hessian * point));
  }
  const internal::Quadratic& fit = model.Fit();
  EXPECT_TRUE(fit.hessian.isApprox(hessian, 0.05));
  EXPECT_LT((fit.gradient - gradient - hessian * model.center()).norm(), 0.05);
}

TEST(FittedModel, TheWidestGapIsOrthogonalToThePoints) {
  Random random(2);
  const Matrix frame = internal::HaarMatrix(4, 4, &random);
  FittedModel model(4, 0.0, 1.0);
  for (Index j = 0; j < 3; ++j) {
    model.Add(frame.col(j), 1.0);
  }
  EXPECT_NEAR(std::abs(model.WidestGap().direction.dot(frame.col(3))), 1.0,
              1e-9);
  EXPECT_NEAR(model.WidestGap().coverage, 0.0, 1e-9);
  model.Add(frame.col(3), 1.0);
  EXPECT_NEAR(model.WidestGap().coverage, 1.0, 0.1);
}

TEST(TinyBudgets, AreEnoughForAValleyThatIsSmoothRoundedOrNoisy) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    Random random(seed);
    const Matrix shape = Vector::LinSpaced(6, 1.0, 5.0).asDiagonal() *
                         internal::HaarMatrix(6, 6, &random);
    const Vector answer = 0.5 * random.NormalVector(6).array() + 2.0;
    for (int kind = 0; kind < 3; ++kind) {
      Options options =
          seed % 2 == 0 ? WithBudget(140) : WithoutTolerances(140);
      options.seed = seed;
      Vector x = Vector::Constant(6, 3.0);
      const double first = (shape * (x - answer)).squaredNorm();
      Minimize(
          [&](const Vector& at) {
            const double cost = (shape * (at - answer)).squaredNorm();
            return kind == 0   ? cost
                   : kind == 1 ? std::round(1e3 * cost) / 1e3
                               : cost * (1.0 + 1e-3 * random.Normal());
          },
          &x, options);
      EXPECT_LT((shape * (x - answer)).squaredNorm(), 1e-3 * first)
          << kind << ", seed " << seed;
    }
  }
}

TEST(TinyBudgets, LeaveAnIdleParameterOfASmoothCost) {
  for (const int budget : {15, 30, 60, 120}) {
    Vector x = Point({1.0, 3.0, 2.0});
    const Summary summary =
        Minimize([](const Vector& at) { return Rosenbrock(at.head(2)); }, &x,
                 WithBudget(budget));
    EXPECT_LT(summary.final_cost, summary.initial_cost) << budget;
    EXPECT_EQ(x[2], 2.0) << budget;
  }
}

TEST(TinyBudgets, ReachAFaceOfTheBox) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    Options options = WithoutTolerances(60);
    options.seed = seed;
    options.lower_bounds = Point({1.0, 1.0, 1.0});
    Vector x = Point({1.0, 3.0, 2.0});
    Minimize(
        [](const Vector& at) {
          return (at - Point({2.0, 0.0, 1.5})).squaredNorm();
        },
        &x, options);
    EXPECT_LT((x - Point({2.0, 1.0, 1.5})).norm(), 1e-2) << seed;
  }
}

}  // namespace
}  // namespace ozd::testing
