// What a run says of its result.

#include <algorithm>
#include <cmath>

#include "ozd/minimize.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using internal::Random;
using ::testing::HasSubstr;
using ::testing::Not;

TEST(Verdict, ACostThatNeverChangedConvergesOnlyAsASumOfSquaresAtZero) {
  for (const double residual : {0.0, 2.0}) {
    TestProblem test(Point({1.0, 0.0}),
                     [residual](const Vector&) { return Point({residual}); });
    EXPECT_EQ(test.Solve().termination_type == TerminationType::CONVERGENCE,
              residual == 0.0);
    EXPECT_TRUE(SameBits(test.x, Point({1.0, 0.0})));
  }
}

TEST(Verdict, NamesSteppedAndIdleParametersAndWalls) {
  Vector x = Point({10.0, 1.0, 7.0});
  const Summary stepped = Minimize(
      [](const Vector& at) {
        return 1.0 + std::pow(std::round(at[0]) - 13.0, 2) +
               std::pow(at[1] - 2.0, 2);
      },
      &x);
  EXPECT_THAT(stepped.message, HasSubstr("ignores small changes, in: x[0]."));
  EXPECT_THAT(stepped.message, HasSubstr("no effect on the cost: x[2]."));
  EXPECT_THAT(stepped.message, Not(HasSubstr("wall")));
  EXPECT_EQ(x[2], 7.0);

  x = Point({0.5, 0.5});
  const Summary walled = Minimize(
      [](const Vector& at) {
        return at[1] > 1.0 ? kNaN : (at.array() - 2.0).square().sum();
      },
      &x);
  EXPECT_THAT(walled.message, HasSubstr("a penalty, in: x[1]."));
}

TEST(Verdict, ReportsTheNoiseAndAnHonestStandardError) {
  double sum_of_squares = 0.0;
  constexpr int kNumSeeds = 20;
  for (int seed = 1; seed <= kNumSeeds; ++seed) {
    Random noise(seed);
    Vector x = Point({3.0, -2.0});
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return 5.0 + at.squaredNorm() + 0.1 * noise.Normal();
        },
        &x);
    EXPECT_NEAR(summary.noise_level, 0.1, 0.06);
    EXPECT_THAT(summary.message, HasSubstr("standard error"));
    sum_of_squares += std::pow((summary.final_cost - 5.0 - x.squaredNorm()) /
                                   summary.final_cost_standard_error,
                               2);
  }
  EXPECT_NEAR(std::sqrt(sum_of_squares / kNumSeeds), 1.0, 0.5);
}

TEST(Verdict, ANoisyRunOnAnyBudgetEndsNoWorseThanItsStart) {
  for (const int budget : {10, 30, 100, 300, 1000, 3000}) {
    for (int seed = 1; seed <= 10; ++seed) {
      Random noise(seed);
      Vector x = Vector::Ones(4);
      Minimize(
          [&](const Vector& at) {
            return -std::log(noise.Uniform()) * at.squaredNorm();
          },
          &x, WithBudget(budget));
      EXPECT_LE(x.squaredNorm(), 4.0) << budget << " " << seed;
    }
  }
}

TEST(Verdict, ConvergenceInABoxLeavesNoDescentInsideIt) {
  Random random(5);
  for (int trial = 0; trial < 200; ++trial) {
    const Index size = 2 + trial % 7;
    Matrix a(size + 2, size);
    random.FillNormal(a);
    a = a *
        (2.0 * random.NormalVector(size)).array().exp().matrix().asDiagonal() *
        internal::HaarMatrix(size, size, &random);
    const Vector b =
        a * (5.0 * random.NormalVector(size)) + random.NormalVector(size + 2);
    TestProblem test(Vector::Zero(size),
                     [&](const Vector& x) -> Vector { return a * x - b; });
    for (int j = 0; j < size; ++j) {
      test.problem.SetParameterLowerBound(test.x.data(), j, -1.0);
      test.problem.SetParameterUpperBound(test.x.data(), j, 1.0);
    }
    const Summary summary = test.Solve();
    ASSERT_EQ(summary.termination_type, TerminationType::CONVERGENCE) << trial;
    Vector x = test.x;
    for (Index k = 0; k < 2000 * size; ++k) {
      const Index j = k % size;
      x[j] = std::clamp(x[j] - a.col(j).dot(a * x - b) / a.col(j).squaredNorm(),
                        -1.0, 1.0);
    }
    EXPECT_LT(summary.final_cost, 1.01 * 0.5 * (a * x - b).squaredNorm())
        << trial;
  }
}

TEST(Verdict, ASecondCallGainsNothingWorthHaving) {
  Random random(3);
  for (int trial = 0; trial < 30; ++trial) {
    const Index size = 2 + trial % 5;
    const Vector units = (3.0 * random.NormalVector(size)).array().exp();
    const Vector answer = 3.0 * random.NormalVector(size);
    const auto cost = [&](const Vector& x) {
      Vector u = x.cwiseQuotient(units);
      u[0] = trial % 2 == 0 ? std::round(10.0 * u[0]) / 10.0 : u[0];
      return 1.0 + (trial % 3 == 0 ? (u - answer).lpNorm<1>()
                                   : (u - answer).squaredNorm());
    };
    Vector x = Vector::Zero(size);
    const Summary first = Minimize(cost, &x);
    ASSERT_EQ(first.termination_type, TerminationType::CONVERGENCE) << trial;
    EXPECT_NEAR(Minimize(cost, &x).final_cost, first.final_cost, 1e-6) << trial;
  }
}

}  // namespace
}  // namespace ozd::testing
