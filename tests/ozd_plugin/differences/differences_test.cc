#include <cmath>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/differences/box_warp.h"
#include "ozd_plugin/differences/estimator.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/steps/samplers.h"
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

TEST(Estimator, IsExactOnLinearValuesAtAnyReachAndInAnyBatches) {
  Matrix jacobian(2, 5);
  Random(1).FillNormal(jacobian);
  const auto sampler = internal::MakeSampler(SamplerType::QR);
  sampler->Draw(5, 5, 1);
  const auto estimate = [&](const DirectionSampler* directions,
                            Index num_at_a_time) {
    Matrix gradients(5, 2);
    internal::Estimator().Estimate(
        directions, {5, num_at_a_time, Point({1.0, 1e-3, 5.0, 0.1, 2.0})},
        [&](const Matrix& steps) -> Matrix {
          return jacobian.lazyProduct(steps);
        },
        gradients);
    return gradients;
  };
  EXPECT_TRUE(estimate(sampler.get(), 5).isApprox(jacobian.transpose(), 1e-10));
  EXPECT_TRUE(estimate(nullptr, 2).isApprox(jacobian.transpose()));
  EXPECT_EQ(estimate(sampler.get(), 2), estimate(sampler.get(), 5));
}

TEST(Estimator, IsUnbiasedWithFewerDirections) {
  const Vector gradient = Point({1.0, -2.0, 0.5, 3.0});
  const auto sampler = internal::MakeSampler(SamplerType::QR);
  Vector sum = Vector::Zero(4);
  Vector one(4);
  for (int seed = 0; seed < 4000; ++seed) {
    sampler->Draw(4, 2, seed);
    internal::Estimator().Estimate(
        sampler.get(), {2, 2},
        [&](const Matrix& steps) -> Matrix {
          return gradient.transpose() * steps;
        },
        one);
    sum += one;
  }
  EXPECT_LT((sum / 4000 - gradient).norm(), 0.2);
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
