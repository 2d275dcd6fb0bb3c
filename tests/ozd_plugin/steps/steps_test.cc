// The two ways of choosing a step, alone and against exact values.

#include <cmath>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/steps/trust_region.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Quadratic;
using internal::Room;
using internal::TrustRegionStep;

Room Unbounded(Index size) {
  return {Vector::Constant(size, -kInfinity),
          Vector::Constant(size, kInfinity)};
}

TEST(TrustRegionStep, IsNewtonsStepWhenThatFits) {
  const Quadratic model{Point({2.0, 8.0}).asDiagonal(), Point({-2.0, 4.0})};
  EXPECT_TRUE(
      TrustRegionStep(model, 10.0, Unbounded(2)).isApprox(Point({1.0, -0.5})));
}

TEST(TrustRegionStep, SolvesAgainForTheCoordinatesThatABoundLeavesFree) {
  const Quadratic model{(Matrix(2, 2) << 2, 1, 1, 2).finished(),
                        Point({-3.0, -3.0})};
  Room room = Unbounded(2);
  room.up[0] = 0.25;
  const Vector step = TrustRegionStep(model, 10.0, room);
  EXPECT_EQ(step[0], 0.25);
  EXPECT_NEAR(step[1], 1.375, 1e-12);
}

TEST(TrustRegionStep, AlwaysDescendsWithinTheRadiusAndTheRoom) {
  internal::Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    Matrix jacobian(1 + trial % 8, 5);  // Often of low rank.
    random.FillNormal(jacobian);
    const Quadratic model{
        jacobian.transpose() * jacobian,
        jacobian.transpose() * random.NormalVector(jacobian.rows())};
    const Room room{random.NormalVector(5).cwiseMin(0.0),
                    random.NormalVector(5).cwiseAbs()};
    const double radius = std::exp(2.0 * random.Normal());
    const Vector step = TrustRegionStep(model, radius, room);
    EXPECT_LE(step.norm(), 1.2 * radius);
    EXPECT_TRUE((step.array() >= room.down.array() - 1e-15 &&
                 step.array() <= room.up.array() + 1e-15)
                    .all());
    EXPECT_LE(step.dot(model.gradient + 0.5 * model.hessian * step), 0.0);
  }
}

internal::LinePoint SearchFromZero(const std::function<double(double)>& cost,
                                   double slope) {
  Bench bench(Point({0.0}),
              [&](const Vector& x) { return Point({cost(x[0])}); });
  return internal::SearchLine(&bench.evaluator,
                              {&bench.start, Point({1.0}), slope}, 12);
}

TEST(SearchLine, FindsTheMinimumOfAParabola) {
  for (const double minimum : {0.01, 0.3, 1.0, 1.7, 20.0}) {
    const double length =
        SearchFromZero([&](double t) { return std::pow(t - minimum, 2); },
                       -2.0 * minimum)
            .length;
    EXPECT_NEAR(length / minimum, 1.0, 0.25) << minimum;
  }
}

TEST(SearchLine, EndsJustPastAKink) {
  for (const double kink : {0.03, 0.3, 3.0}) {
    const auto point =
        SearchFromZero([&](double t) { return std::abs(t - kink); }, -1.0);
    EXPECT_GT(point.length, kink);
    EXPECT_LT(point.sample.cost, kink);
  }
}

TEST(SearchLine, GoesNowhereUphill) {
  EXPECT_EQ(SearchFromZero([](double t) { return t; }, -1.0).length, 0.0);
}

}  // namespace
}  // namespace ozd::testing
