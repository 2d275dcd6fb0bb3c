// A run stops when it is done, and not before.

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <set>
#include <vector>

#include "ozd/minimize.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using internal::Random;
using ScalarCost = std::function<double(const Vector&)>;
using Flaw = std::function<Vector(const Vector&)>;

double Excess(const Vector& x) { return (x.array() - 1.0).square().sum(); }

Options Seeded(std::uint64_t seed, Options options = {}) {
  options.seed = seed;
  return options;
}

// A decay on a baseline, and readings of it that scatter by 0.02.
Vector Decay(const Vector& b) {
  return b[0] * (-b[1] * Eigen::ArrayXd::LinSpaced(30, 0.0, 1.0)).exp() + b[2];
}

struct DecayFit {
  explicit DecayFit(const Flaw& flaw)
      : data(Decay(Point({5.0, 3.0, 1.0})) + 0.02 * Random(1).NormalVector(30)),
        test(Point({4.0, 2.0, 0.5}), [this, flaw](const Vector& b) -> Vector {
          return flaw(Decay(b)) - data;
        }) {}

  double ChiSquared() const {
    return (Decay(test.x) - data).squaredNorm() / (0.02 * 0.02);
  }

  Vector data;
  TestProblem test;
};

Flaw Rounded(double step) {
  return [step](const Vector& y) -> Vector {
    return step * (y / step).array().round();
  };
}

Flaw Noisy(double deviation) {
  return [deviation,
          noise = std::make_shared<Random>(2)](const Vector& y) -> Vector {
    return y + deviation * noise->NormalVector(y.size());
  };
}

TEST(Stopping, AFlawedFitEndsWithinItsStandardErrorAndSaysSo) {
  DecayFit plain([](const Vector& y) { return y; });
  plain.test.Solve();
  int age = 0;
  Vector last = Vector::Zero(30);
  const std::vector<Flaw> flaws = {
      Rounded(1e-4), Noisy(1e-4),
      [&](const Vector& y) -> Vector {  // It drifts.
        return y * (1.0 - 1e-3 * std::expm1(-++age / 300.0));
      },
      [&](const Vector& y) -> Vector {  // It starts from its last result.
        return last = y + 1e-4 * (last - y).stableNormalized();
      }};
  for (size_t i = 0; i < flaws.size(); ++i) {
    DecayFit fit(flaws[i]);
    const Summary summary = fit.test.Solve();
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE) << i;
    EXPECT_THAT(summary.message, AllOf(HasSubstr("tenth of a standard error"),
                                       HasSubstr("For more accuracy")));
    EXPECT_LT(fit.ChiSquared(), plain.ChiSquared() + 0.1) << i;
    EXPECT_LE(summary.num_evaluations, 60 * 4) << i;
  }
}

TEST(Stopping, AToleranceThatIsSetIsHonouredWhereverItIsSet) {
  DecayFit settled(Noisy(1e-4));
  const std::int64_t num_settled = settled.test.Solve().num_evaluations;
  for (const bool is_ceres_option : {false, true}) {
    DecayFit fit(Noisy(1e-4));
    Options options;
    if (is_ceres_option) {
      fit.test.ceres_options.function_tolerance = 1e-10;
    } else {
      options.parameter_tolerance = 1e-12;
    }
    const Summary summary = fit.test.Solve(options);
    EXPECT_GT(summary.num_evaluations, 5 * num_settled);
    EXPECT_THAT(summary.message, Not(HasSubstr("tenth of a standard error")));
  }
}

TEST(Stopping, ANoisyRunTakesHundredsOfJacobians) {
  for (int size = 2; size <= 10; ++size) {
    Random noise(size);
    Vector x = Vector::Constant(size, 3.0);
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return 5.0 + Excess(at) + 0.01 * noise.Normal();
        },
        &x);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT(Excess(x), 0.005) << size;
    EXPECT_LT(summary.num_evaluations, 500 * (size + 1));
  }
}

// About one run in a hundred ends a ripple further out than the others.
TEST(Stopping, RipplesAreSmoothedOver) {
  int num_further_out = 0;
  for (const int size : {4, 8, 12}) {
    for (int seed = 1; seed <= 20; ++seed) {
      const auto cost = [=](const Vector& x) {
        double sum = (seed % 2 == 0 ? 1e4 : 0.0) + Excess(x);
        for (Index i = 0; i < size; ++i) {
          sum += 0.2 * std::cos(70.0 * x[i] + 31.0 * x[(i + 1) % size]);
        }
        return sum;
      };
      Vector x = Vector::Constant(size, 4.0);
      EXPECT_EQ(Minimize(cost, &x, Seeded(seed)).termination_type,
                TerminationType::CONVERGENCE);
      EXPECT_LT(Excess(x), 0.15 * size) << size << " " << seed;
      num_further_out += Excess(x) < 0.05 * size ? 0 : 1;
    }
  }
  EXPECT_LE(num_further_out, 2);
}

TEST(Stopping, AParameterThatSwitchesAnotherOffIsMovedBackIn) {
  const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(25, 10.0, 20.0);
  const auto model = [&](const Vector& b) -> Vector {
    return b[1] + (b[2] - b[1]) * (times >= b[0]).cast<double>();
  };
  const Vector data =
      model(Point({14.3, 1.0, 3.0})) + 0.05 * Random(1).NormalVector(25);
  for (const double edge : {-5.0, 6.0, 24.0, 60.0}) {
    for (const double level : {0.0, 0.5, 2.0}) {
      TestProblem test(
          Point({edge, level, level}),
          [&](const Vector& b) -> Vector { return model(b) - data; });
      Vector x = test.x;
      test.Solve();
      Minimize([&](const Vector& b) { return (model(b) - data).squaredNorm(); },
               &x);
      EXPECT_NEAR(test.x[0], 14.3, 0.42) << edge << " " << level;
      EXPECT_NEAR(x[0], 14.3, 0.42) << edge << " " << level;
    }
  }
}

TEST(Stopping, ARidgeIsFollowedOnAnyConstant) {
  constexpr Index kSize = 12;
  for (const double constant : {-1e3, 1e3, 1e6}) {
    Random random(static_cast<std::uint64_t>(std::abs(constant - 1.0)));
    const Matrix turn = internal::HaarMatrix(kSize, kSize, &random) *
                        Vector::LinSpaced(kSize, 1.0, 3.0).asDiagonal() *
                        internal::HaarMatrix(kSize, kSize, &random);
    const Vector center = 2.0 * random.NormalVector(kSize);
    const auto ridge = [&](const Vector& x) {
      const Vector z = turn * (x - center);
      return z[0] * z[0] + 1000.0 * z.tail(kSize - 1).norm();
    };
    Vector x = Vector::Zero(kSize);
    Minimize([&](const Vector& at) { return constant + ridge(at); }, &x);
    EXPECT_LT(ridge(x), 1e-3) << constant;
  }
}

TEST(Stopping, NoiseOverDecadesIsSeenThroughOrOwnedUpTo) {
  for (int seed = 1; seed <= 6; ++seed) {
    for (const double start : {0.0, 3.0}) {
      Random noise(seed);
      Vector x = Vector::Constant(5, start);
      const Summary summary = Minimize(
          [&](const Vector& at) {
            return Excess(at) * std::pow(1e4, noise.Uniform());
          },
          &x, Seeded(seed));
      EXPECT_TRUE(Excess(x) < 0.1 ||
                  summary.termination_type == TerminationType::NO_CONVERGENCE)
          << seed << " " << start;
    }
  }
}

TEST(Stopping, HeavyNoiseThatProvedNoGainHasNotConverged) {
  Random noise(1);
  Vector x = Vector::Ones(2);
  const Summary summary = Minimize(
      [&](const Vector& at) {
        return (1.0 + 1e3 * Excess(at)) * std::exp(noise.Normal());
      },
      &x);
  EXPECT_TRUE(SameBits(x, Vector::Ones(2)));
  EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE);
  EXPECT_THAT(summary.message, HasSubstr("too heavy"));
}

std::vector<ScalarCost> ExactCosts() {
  return {Rosenbrock,
          Kinked,
          [](const Vector& x) {
            return 1.0 + 1e-3 * std::round(1e3 * Rosenbrock(x));
          },
          [](const Vector& x) {
            return 1.0 + Excess((8.0 * x).array().round() / 7.0);
          },
          [](const Vector& x) { return x.sum() < 4.0 ? kNaN : Excess(x); },
          [](const Vector& x) {
            return Excess(x) + 0.2 * (60.0 * x).array().sin().sum();
          }};
}

std::vector<std::vector<double>> PointsOf(const ScalarCost& cost,
                                          const Options& options) {
  std::vector<std::vector<double>> points;
  Vector x = Point({3.1, 2.2, 4.3});
  Minimize(
      [&](const Vector& at) {
        points.emplace_back(at.begin(), at.end());
        return cost(at);
      },
      &x, options);
  return points;
}

TEST(OnePath, ARunWithABudgetIsTheBeginningOfTheRunWithout) {
  std::vector<ScalarCost> costs = ExactCosts();
  const size_t num_exact = costs.size();
  Random noise(1);
  for (const double deviation : {1e-3, 2.0}) {
    costs.emplace_back([&noise, deviation](const Vector& x) {
      return 1.0 + Excess(x) + deviation * noise.Normal();
    });
  }
  for (size_t i = 0; i < costs.size(); ++i) {
    const auto points_of = [&](const Options& options) {
      noise = Random(1);
      return PointsOf(costs[i], options);
    };
    const auto all = points_of({});
    for (const size_t budget : {7, 40, 100, 400, 2500}) {
      const auto some =
          points_of(WithBudget(static_cast<std::int64_t>(budget)));
      const size_t last_draws =
          i < num_exact ? 0 : std::max<size_t>(budget / 100, 2);
      const auto shared = static_cast<size_t>(
          std::mismatch(some.begin(), some.end(), all.begin(), all.end())
              .first -
          some.begin());
      EXPECT_GE(shared, std::min(budget - last_draws, all.size()))
          << i << " " << budget;
    }
  }
}

TEST(OnePath, OnlyTheStartOfAnExactCostIsEvaluatedTwice) {
  for (const ScalarCost& cost : ExactCosts()) {
    auto points = PointsOf(cost, {});
    const std::vector<double> start = points[0];
    EXPECT_LE(std::count(points.begin(), points.end(), start), 2);
    points.erase(std::remove(points.begin(), points.end(), start),
                 points.end());
    EXPECT_EQ(std::set(points.begin(), points.end()).size(), points.size());
  }
}

TEST(OnePath, ABudgetThatIsNotSpentIsExplained) {
  Vector x = Vector::Zero(5);
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) {
        return ConstrainedValues{Rosenbrock(at),
                                 Point({at.squaredNorm() - 1.0})};
      },
      &x, WithBudget(100));
  EXPECT_LT(summary.num_evaluations, 100);
  EXPECT_THAT(summary.message,
              HasSubstr(internal::Concat(
                  "The last ", 100 - summary.num_evaluations, " were kept")));
}

}  // namespace
}  // namespace ozd::testing
