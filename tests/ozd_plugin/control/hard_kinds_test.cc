// Costs with one known minimum that invite a wrong answer, each under default
// options.

#include <algorithm>
#include <cmath>
#include <functional>

#include "ozd/minimize.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using internal::Random;
using Cost = std::function<double(const Vector&)>;

Vector Converged(const Cost& cost, Vector x, int seed, Options options = {}) {
  options.seed = seed;
  const Summary summary = Minimize(cost, &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << "seed " << seed << ": " << summary.message;
  return x;
}

double Bowl(const Vector& x) { return (x.array() - 1.0).square().sum(); }

TEST(HardKinds, APenaltyAtTheStartIsNoPartOfTheDecrease) {
  // The edge is so near that the first probes cross it.
  const Cost cost = [](const Vector& x) {
    return x.sum() > 11.99 ? 1e15 : 1e11 + 0.01 * Rosenbrock(x);
  };
  for (int seed = 1; seed <= 20; ++seed) {
    EXPECT_LT(Rosenbrock(Converged(cost, Vector::Constant(6, 2.0), seed)), 20.0)
        << seed;
  }
}

TEST(HardKinds, PenalizedAndClippedStarts) {
  const std::vector<Cost> costs = {
      [](const Vector& x) { return x[0] > 3.0 ? 1e10 : Rosenbrock(x); },
      [](const Vector& x) { return x[0] > 3.0 ? 1e20 : Rosenbrock(x); },
      [](const Vector& x) { return std::min(100.0, 10.0 * Bowl(x)); }};
  for (size_t i = 0; i < costs.size(); ++i) {
    for (int seed = 1; seed <= 20; ++seed) {
      EXPECT_LT(Bowl(Converged(costs[i], Point({5.0, 5.0}), seed)), 1e-8)
          << i << " " << seed;
    }
  }
}

TEST(HardKinds, APenalizedStartOnALargeConstant) {
  for (const double penalty : {1e6, 1e18}) {
    for (const double constant : {1e4, 1e9}) {
      const auto cost = [=](const Vector& x) {
        return constant + (x.sum() > 12.0 ? penalty : Rosenbrock(x));
      };
      EXPECT_LT(Bowl(Converged(cost, Vector::Constant(3, 4.5), 1)), 0.05)
          << penalty << " " << constant;
    }
  }
}

TEST(HardKinds, APenaltyAtTheStartAndAWallAtTheAnswer) {
  for (int size = 3; size <= 6; ++size) {
    for (const double penalty : {1e8, 1e16}) {
      // The ball's edge passes through (2, 2, ...), nearest to the bottom.
      const auto cost = [=](const Vector& x) {
        return (x.array() - 5.0).square().mean() > 9.0 ? kInfinity
               : x[0] > 4.0                            ? penalty
                                                       : Bowl(x);
      };
      EXPECT_LT(Bowl(Converged(cost, Vector::LinSpaced(size, 4.6, 3.5), size)),
                1.01 * size)
          << size << " " << penalty;
    }
  }
}

TEST(HardKinds, AClippedStartUnderHeavyNoise) {
  for (int seed = 1; seed <= 5; ++seed) {
    Random noise(seed);
    const auto cost = [&](const Vector& x) {
      return Bowl(x) > 7.0 ? 7.0 : -std::log(noise.Uniform()) * Bowl(x);
    };
    EXPECT_LT(Bowl(Converged(cost, Vector::Constant(8, 2.0), seed)), 0.05)
        << seed;
  }
}

// The luckiest draw beyond the plateau seems to have walls all round.
TEST(HardKinds, NoiseBeyondAPlateauIsFound) {
  for (int seed = 1; seed <= 30; ++seed) {
    Random noise(seed);
    Vector x = Vector::Constant(4, 2.2);
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return Bowl(at) > 5.0 ? 5.0
                                : std::exp(2.0 * noise.Normal()) * Bowl(at);
        },
        &x, WithBudget(4000));
    EXPECT_THAT(summary.message, HasSubstr("random noise")) << seed;
  }
}

TEST(HardKinds, WallsUnderNoise) {
  const std::vector<Cost> clearances = {
      [](const Vector& x) { return x.minCoeff() - 2.0; },
      [](const Vector& x) { return x.mean() - 2.0; }};
  for (const Cost& clearance : clearances) {
    for (const double beyond : {kInfinity, 1e4}) {
      Random noise(1);
      const auto cost = [&](const Vector& x) {
        return clearance(x) < 0.0 ? beyond : Bowl(x) + 0.5 * noise.Normal();
      };
      const Vector x = Converged(cost, Vector::LinSpaced(4, 3.0, 4.0), 1);
      EXPECT_GE(clearance(x), 0.0);
      EXPECT_LT(Bowl(x), 4.2) << beyond;
    }
  }
}

TEST(HardKinds, AWallBesideANoisyMinimumDoesNotDrawTheResultToIt) {
  for (int seed = 1; seed <= 5; ++seed) {
    Random noise(seed);
    const auto cost = [&](const Vector& x) {
      return x.minCoeff() < 0.5 ? kInfinity : Bowl(x) + noise.Normal();
    };
    EXPECT_LT(Bowl(Converged(cost, Vector::Constant(4, 3.0), seed)), 0.2)
        << seed;
  }
}

TEST(HardKinds, AParameterThatSeemsIdleBesideWideStepsIsNoMinimum) {
  for (const double width : {1e4, 1e6}) {
    Vector x = Point({1.0, 1.0});
    const Summary summary = Minimize(
        [width](const Vector& at) {
          return 1.0 + std::pow(std::round(at[0] / 50.0) - 3.0, 2) +
                 std::pow(std::round(at[1] / width) - 3.0, 2);
        },
        &x);
    EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE);
    EXPECT_NEAR(x[0], 150.0, 25.0) << width;
  }
}

// Off a plateau, a grid's memory would answer each repeat with the same draw.
TEST(HardKinds, NoiseBeyondAPlateauIsFoundUnderASwitch) {
  for (int seed = 1; seed <= 20; ++seed) {
    Random noise(seed);
    Options options;
    options.seed = seed;
    options.granularity = Point({0.0, 0.0, 1.0});
    options.lower_bounds = Point({-kInfinity, -kInfinity, 0.0});
    options.upper_bounds = Point({kInfinity, kInfinity, 1.0});
    Vector x = Point({3.0, 3.0, 0.0});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          ConstrainedValues values{
              at[0] > 2.7 ? 1e6 : Bowl(at.head(2)) + 0.3 * noise.Normal()};
          values.inequalities =
              Point({at[1] - 3.0 - 5.0 * at[2], 3.0 - at[1] - 5.0 * at[2]});
          return values;
        },
        &x, options);
    EXPECT_GT(summary.noise_level, 0.1) << seed;
  }
}

// Failures that begin a little beyond zero do not make a parameter a size.
TEST(HardKinds, AWallNearZero) {
  for (const double wall : {-0.5, -0.02, 0.02}) {
    const auto cost = [wall](const Vector& x) {
      return x[0] < wall ? kInfinity : x[0] + std::pow(x[1] - 2.0, 2);
    };
    EXPECT_NEAR(Converged(cost, Point({2.0, 1.0}), 1)[0], wall, 1e-4);
  }
}

TEST(HardKinds, AParameterThatIsTinyBesideItsUnit) {
  for (const double size : {1e-6, 1.0, 1e6}) {
    TestProblem test(Point({1.0, 1.0, 1.0}), [size](const Vector& x) -> Vector {
      const double u = x[0] / 1e12 - 1.0;
      return size * Point({10.0 * (u - x[1] + 2.0), 10.0 * (u + x[2]),
                           u + x[1] - 2.0, 0.5});
    });
    test.Solve();
    EXPECT_NEAR(test.x[0] / 1e12, 1.0, 1e-2) << size;
  }
}

TEST(HardKinds, OneParameterSteppedAndAnotherSmooth) {
  for (const double width : {1.0, 0.03, 4.0}) {
    const auto cost = [width](const Vector& x) {
      return std::pow(std::round(x[0] / width) - std::round(10.0 / width) - 1.0,
                      2) +
             100.0 * std::pow(x[1] - 2.0, 2);
    };
    for (int seed = 1; seed <= 5; ++seed) {
      EXPECT_LT(cost(Converged(cost, Point({10.0, 1.0}), seed)), 1e-10)
          << width;
    }
  }
}

TEST(HardKinds, AParameterThatShrinksOrGrowsByDecades) {
  for (const double answer : {1e-12, 1e-30, 1e9}) {
    const auto residual = [answer](const Vector& x) {
      return Point({std::log(x[0] / answer)});
    };
    const auto cost = [&](const Vector& x) {
      return residual(x).squaredNorm();
    };
    EXPECT_NEAR(Converged(cost, Point({1.0}), 1)[0] / answer, 1.0, 1e-4);
    TestProblem test(Point({1.0}), residual);
    EXPECT_EQ(test.Solve().termination_type, TerminationType::CONVERGENCE)
        << answer;
    EXPECT_NEAR(test.x[0] / answer, 1.0, 1e-3);
  }
}

TEST(HardKinds, AnAngleFromZeroInACostThatRoundsToPixels) {
  const auto pixels = [](const Vector& x) -> Vector {
    const Eigen::ArrayXd angles =
        Eigen::ArrayXd::LinSpaced(8, 0.0, 5.0) + x[0] * M_PI / 180.0;
    Vector result(16);
    result << (20.0 * angles.cos() + x[1]).round(),
        (20.0 * angles.sin()).round();
    return result;
  };
  const Vector seen = pixels(Point({25.0, 7.0}));
  for (int seed = 1; seed <= 10; ++seed) {
    const Vector x = Converged(
        [&](const Vector& at) { return (pixels(at) - seen).squaredNorm(); },
        Point({0.0, 3.0}), seed);
    EXPECT_NEAR(x[0], 25.0, 2.0) << seed;
  }
}

TEST(HardKinds, NoiseAsLargeAsTheCost) {
  for (int seed = 1; seed <= 10; ++seed) {
    Random noise(seed);
    Vector x = Vector::Zero(8);
    Minimize(
        [&](const Vector& at) { return -std::log(noise.Uniform()) * Bowl(at); },
        &x);
    EXPECT_LT(Bowl(x), 0.05) << seed;
  }
}

TEST(HardKinds, Outliers) {
  for (int seed = 1; seed <= 10; ++seed) {
    Random noise(seed);
    const auto cost = [&](const Vector& x) {
      const double factor = noise.Uniform() < 0.05 ? 6.0 : 1.0;
      return factor * (1.0 + Bowl(x)) * (1.0 + 0.05 * noise.Normal());
    };
    EXPECT_LT(Bowl(Converged(cost, Vector::Zero(8), seed)), 0.02) << seed;
  }
}

TEST(HardKinds, AThinBentValleyOnALargeConstant) {
  const auto cost = [](const Vector& x) {
    const Eigen::ArrayXd u = x.array() - 2.0;
    const double m = u.mean();
    return 1e5 + 10.0 * m * m +
           1e6 *
               (u - m - 0.1 * m * m * Eigen::ArrayXd::LinSpaced(10, -1.0, 1.0))
                   .square()
                   .sum();
  };
  Options fine;
  fine.function_tolerance = 1e-12;
  for (int seed = 1; seed <= 10; ++seed) {
    EXPECT_NEAR(cost(Converged(cost, Vector::Zero(10), seed, fine)), 1e5, 1e-3)
        << seed;
    // By default, a descent is not worth its evaluations for a millionth.
    EXPECT_NEAR(cost(Converged(cost, Vector::Zero(10), seed)), 1e5, 0.1)
        << seed;
  }
}

TEST(HardKinds, FactorsOfAProductThatAllStartAtZero) {
  for (int trial = 0; trial < 12; ++trial) {
    const Index num_factors = 2 + trial % 2;
    Options options;
    options.seed = trial;
    Vector x = Vector::Zero(num_factors + 4);
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return std::pow(at.head(num_factors).prod() - 2.0, 2) +
                 (at.tail(4).array() - 1.0).square().sum();
        },
        &x, options);
    EXPECT_LT(summary.final_cost, 1e-6) << trial << ": " << summary.message;
  }
}

TEST(HardKinds, Terraces) {
  for (const int size : {5, 10, 20}) {
    for (int seed = 1; seed <= 3; ++seed) {
      Random random(seed);
      const Matrix rotation = internal::HaarMatrix(size, size, &random);
      const Vector answer = 3.0 * random.NormalVector(size);
      const Eigen::ArrayXd weights =
          Eigen::pow(10.0, Eigen::ArrayXd::LinSpaced(size, 0.0, 2.0));
      const auto cost = [&](const Vector& x) {
        return (weights * (rotation * (x - answer)).array().round().square())
            .sum();
      };
      EXPECT_EQ(cost(Converged(cost, Vector::Zero(size), seed)), 0.0)
          << size << " " << seed;
      const auto on_axes = [&](const Vector& x) {
        return (weights *
                (rotation *
                 (x.array().round() - answer.array().round()).matrix())
                    .array()
                    .square())
            .sum();
      };
      EXPECT_EQ(on_axes(Converged(on_axes, Vector::Zero(size), seed)), 0.0)
          << size << " " << seed;
    }
  }
}

TEST(HardKinds, AHundredParametersThatEachEndAtAWall) {
  for (const double beyond : {kInfinity, 1e10}) {
    Vector x = Vector::Zero(100);
    const Summary summary = Minimize(
        [beyond](const Vector& at) {
          return at.minCoeff() < -20.0 ? beyond : at.sum();
        },
        &x);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_NEAR(x.maxCoeff(), -20.0, 1e-3) << beyond;
    EXPECT_LT(summary.num_evaluations, 100000) << beyond;
  }
}

TEST(HardKinds, ResidualsThatFailAtManyScatteredPoints) {
  const Vector start = Point({-1.2, 1.0});
  for (const double share : {0.1, 0.4, 0.7}) {
    for (std::uint64_t seed = 1; seed <= 50; ++seed) {
      TestProblem test(start, [&](const Vector& x) -> Vector {
        Random fate(internal::Hash().Add(x.data(), x.size()).value() + seed);
        return (x != start && fate.Uniform() < share ? kNaN : 1.0) *
               RosenbrockResiduals(x);
      });
      test.Solve();
      EXPECT_LE(Rosenbrock(test.x), Rosenbrock(start)) << share << " " << seed;
    }
  }
}

TEST(HardKinds, AWholeCostAsOneLargeResidual) {
  for (const int size : {2, 10}) {
    TestProblem test(Vector::Constant(size, 0.5), [](const Vector& x) {
      return Point({100.0 + Rosenbrock(x)});
    });
    EXPECT_EQ(test.Solve().termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT(Bowl(test.x), 1e-3) << size;
  }
}

}  // namespace
}  // namespace ozd::testing
