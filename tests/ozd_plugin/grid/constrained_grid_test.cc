// Grids and switches under constraints, on costs that hide their slopes.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/decompositions.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using RoughCost = std::function<double(const Vector&)>;

double FromTheAnswer(const Vector& x) {
  return (x.head(3) - Point({1, 2, 3})).squaredNorm();
}

// Each is lowest at (1, 2, 3), and shows no slope there from (4, 4, 4).
std::vector<RoughCost> HiddenBowls() {
  return {[](const Vector& x) { return x[0] > 3.5 ? 1e9 : FromTheAnswer(x); },
          [](const Vector& x) { return std::min(FromTheAnswer(x), 12.0); },
          [](const Vector& x) {
            return FromTheAnswer(0.5 * (2.0 * x.array()).round());
          }};
}

TEST(ConstrainedGrid, SeesThroughPlateausAndStairs) {
  const std::vector<RoughCost> costs = HiddenBowls();
  for (size_t i = 0; i < costs.size(); ++i) {
    for (const double step : {0.001, 0.125}) {
      // The constraint is slack, binds, or is broken at the start.
      for (const auto& limit :
           {std::pair(1.0, 50.0), {-1.0, -2.0}, {1.0, 2.0}}) {
        Options options;
        options.granularity = Vector::Constant(3, step);
        Vector x = Vector::Constant(3, 4.0);
        const Summary summary = MinimizeConstrained(
            [&](const Vector& at) {
              return ConstrainedValues{
                  costs[i](at), Point({limit.first * at[1] - limit.second})};
            },
            &x, options);
        SCOPED_TRACE(::testing::Message()
                     << i << " " << step << " " << limit.second);
        EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
        EXPECT_EQ(summary.final_cost, 0.0);
      }
    }
  }
}

TEST(ConstrainedGrid, APlateauWithNoWayOffHasNotConverged) {
  Options options;
  options.granularity = Vector::Ones(2);
  Vector x = Point({4, 4});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) {
        return ConstrainedValues{1e9, Point({at.sum() - 50.0})};
      },
      &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE);
}

TEST(ConstrainedGrid, IdleContinuousParametersCastNoDoubt) {
  Options options;
  options.granularity = Point({1, 1, 1, 0});
  Vector x = Point({4, 4, 4, 7});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) {
        return ConstrainedValues{1.0 + FromTheAnswer(at), Point({2.0 - at[0]})};
      },
      &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << summary.message;
  EXPECT_EQ(x, Point({2, 2, 3, 7}));
}

// Each of the first two parameters is held at 4 until its switch is on.
Vector SolveWithSwitches(const RoughCost& cost, const Vector& charges) {
  Options options;
  options.granularity = Point({0, 0, 0, 1, 1});
  options.lower_bounds = Point({-kInfinity, -kInfinity, -kInfinity, 0, 0});
  options.upper_bounds = Point({kInfinity, kInfinity, kInfinity, 1, 1});
  Vector x = Point({4, 4, 4, 0, 0});
  MinimizeConstrained(
      [&](const Vector& at) {
        const Vector moves = at.head(2).array() - 4.0;
        Vector limits(4);
        limits << moves - 9.0 * at.tail(2), -moves - 9.0 * at.tail(2);
        return ConstrainedValues{cost(at) + charges.dot(at.tail(2)), limits};
      },
      &x, options);
  return x;
}

// The second gains 4, which is worth the one charge and not the other.
TEST(ConstrainedGrid, ASwitchIsOnIfItPaysOnARoughCost) {
  internal::Random random(1);
  std::vector<RoughCost> costs = HiddenBowls();
  costs.emplace_back([](const Vector& x) {
    return x[2] < 3.0 ? kNaN : FromTheAnswer(x) + x[2];
  });
  costs.emplace_back([&random](const Vector& x) {
    return FromTheAnswer(x) + 0.5 * random.Normal();
  });
  for (size_t i = 0; i < costs.size(); ++i) {
    EXPECT_LT((SolveWithSwitches(costs[i], Point({0.1, 3.0})) -
               Point({1, 2, 3, 1, 1}))
                  .norm(),
              0.45)
        << i;
    EXPECT_LT((SolveWithSwitches(costs[i], Point({0.1, 5.0})) -
               Point({1, 4, 3, 1, 0}))
                  .norm(),
              0.45)
        << i;
  }
}

// The classic ten bars, in inches and kips: the weight, with limits on each
// stress and displacement.
ConstrainedValues TenBarTruss(const Vector& areas) {
  constexpr std::array<std::array<Index, 2>, 10> kBars = {{{4, 2},
                                                           {2, 0},
                                                           {5, 3},
                                                           {3, 1},
                                                           {2, 3},
                                                           {0, 1},
                                                           {4, 3},
                                                           {5, 2},
                                                           {2, 1},
                                                           {3, 0}}};
  const Vector nodes = 360.0 * Point({2, 1, 2, 0, 1, 1, 1, 0, 0, 1, 0, 0});
  Matrix strains = Matrix::Zero(10, 12);
  Vector volumes(10);
  for (Index bar = 0; bar < 10; ++bar) {
    const auto [from, to] = kBars[bar];
    const Vector along = nodes.segment(2 * to, 2) - nodes.segment(2 * from, 2);
    strains.row(bar).segment(2 * to, 2) = along / along.squaredNorm();
    strains.row(bar).segment(2 * from, 2) = -along / along.squaredNorm();
    volumes[bar] = areas[bar] * along.norm();
  }
  const Matrix free = strains.leftCols(8);
  const Vector moves =
      internal::Cholesky(1e4 * free.transpose() * volumes.asDiagonal() * free)
          .Solve(Point({0, 0, 0, -100, 0, 0, 0, -100}));
  Vector limits(18);
  limits << 1e4 * (free * moves).array().abs() - 25.0,
      moves.array().abs() - 2.0;
  return {0.1 * volumes.sum(), limits};
}

TEST(ConstrainedGrid, ATrussInWholeSizesIsNearItsRelaxedWeightSoon) {
  for (const double step : {1.0, 0.25}) {
    for (const double start : {10.0, 20.0, 30.0}) {
      Options options;
      options.lower_bounds = Vector::Constant(10, step);
      options.upper_bounds = Vector::Constant(10, 40.0);
      Vector x = Vector::Constant(10, start);
      const double relaxed =
          MinimizeConstrained(TenBarTruss, &x, options).final_cost;
      options.granularity = options.lower_bounds;
      options.max_num_evaluations = 300;
      x.setConstant(start);
      const Summary summary = MinimizeConstrained(TenBarTruss, &x, options);
      EXPECT_LE(summary.max_constraint_violation, 1e-8);
      EXPECT_LT(summary.final_cost, 1.02 * relaxed) << step << " " << start;
    }
  }
}

}  // namespace
}  // namespace ozd::testing
