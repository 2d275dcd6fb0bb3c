// Many minima: what a global search finds, and what a local one leaves.

#include <cmath>
#include <functional>
#include <vector>

#include "ozd/minimize.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::Random;

Options Global(std::int64_t budget, std::uint64_t seed) {
  Options options = WithBudget(budget);
  options.search_scope = SearchScope::GLOBAL;
  options.seed = seed;
  return options;
}

// 1 at (4, 4, ...), and 0 at (-3, -3, ...).
double TwoBowls(const Vector& x) {
  return std::min(1.0 + (x.array() - 4.0).square().sum(),
                  (x.array() + 3.0).square().sum());
}

TEST(GlobalSearch, FindsAnotherBasinOnlyWhenAsked) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Options zeros = WithoutTolerances(3000);
    zeros.seed = seed;
    for (const Options& options : {Global(3000, seed), zeros}) {
      Vector x = Point({5.0, 3.0, 4.5});
      const Summary summary = Minimize(TwoBowls, &x, options);
      EXPECT_LT(summary.final_cost, 1e-9) << seed;
      EXPECT_EQ(summary.num_evaluations, 3000);
      EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE);
    }
    for (const int budget : {60, 600, 6000}) {
      Options local = WithBudget(budget);
      local.seed = seed;
      Vector x = Point({5.0, 3.0, 4.5});
      EXPECT_NEAR(Minimize(TwoBowls, &x, local).final_cost, 1.0, 1e-4)
          << seed << ", " << budget;
    }
  }
}

TEST(GlobalSearch, FindsAnotherBasinUnderNoise) {
  int num_found = 0;
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    Random noise(seed);
    Vector x = Point({5.0, 3.0, 4.5});
    Minimize(
        [&](const Vector& at) { return TwoBowls(at) + 0.02 * noise.Normal(); },
        &x, Global(10000, seed));
    EXPECT_LT(TwoBowls(x), 1.01)
        << seed;  // A trial that is cut off loses nothing.
    num_found += TwoBowls(x) < 0.01 ? 1 : 0;
  }
  EXPECT_GE(num_found, 8);
}

TEST(GlobalSearch, SeesTheBowlBeneathRipples) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Random random(seed);
    const Matrix rotation = internal::HaarMatrix(5, 5, &random);
    const Vector answer = random.NormalVector(5);
    Options options = Global(20000, seed);
    options.upper_bounds = Vector::Constant(5, 6.0);
    options.lower_bounds = -options.upper_bounds;
    Vector x = Vector::Constant(5, 5.0);
    Minimize(
        [&](const Vector& at) {
          const Eigen::ArrayXd z = rotation * (at - answer);
          return 700.0 + (z.square() + 2.0 * (1.0 - (6.0 * z).cos())).sum();
        },
        &x, options);
    EXPECT_LT((x - answer).norm(), 1e-3) << seed;
  }
}

// The budget allows about eight trials, which all miss the lower basin in one
// run of thirty.
TEST(GlobalSearch, FillsTheBoxFromACorner) {
  int num_found = 0;
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    Options options = Global(2000, seed);
    options.lower_bounds = Point({0.0, 0.0});
    options.upper_bounds = Point({1000.0, 500.0});
    Vector x = Point({0.1, 0.1});
    Minimize(
        [](const Vector& at) {
          return std::min(1.0 + at.squaredNorm(),
                          3.0 * (at - Point({900.0, 400.0})).squaredNorm());
        },
        &x, options);
    num_found += (x - Point({900.0, 400.0})).norm() < 1e-3 ? 1 : 0;
  }
  EXPECT_GE(num_found, 56);
}

TEST(GlobalSearch, AMirrorImageDoesNotWin) {
  const std::vector<std::function<double(const Vector&)>> shapes = {
      [](const Vector& r) { return r.squaredNorm(); },
      [](const Vector& r) {
        return r.squaredNorm() + std::pow(r.sum() - 0.3, 2);
      },
      [](const Vector& r) { return 50.0 + r.squaredNorm(); },
      [](const Vector& r) { return r.lpNorm<1>(); },
      [](const Vector& r) {
        return r.lpNorm<1>() + std::abs(r.sum() - 0.3) + r.squaredNorm();
      }};
  for (size_t i = 0; i < shapes.size(); ++i) {
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
      Options options = Global(4000, seed);
      if (seed % 2 == 0) {
        options.function_tolerance = options.gradient_tolerance =
            options.parameter_tolerance = 0.0;
      }
      if (seed % 3 == 0) {
        options.upper_bounds = Vector::Constant(3, 4.0);
        options.lower_bounds = -options.upper_bounds;
      }
      Vector x = Point({1.1, 2.0, 2.5});
      Minimize(
          [&](const Vector& at) {
            return shapes[i](at.cwiseAbs2() - Point({2.0, 3.0, 5.0}));
          },
          &x, options);
      EXPECT_GT(x.minCoeff(), 1.0) << i << ", seed " << seed;
    }
  }
}

TEST(GlobalSearch, GivesTheSameBitsAtAnyConcurrency) {
  const auto solve = [](int concurrency) {
    Options options = Global(5000, 3);
    options.num_concurrent_evaluations = concurrency;
    Vector x = Point({5.0, 3.0, 4.5});
    Minimize(
        [](const Vector& at) {
          return TwoBowls(at) + (9.0 * at).array().sin().sum();
        },
        &x, options);
    return x;
  };
  EXPECT_TRUE(SameBits(solve(1), solve(4)));
}

}  // namespace
}  // namespace ozd::testing
