// Constraints on a cost whose noise is not faint.

#include <algorithm>
#include <cmath>

#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

// Under a sum of at most 3, the first three are best at 1, where it costs 3.
double PushedBowl(const Vector& x) {
  return (x.head(3).array() - 2.0).square().sum();
}

double Skewed(internal::Random* random) {
  return std::exp(0.5 * random->Normal() - 0.125);
}

// Of the total decrease from (-2, 3, -1).
double ShareLeft(const Vector& x) { return (PushedBowl(x) - 3.0) / 23.0; }

TEST(LoudNoise, TheResultComesUpToAnActiveConstraint) {
  for (int seed = 1; seed <= 6; ++seed) {
    internal::Random random(seed);
    Vector x = Point({-2, 3, -1});
    MinimizeConstrained(
        [&](const Vector& at) {
          return ConstrainedValues{PushedBowl(at) * Skewed(&random),
                                   Point({at.sum() - 3.0})};
        },
        &x);
    EXPECT_LE(x.sum(), 3.0 + 1e-8) << seed;
    EXPECT_LT(ShareLeft(x), 0.015) << seed;
  }
}

TEST(LoudNoise, ABudgetKeepsWhatThePenaltyHasGained) {
  for (int seed = 1; seed <= 10; ++seed) {
    internal::Random random(seed);
    const double offset = seed % 2 == 0 ? 0.0 : 1e5;
    Vector x = Point({-2, 3, 2}).array() + offset;
    MinimizeConstrained(
        [&](const Vector& at) {
          const Vector u = at.array() - offset;
          return ConstrainedValues{
              PushedBowl(u) * Skewed(&random), {}, Point({u.sum() - 3.0})};
        },
        &x, WithBudget(3000));
    x.array() -= offset;
    EXPECT_NEAR(x.sum(), 3.0, 1e-6) << seed;
    EXPECT_LT(ShareLeft(x), 0.05) << seed;
  }
}

TEST(LoudNoise, APlateauThatWasLeftIsNoAnswer) {
  for (int seed = 1; seed <= 12; ++seed) {
    internal::Random random(seed);
    Vector x = Point({-1, 1, 0});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          const double cost = PushedBowl(at);
          return ConstrainedValues{
              cost > 10.1 ? 10.1 : cost * Skewed(&random),
              Point({at.sum() - 3.0 + 0.01 * random.Normal()})};
        },
        &x);
    EXPECT_LT(
        ShareLeft(x),
        summary.termination_type == TerminationType::CONVERGENCE ? 0.02 : 0.2)
        << seed;
  }
}

TEST(LoudNoise, IdleParametersGoBackBesideANoisyEquality) {
  for (int seed = 1; seed <= 12; ++seed) {
    internal::Random random(seed);
    const auto error = [&random] {
      const double deviation = random.Uniform() < 0.05 ? 5.0 : 0.2;
      return deviation * random.Normal();
    };
    Vector x = Point({-2, 3, -1, 7, -4});
    MinimizeConstrained(
        [&](const Vector& at) {
          const double cost = PushedBowl(at) + error();
          return ConstrainedValues{
              cost, {}, Point({at.head(3).sum() - 3.0 + 0.01 * error()})};
        },
        &x);
    EXPECT_EQ(Vector(x.tail(2)), Point({7, -4})) << seed;
    EXPECT_LT(ShareLeft(x), 0.01) << seed;
  }
}

}  // namespace
}  // namespace ozd::testing
