// Kinds of cost on which the default method must get the answer untuned.

#include <algorithm>
#include <cmath>
#include <vector>

#include "ozd/minimize.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/hostile.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::Random;

TEST(Controller, FollowsRotatedKinks) {
  for (const int size : {2, 8, 20}) {
    Random random(size);
    const Matrix rotation = internal::HaarMatrix(size, size, &random);
    const Vector solution = random.NormalVector(size);
    Vector x = Vector::Zero(size);
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return (rotation * (at - solution)).lpNorm<1>();
        },
        &x, WithBudget(400 * size));
    EXPECT_LT(summary.final_cost, 1e-5 * summary.initial_cost) << size;
  }
}

TEST(Controller, TakesItsScaleFromTheCostWhenTheStartHasNone) {
  for (const double start : {0.0, 1e-300, 1e-17, -1e-9, 1e-4}) {
    for (const double solution : {2.0, 3e7}) {
      Vector x = Point({start, 1.0});
      Minimize(
          [&](const Vector& at) {
            return std::pow(at[0] / solution - 1.0, 2) +
                   std::pow(at[1] - 2.0, 2);
          },
          &x);
      EXPECT_NEAR(x[0] / solution, 1.0, 1e-5) << start << " to " << solution;
    }
  }
}

TEST(Controller, ALargeStartMayBeAnOffsetOrMerelyFar) {
  for (const double offset : {0.0, 1e4, -5e6, 1.7e9}) {
    Vector x = Point({offset + 1.0, 1.0});
    Minimize(
        [&](const Vector& at) {
          return -std::exp(-(at - Point({offset, 2.0})).squaredNorm() / 4.0);
        },
        &x);
    EXPECT_LT((x - Point({offset, 2.0})).norm(), 1e-3) << offset;
  }
  for (const double distance : {1e3, 1e5, 1e6}) {
    Vector x = Point({distance, -distance});
    EXPECT_LT(Minimize(Rosenbrock, &x).final_cost, 1e-10) << distance;
  }
}

TEST(Controller, LeavesPlateausSaddlesAndStairs) {
  const std::vector<std::function<double(const Vector&)>> costs = {
      [](const Vector& x) { return std::pow(x[0] * x[1] - 1.0, 2); },
      [](const Vector& x) {
        return std::min(1.0, std::abs(x[0] - 20.0) / 19.0) + x[1] * x[1];
      },
      [](const Vector& x) {
        return std::abs(std::floor(x[0] / 10.0) - 7.0) +
               std::pow(x[1] - 1.0, 2);
      },
      [](const Vector& x) {
        return (x - Point({30.3, -12.1})).array().round().square().sum();
      }};
  for (size_t i = 0; i < costs.size(); ++i) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      Options options;
      options.seed = seed;
      Vector x = Vector::Zero(2);
      const Summary summary = Minimize(costs[i], &x, options);
      EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE) << i;
      EXPECT_LT(summary.final_cost, 1e-6) << i << ", seed " << seed;
    }
  }
}

TEST(Controller, SlidesAlongTheEdgeOfAHoleWithoutCrawling) {
  for (const auto& [size, accuracy] : {std::pair{2, 2e-2}, {5, 1e-6}}) {
    const Vector center = Vector::LinSpaced(size, 2.0, 1.0);
    Vector x = Vector::Constant(size, -0.3);
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return at.sum() > 1.0 ? kNaN : (at - center).squaredNorm();
        },
        &x);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_NEAR(summary.final_cost * size / std::pow(center.sum() - 1.0, 2),
                1.0, accuracy);
  }
}

TEST(Controller, NoticesNoiseThatDidNotShowAtTheStart) {
  Random noise(1);
  const auto cost = [&](const Vector& x) {
    return x.squaredNorm() + (x.norm() < 2.0 ? 0.1 * noise.Normal() : 0.0);
  };
  Vector x = Point({3.0, 3.0});
  const Summary summary = Minimize(cost, &x, WithBudget(6000));
  EXPECT_LT(x.squaredNorm(), 0.02);
  EXPECT_GT(summary.final_cost, -0.1);
}

TEST(Controller, HandlesEveryKindOfCostPastTheDenseLimit) {
  constexpr int kSize = 300;
  const Vector solution = Random(1).NormalVector(kSize);
  const Vector weights = Vector::LinSpaced(kSize, 1.0, 3.0);
  const auto smooth = [&](const Vector& x) {
    return (x - solution).cwiseProduct(weights).squaredNorm();
  };
  Random noise(2);
  const std::vector<std::function<double(const Vector&)>> costs = {
      smooth, [&](const Vector& x) { return (x - solution).lpNorm<1>(); },
      [&](const Vector& x) {
        return smooth((100.0 * x).array().round() / 100.0);
      },
      [&](const Vector& x) { return smooth(x) + 0.1 * noise.Normal(); }};
  for (size_t i = 0; i < costs.size(); ++i) {
    Vector x = Vector::Zero(kSize);
    Minimize(costs[i], &x, WithBudget(80 * kSize));
    EXPECT_LT((x - solution).norm(), 0.05 * solution.norm()) << i;
  }
}

// Random boxes, costs, faults, budgets and methods.
TEST(Controller, KeepsItsPromisesUnderAnyHostility) {
  Random random(7);
  for (int trial = 0; trial < 150; ++trial) {
    const Index size = 2 + static_cast<Index>(random() % 5);
    const double scale = std::pow(10.0, 3.0 * random.Normal());
    Options options = WithoutTolerances(1 + static_cast<int>(random() % 500));
    options.seed = trial;
    options.method = trial % 10 == 0 ? Method::PAPER : Method::AUTOMATIC;
    options.lower_bounds = scale * random.NormalVector(size);
    options.upper_bounds =
        options.lower_bounds + scale * random.NormalVector(size).cwiseMax(0.0);
    options.upper_bounds[0] = kInfinity;
    const Hostility hostility{0.3 * random.Uniform(),
                              trial % 3 == 0 ? 0.01 : 0.0};

    int calls = 0;
    double lowest = kInfinity;
    const auto clean = [&](const Vector& x) {
      Vector value =
          Point({trial % 2 == 0 ? Rosenbrock(x / scale) : Kinked(x / scale)});
      hostility.Perturb(x, value);
      return value;
    };
    const auto cost = [&](const Vector& x) {
      EXPECT_TRUE((x.array() >= options.lower_bounds.array() &&
                   x.array() <= options.upper_bounds.array())
                      .all() &&
                  x.allFinite());
      Vector value = clean(x);
      const double seen =
          ++calls == 1 || hostility.Spoil(x, value) ? value[0] : kNaN;
      lowest = std::isfinite(seen) ? std::min(lowest, seen) : lowest;
      return seen;
    };
    Vector x = scale * random.NormalVector(size);
    const Summary summary = Minimize(cost, &x, options);
    ASSERT_EQ(summary.num_evaluations, calls) << trial;
    EXPECT_LE(calls, options.max_num_evaluations);
    EXPECT_EQ(summary.final_cost, lowest) << trial;
    if (summary.IsSolutionUsable()) {
      EXPECT_EQ(clean(x)[0], lowest) << trial;
    }
  }
}

}  // namespace
}  // namespace ozd::testing
