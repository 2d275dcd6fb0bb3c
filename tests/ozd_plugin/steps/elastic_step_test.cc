// The quadratic program and its models, against exact values.

#include "ozd_plugin/steps/elastic_step.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/quadratic.h"
#include "ozd_plugin/steps/trust_region.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::DenseModel;
using internal::ElasticStep;
using internal::Relation;
using internal::Room;

Room Within(Index size, double radius) {
  return {Vector::Constant(size, -radius), Vector::Constant(size, radius)};
}

// |s - (2, 2)|^2 / 2 with a constraint on offset + s0 + s1.
ElasticStep Project(Relation relation, double offset, double price) {
  DenseModel model(Matrix::Identity(2, 2), 1);
  model.Add(Point({1.0, 1.0}), offset, relation);
  return SolveElastic(
      &model, {Point({-2.0, -2.0}), model.offsets(), Within(2, 10.0), price});
}

TEST(SolveElastic, GivesTheExactStepAndMultiplier) {
  for (const auto& [relation, offset, price, step, multiplier] :
       {std::tuple{Relation::AT_MOST_ZERO, -2.0, 1e3, 1.0, 1.0},
        {Relation::AT_MOST_ZERO, -6.0, 1e3, 2.0, 0.0},
        {Relation::ZERO, -6.0, 1e3, 3.0, -1.0},
        {Relation::AT_MOST_ZERO, -2.0, 0.25, 1.75, 0.25}}) {
    const ElasticStep solved = Project(relation, offset, price);
    EXPECT_LT((solved.step - Point({step, step})).norm(), 1e-9) << step;
    EXPECT_NEAR(solved.multipliers[0], multiplier, 1e-9) << step;
  }
}

TEST(SolveElastic, MeetsTheConditionsForAMinimumOnAnyProgram) {
  internal::Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const Index n = 1 + trial % 6;
    const Index m = trial % 9;
    Matrix root(n, n);
    random.FillNormal(root);
    DenseModel model(root * root.transpose(), m);
    for (Index k = 0; k < m; ++k) {
      model.Add(random.NormalVector(n).normalized(), random.Normal(),
                k == 4 ? Relation::ZERO : Relation::AT_MOST_ZERO);
    }
    const internal::ElasticProgram program{
        random.NormalVector(n), model.offsets(), Within(n, 1.0), 1e4};
    const ElasticStep solved = SolveElastic(&model, program);
    const Vector slope = program.gradient + model.HessianTimes(solved.step) +
                         model.ConstraintsTransposeTimes(solved.multipliers);
    const Room room{program.room.down - solved.step,
                    program.room.up - solved.step};
    EXPECT_LT(slope.cwiseProduct(room.FreeAgainst(slope)).norm(),
              1e-6 * (1.0 + solved.multipliers.norm()))
        << trial;
    const Vector heights =
        program.offsets + model.ConstraintsTimes(solved.step);
    for (Index k = 0; k < m; ++k) {
      if (std::abs(heights[k]) > 1e-7) {
        EXPECT_EQ(solved.multipliers[k], heights[k] > 0.0 ? 1e4
                                         : k == 4         ? -1e4
                                                          : 0.0)
            << trial;
      }
    }
  }
}

TEST(SolveOnGrid, RoundsOneCoordinateAndLetsTheOtherMakeUp) {
  DenseModel model(Point({2, 1, 1, 2}).reshaped(2, 2), 0);
  const Vector step =
      SolveOnGrid(&model, {Point({-3.8, -3.4}), {}, Within(2, 10.0), 1.0},
                  Point({1.0, 0.0}))
          .step;
  EXPECT_EQ(step[0], 1.0);
  EXPECT_NEAR(step[1], 1.2, 1e-9);
}

TEST(UpdateBfgs, MeetsTheSecantEquationOrKeepsAFifthOfTheCurvature) {
  const Vector step = Point({1.0, 2.0});
  Matrix hessian = Matrix::Identity(2, 2);
  internal::UpdateBfgs(step, Point({3.0, 1.0}), &hessian);
  EXPECT_TRUE((hessian * step).isApprox(Point({3.0, 1.0})));
  internal::UpdateBfgs(step, Point({-3.0, 0.0}), &hessian);
  EXPECT_NEAR(step.dot(hessian * step), 0.2 * 5.0, 1e-12);
}

TEST(QuadraticDesign, DeterminesTheCrossTerms) {
  const internal::Quadratic model{
      Point({4, 1, 2, 1, 3, -1, 2, -1, 5}).reshaped(3, 3),
      Point({1.0, -2.0, 0.5})};
  const Matrix steps = internal::QuadraticDesign(Matrix::Identity(3, 3),
                                                 -Matrix::Identity(3, 3));
  const Vector rises = Vector::NullaryExpr(
      steps.cols(), [&](Index k) { return model.At(steps.col(k)); });
  Matrix hessian = internal::CrossTerms(rises, 3);
  hessian.diagonal() = rises.head(3) + rises.segment(3, 3);
  EXPECT_EQ(hessian, model.hessian);
}

TEST(NextRadius, FollowsTheStepAndItsRatio) {
  EXPECT_EQ(internal::NextRadius(1.0, 1.0, 0.9), 2.0);
  EXPECT_EQ(internal::NextRadius(1.0, 0.1, 0.9), 1.0);
  EXPECT_EQ(internal::NextRadius(1.0, 1.0, 0.5), 1.0);
  EXPECT_EQ(internal::NextRadius(1.0, 0.5, 0.1), 0.2);
  EXPECT_EQ(internal::NextRadius(1.0, 0.5, kNaN), 0.2);
}

}  // namespace
}  // namespace ozd::testing
