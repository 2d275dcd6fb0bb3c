// Constraints beside noise, failures, printed digits and grids.

#include <cmath>
#include <vector>

#include "ozd/ask_tell.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Design = std::function<ConstrainedValues(const Vector&)>;

double ToDigits(double value, int num_digits) {
  return std::stod(internal::ScientificText(value, num_digits - 1));
}

double ConvergedCost(const Design& design, Vector x,
                     const Options& options = {}) {
  const Summary summary = MinimizeConstrained(design, &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << summary.message;
  return summary.final_cost;
}

Options OnBoxedGrid(const Vector& granularity, double lower,
                    const Vector& upper) {
  Options options;
  options.granularity = granularity;
  options.lower_bounds = Vector::Constant(upper.size(), lower);
  options.upper_bounds = upper;
  return options;
}

ConstrainedValues OutsideTheBall(const Vector& x) {
  return {(x.array() - 2.0).square().sum(), Point({x.squaredNorm() - 1.0})};
}

TEST(ConstraintTrust, OneThatNeverBindsChangesNothing) {
  const std::vector<std::function<double(const Vector&)>> costs = {
      Rosenbrock, Kinked,
      [](const Vector& x) { return ToDigits(1.0 + Rosenbrock(x), 5); },
      [](const Vector& x) {
        return x[1] > x[0] ? kNaN : (x - Point({1, 5, 0})).squaredNorm();
      }};
  for (size_t i = 0; i < costs.size(); ++i) {
    Vector alone = Point({3, 1, 2});
    Vector beside = alone;
    const Summary without = Minimize(costs[i], &alone);
    const Summary with = MinimizeConstrained(
        [&](const Vector& x) {
          return ConstrainedValues{costs[i](x), Point({x.sum() - 100.0})};
        },
        &beside);
    EXPECT_TRUE(SameBits(alone, beside)) << i;
    EXPECT_EQ(with.termination_type, without.termination_type) << i;
    EXPECT_EQ(with.num_evaluations, without.num_evaluations) << i;
  }
}

TEST(ConstraintTrust, AFeasibleStartUnderNoiseGivesAFeasibleResult) {
  for (const double failure_share : {0.0, 0.1}) {
    for (int seed = 1; seed <= 60; ++seed) {
      internal::Random random(seed);
      Vector x = Vector::Zero(5);
      const Summary summary = MinimizeConstrained(
          [&](const Vector& at) {
            ConstrainedValues values = OutsideTheBall(at);
            values.inequalities[0] += 0.01 * random.Normal();
            values.cost +=
                at.any() && random.Uniform() < failure_share ? kNaN : 0.0;
            return values;
          },
          &x, WithBudget(std::int64_t{5} * seed));
      EXPECT_THAT(summary.message, Not(HasSubstr("No feasible point")));
      EXPECT_LT(x.squaredNorm(), 1.0 + summary.max_constraint_violation + 0.04)
          << seed;
      EXPECT_LT(x.squaredNorm(), 1.1) << seed;
    }
  }
}

TEST(ConstraintTrust, APenaltyAtAnInfeasibleStartIsNoMeasureOfTheLevel) {
  for (const double constant : {0.0, 1e3, 1e6}) {
    Vector x = Point({6.0, 5.0, 4.0});
    const Summary summary = MinimizeConstrained(
        [constant](const Vector& at) {
          const double cost =
              constant + (at - Point({3.0, 2.0, 1.0}))
                             .cwiseProduct(Point({1.0, 3.0, 0.1}))
                             .squaredNorm();
          return ConstrainedValues{at.sum() > 9.0 ? 1e15 : cost,
                                   Point({at[0] - 2.0, at.sum() - 8.0}),
                                   {}};
        },
        &x);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_NEAR(summary.final_cost, constant + 1.0, 1e-3);
  }
}

TEST(ConstraintTrust, ASmallDesignToAFewDigitsEndsSoon) {
  internal::Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const int decimals = 4 + trial % 3;
    const auto printed = [decimals](double value) {
      return std::stod(internal::ScientificText(value, decimals));
    };
    const Eigen::Array2d loads =
        100.0 + 300.0 * random.UniformVector(2).array();
    Options options;
    options.lower_bounds = Vector::Ones(2);
    Vector x = 150.0 + 100.0 * random.UniformVector(2).array();
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          return ConstrainedValues{
              printed(at.sum()),
              Point({printed((loads / at.array()).sum()) - 10.0}),
              {}};
        },
        &x, options);
    const double least = std::pow(loads.sqrt().sum(), 2) / 10.0;
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_NEAR(x.sum(), least, 5e-4 * least);
    EXPECT_LE(summary.num_evaluations, 300) << trial;
  }
}

TEST(ConstraintTrust, ABudgetMayEndWhileANoisyOneIsBarelySlack) {
  for (int seed = 1; seed <= 100; ++seed) {
    internal::Random random(seed);
    Vector x = Point({2, 2});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          const double cost = at.squaredNorm() + 0.01 * random.Normal();
          return ConstrainedValues{cost,
                                   Point({0.01 * random.Normal() - 0.02})};
        },
        &x, WithBudget(std::int64_t{3} * seed));
    EXPECT_TRUE(summary.IsSolutionUsable()) << summary.message;
    EXPECT_LT(x.squaredNorm(), 8.1) << seed;
  }
}

TEST(ConstraintTrust, ASimulatorMayFailWhereverOneIsBroken) {
  const auto failing = [](ConstrainedValues values) {
    values.cost += values.inequalities.maxCoeff() > 0.0 ? kNaN : 0.0;
    return values;
  };
  EXPECT_NEAR(ConvergedCost(
                  [&](const Vector& x) {
                    return failing({(x - Point({1, 3, 5})).squaredNorm(),
                                    x.tail(2) - x.head(2)});
                  },
                  Point({9, 5, 1})),
              8.0, 1e-5);
  for (const int size : {2, 6, 12}) {
    EXPECT_NEAR(ConvergedCost(
                    [&](const Vector& x) { return failing(OutsideTheBall(x)); },
                    -0.5 * Vector::Unit(size, 0)),
                std::pow(2.0 * std::sqrt(size) - 1.0, 2), 1e-4);
  }
}

TEST(ConstraintTrust, OneMayBindOnAWall) {
  EXPECT_NEAR(ConvergedCost(
                  [](const Vector& x) {
                    return ConstrainedValues{
                        x[1] > x[0] ? kNaN : (x - Point({1, 5})).squaredNorm(),
                        Point({x.sum() - 5.0})};
                  },
                  Point({3, 1})),
              8.5, 1e-3);
}

TEST(ConstraintTrust, PrintedDigitsNeedNoLargeBudget) {
  Vector x = Point({1, 1});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) {
        return ConstrainedValues{
            ToDigits((at - Point({3, 4})).squaredNorm(), 6),
            Point({ToDigits(at.sum(), 6) - 5.0})};
      },
      &x, WithBudget(40));
  EXPECT_NEAR(summary.final_cost, 2.0, 0.01);
}

TEST(ConstraintTrust, ASwitchIsFlippedWithARefit) {
  EXPECT_NEAR(ConvergedCost(
                  [](const Vector& x) {
                    return ConstrainedValues{2.0 * x[0] * x[0] + x[1] * x[1],
                                             x.head(2) - x.tail(2),
                                             Point({x[0] + x[1] - 1.0})};
                  },
                  Point({0, 1, 0, 1}),
                  OnBoxedGrid(Point({0, 0, 1, 1}), 0.0, Point({9, 9, 1, 1}))),
              2.0 / 3.0, 1e-6);
}

TEST(ConstraintTrust, SwitchesAreExchangedUnderACount) {
  const Options options = OnBoxedGrid(Point({0, 0, 0, 0, 1, 1, 1, 1}), 0.0,
                                      Point({10, 10, 10, 10, 1, 1, 1, 1}));
  for (const Vector& wanted : {Point({1, 2, 3, 4}), Point({4, 1, 3, 2})}) {
    const auto design = [&](const Vector& x) {
      Vector limits(5);
      limits << x.head(4) - 10.0 * x.tail(4), x.tail(4).sum() - 2.0;
      return ConstrainedValues{(x.head(4) - wanted).squaredNorm(), limits};
    };
    EXPECT_NEAR(ConvergedCost(design, Vector::Zero(8), options), 5.0, 1e-6);
  }
}

TEST(ConstraintTrust, AFineGridIsProbedAcrossPrintedDigits) {
  EXPECT_NEAR(
      ConvergedCost(
          [](const Vector& x) {
            return ConstrainedValues{
                ToDigits(x.sum(), 4),
                Point({ToDigits(Point({1e3, 4e3, 9e3}).cwiseQuotient(x).sum(),
                                4) -
                       1.0})};
          },
          Vector::Constant(3, 5e4),
          OnBoxedGrid(Vector::Ones(3), 100.0, Vector::Constant(3, 1e5))),
      36000.0, 50.0);
}

TEST(ConstraintTrust, SmallIntegerProgramsReachTheirOptimum) {
  for (int seed = 1; seed <= 20; ++seed) {
    internal::Random random(seed);
    const int size = 3 + seed % 3;
    const auto draw = [&random] {
      return static_cast<double>(1 + random() % 20);
    };
    const Matrix weights = Matrix::NullaryExpr(1 + seed % 2, size, draw);
    const Vector prices = Vector::NullaryExpr(size, draw);
    const Vector limits = (1.3 * weights.rowwise().sum()).array().floor();
    const Design design = [&](const Vector& x) {
      return ConstrainedValues{-prices.dot(x), weights * x - limits};
    };
    double lowest = 0.0;
    for (int code = 0; code < 1 << (2 * size); ++code) {
      const ConstrainedValues values = design(Vector::NullaryExpr(
          size, [code](Index j) { return (code >> (2 * j)) % 4; }));
      lowest = values.inequalities.maxCoeff() <= 0.0
                   ? std::min(lowest, values.cost)
                   : lowest;
    }
    EXPECT_EQ(ConvergedCost(design, Vector::Zero(size),
                            OnBoxedGrid(Vector::Ones(size), 0.0,
                                        Vector::Constant(size, 3.0))),
              lowest)
        << seed;
  }
}

// At (1, 2, 0.5), the cost's slopes are -4, -4 and -9.
ConstrainedValues ThreeLimits(const Vector& x) {
  return {(x - Point({3, 4, 5})).squaredNorm(),
          Point({x[0] - 1.0, x[1] - 50.0, 2.0 * (x[1] - 2.0)}),
          Point({0.5 - x[2]})};
}

TEST(ConstraintReport, GivesValuesAndMultipliers) {
  Vector x = Vector::Zero(3);
  const Summary summary = MinimizeConstrained(ThreeLimits, &x);
  const Vector values = Point({0, -48, 0, 0});
  const Vector multipliers = Point({4, 0, 2, -9});
  ASSERT_EQ(summary.constraints.size(), 4U);
  for (int k = 0; k < 4; ++k) {
    EXPECT_NEAR(summary.constraints[k].value, values[k], 1e-6);
    EXPECT_EQ(summary.constraints[k].is_active, k != 1);
    EXPECT_NEAR(summary.constraints[k].multiplier, multipliers[k], 1e-3);
  }
  EXPECT_THAT(summary.FullReport(), HasSubstr("Active constraints: 3 of 4"));
}

// The nearest point of an L1 ball has each entry shrunk by half the multiplier.
TEST(ConstraintReport, AtAKinkTheMultiplierIsRightAndTheEndComesSoon) {
  constexpr int kSize = 16;
  constexpr double kShrinkage = 0.8;
  constexpr int kNumSeeds = 12;
  std::int64_t num_evaluations = 0;
  for (int seed = 1; seed <= kNumSeeds; ++seed) {
    const Vector target = internal::Random(seed).NormalVector(kSize);
    const Vector nearest =
        target.array().sign() * (target.array().abs() - kShrinkage).max(0.0);
    Vector x = Vector::Zero(kSize);
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) -> ConstrainedValues {
          return {(at - target).squaredNorm(),
                  Point({at.lpNorm<1>() - nearest.lpNorm<1>()})};
        },
        &x);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE) << seed;
    EXPECT_LT((x - nearest).norm(), 1e-2) << seed;
    EXPECT_NEAR(summary.constraints[0].multiplier, 2.0 * kShrinkage, 0.02)
        << seed;
    num_evaluations += summary.num_evaluations;
  }
  // One run in twelve takes three times the usual, and rounding decides which.
  EXPECT_LT(num_evaluations / kNumSeeds, 450 * (kSize + 1));
}

TEST(ConstraintReport, NamesThoseThatConflict) {
  Vector x = Vector::Zero(2);
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) {
        return ConstrainedValues{
            at.squaredNorm(), Point({2.0 - at[0], at[1] - 9.0, at[0] - 1.0})};
      },
      &x);
  EXPECT_THAT(summary.message,
              HasSubstr("These conflict there: inequality 0, inequality 2."));
  EXPECT_FALSE(summary.constraints[1].is_active);
  EXPECT_TRUE(std::isnan(summary.constraints[0].multiplier));
}

std::vector<ConstrainedValues> ThreeLimitsOfEach(const Matrix& points) {
  std::vector<ConstrainedValues> values;
  for (const auto& point : points.colwise()) {
    values.push_back(ThreeLimits(point));
  }
  return values;
}

TEST(ConstrainedBatch, GivesTheSameBitsAsDoesAskAndTell) {
  Vector single = Vector::Zero(3);
  Vector batched = single;
  AskTell search = AskTell::Constrained(single);
  const Summary summary = MinimizeConstrained(ThreeLimits, &single);
  EXPECT_EQ(
      MinimizeConstrainedBatch(ThreeLimitsOfEach, &batched).num_evaluations,
      summary.num_evaluations);
  while (!search.done()) {
    search.TellConstrained(ThreeLimitsOfEach(search.Ask()));
  }
  EXPECT_TRUE(SameBits(single, batched));
  EXPECT_TRUE(SameBits(single, search.x()));
  EXPECT_EQ(search.summary().constraints.size(), 4U);
}

TEST(ConstrainedBatch, RefusesTheWrongCountsAndLosesNothing) {
  Vector x = Vector::Zero(3);
  const Summary none = MinimizeConstrainedBatch(
      [](const Matrix&) { return std::vector<ConstrainedValues>(); }, &x);
  EXPECT_EQ(none.termination_type, TerminationType::FAILURE);
  EXPECT_THAT(none.message, HasSubstr("one for each column"));

  AskTell search = AskTell::Constrained(x);
  search.TellConstrained(ThreeLimitsOfEach(search.Ask()));
  const Matrix points = search.Ask();
  std::vector<ConstrainedValues> fewer = ThreeLimitsOfEach(points);
  fewer.back().inequalities.resize(0);
  EXPECT_THROW(search.TellConstrained(fewer), std::invalid_argument);
  EXPECT_THROW(search.TellConstrained({}), std::invalid_argument);
  EXPECT_THROW(search.Tell(Vector::Zero(points.cols())), std::logic_error);
  EXPECT_EQ(search.Ask(), points);
  search.TellConstrained(ThreeLimitsOfEach(points));
  EXPECT_FALSE(search.done());
}

}  // namespace
}  // namespace ozd::testing
