#include <cmath>

#include "ozd_plugin/probing/box_warp.h"
#include "ozd_plugin/probing/stencil.h"
#include "ozd_plugin/survey/roughness.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Random;

internal::Roughness RoughnessOf(
    const std::function<double(const Vector&)>& cost, std::uint64_t seed) {
  Bench bench(Point({1.03, 2.07}),
              [&](const Vector& x) { return Point({cost(x)}); });
  Random random(seed);
  return internal::MeasureRoughness(&bench.evaluator, bench.start,
                                    Vector::Ones(2), &random);
}

TEST(Roughness, TellsRoundingAndNoiseFromShape) {
  const Vector at = Point({1.03, 2.07});
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    EXPECT_LT(RoughnessOf(Rosenbrock, seed).resolution, 1e-10);
    EXPECT_LT(RoughnessOf(
                  [&](const Vector& x) { return (x - at).squaredNorm(); }, seed)
                  .resolution,
              1e-10);
    EXPECT_LT(
        RoughnessOf([&](const Vector& x) { return std::sqrt((x - at).norm()); },
                    seed)
            .resolution,
        1e-6);
    const auto rounded = RoughnessOf(
        [](const Vector& x) { return std::round(1e3 * x.sum()); }, seed);
    EXPECT_FALSE(rounded.random || rounded.AllowsFineProbes());
    Random noise(seed);
    EXPECT_TRUE(
        RoughnessOf(
            [&](const Vector& x) { return x.sum() + 1e-6 * noise.Normal(); },
            seed)
            .random);
  }
}

TEST(Stencil, IsExactOnAQuadraticEvenBesideAHole) {
  for (const double edge : {kInfinity, 0.9, 0.5}) {
    Bench bench(Point({0.0}), [&](const Vector& x) {
      return Point({x[0] > edge ? kNaN : 3.0 * x[0] + 2.0 * x[0] * x[0]});
    });
    internal::Stencil stencil(&bench.evaluator);
    stencil.Probe(bench.start, Matrix::Ones(1, 1),
                  internal::Differences::CENTRAL);
    EXPECT_NEAR(stencil.Slopes()[0], 3.0, 1e-12) << edge;
    EXPECT_NEAR(stencil.Bends()[0], 4.0, 1e-12) << edge;
  }
}

TEST(BoxWarp, StartsWhereItIsAndNeverLeavesTheBox) {
  Random random(1);
  const Vector lower = Point({0.0, -kInfinity, 1.0});
  const Vector upper = Point({kInfinity, 2.0, 1.5});
  for (int trial = 0; trial < 200; ++trial) {
    const Vector x = (Point({0.0, 2.0, 1.25}) + 0.2 * random.NormalVector(3))
                         .cwiseMax(lower)
                         .cwiseMin(upper);
    const internal::BoxWarp warp(Bench::Flat(x, lower, upper), x,
                                 Point({1.0, 1.0, 0.5}));
    Matrix steps = Matrix::Zero(3, 2);
    steps.col(1) = 5.0 * random.NormalVector(3);
    warp.Apply(x, steps);
    EXPECT_LT(steps.col(0).norm(), 1e-14);
    const Vector moved = x + steps.col(1);
    EXPECT_TRUE((moved.array() >= lower.array() - 1e-14 &&
                 moved.array() <= upper.array() + 1e-14)
                    .all());
  }
}

}  // namespace
}  // namespace ozd::testing
