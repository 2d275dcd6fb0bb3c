#include <cmath>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/differences/box_warp.h"
#include "ozd_plugin/differences/stencil.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Random;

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
