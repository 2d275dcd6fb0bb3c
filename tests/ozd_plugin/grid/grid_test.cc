#include <map>
#include <vector>

#include "ozd/minimize.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Cost = std::function<double(const Vector&)>;

Options OnGrid(const Vector& granularity) {
  Options options;
  options.granularity = granularity;
  return options;
}

Vector Converge(const Cost& cost, Vector x, const Options& options) {
  const Summary summary = Minimize(cost, &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << summary.message;
  return x;
}

TEST(Grid, EvaluatesOnlyOnItAndRepeatsOnlyToLookForNoise) {
  Options options = OnGrid(Point({1, 0.1, 0, 0.25}));
  options.lower_bounds = Point({-3.5, -9, -9, 0.3});
  std::map<std::vector<double>, int> calls;
  int num_calls = 0;
  const Vector x = Converge(
      [&](const Vector& at) {
        ++num_calls;
        ++calls[{at.begin(), at.end()}];
        EXPECT_EQ(at[0], std::round(at[0]));
        EXPECT_EQ(at[1], std::round(10.0 * at[1]) / 10.0);
        EXPECT_EQ(at[3], std::round(4.0 * at[3]) / 4.0);
        EXPECT_TRUE((at.array() >= options.lower_bounds.array()).all());
        return (at - Point({17.2, 0.31, M_PI, -1})).squaredNorm();
      },
      Point({0.4, 2.04, 0, 5}), options);
  EXPECT_EQ(x[0], 17.0);
  EXPECT_EQ(x[1], 0.3);
  EXPECT_NEAR(x[2], M_PI, 1e-4);
  EXPECT_EQ(x[3], 0.5);
  EXPECT_LE(num_calls, calls.size() + 2);  // The start and the result.
}

TEST(Grid, FollowsValleysThatNoSingleStepDescends) {
  for (int seed = 1; seed <= 10; ++seed) {
    const int n = 2 + seed / 2;
    internal::Random random(seed);
    const Vector steepness =
        Eigen::pow(30.0, Vector::LinSpaced(n, 0.0, 1.0).array());
    const Matrix root =
        steepness.asDiagonal() * internal::HaarMatrix(n, n, &random);
    const Vector lowest = (8.0 * random.NormalVector(n)).array().round();
    Vector granularity = Vector::Ones(n);
    granularity[0] = seed % 2;
    const Vector x = Converge(
        [&](const Vector& at) { return (root * (at - lowest)).squaredNorm(); },
        Vector::Zero(n), OnGrid(granularity));
    EXPECT_LT((x - lowest).norm(), 1e-3) << seed;
  }
}

TEST(Grid, SolvesCurvedAndKinkedCosts) {
  EXPECT_EQ(Converge(Rosenbrock, Point({4, 16}), OnGrid(Point({1, 1}))),
            Point({1, 1}));
  EXPECT_EQ(Converge(Kinked, Point({9, -4, 0, 0}), OnGrid(Vector::Ones(4))),
            Point({1, 2, 3, 4}));
}

TEST(Grid, LeavesAnIdleParameterAndAvoidsFailures) {
  const Vector x = Converge(
      [](const Vector& at) {
        return at[0] > 6.0 ? kNaN : std::abs(at[0] - 9.0);
      },
      Point({0, 3}), OnGrid(Point({1, 1})));
  EXPECT_EQ(x, Point({6, 3}));
}

TEST(Grid, RefitsBesideAWallLeaveMostOfTheBudget) {
  constexpr Index kSize = 8;
  Vector x = Vector::Constant(kSize, 2.0);
  const Summary summary = Minimize(
      [](const Vector& at) {
        return at.minCoeff() < 0.0 ? kNaN : (at.array() + 0.5).square().sum();
      },
      &x, OnGrid(Point({1e-4, 1e-4, 1e-4, 1e-4, 0, 0, 0, 0})));
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_LT(x.norm(), 1e-3);
  EXPECT_LT(summary.num_evaluations, 4000 * (kSize + 1));
}

TEST(Grid, TriesAFailedNeighborAgain) {
  bool has_failed = false;
  const auto flaky = [&](const Vector& at) {
    return at[0] == 7.0 && !std::exchange(has_failed, true)
               ? kNaN
               : std::pow(at[0] - 7.0, 2);
  };
  EXPECT_EQ(Converge(flaky, Point({20}), OnGrid(Point({1})))[0], 7.0);
}

TEST(Grid, TradesOneWholeNumberForSeveralOfAnother) {
  Options options = OnGrid(Vector::Ones(3));
  options.lower_bounds = Vector::Zero(3);
  Vector x = Vector::Zero(3);
  MinimizeConstrained(
      [](const Vector& at) -> ConstrainedValues {
        return {-at.dot(Point({20, 20, 10})),
                Point({at.dot(Point({1, 8, 7})) - 50.0,
                       at.dot(Point({5, 6, 1})) - 60.0})};
      },
      &x, options);
  EXPECT_EQ(x, Point({11, 0, 5}));
}

TEST(Grid, DoesNotCallACostWithNoFloorConverged) {
  for (const double step : {0.0, 1.0}) {
    Vector x = Point({1, 1});
    const Summary summary =
        Minimize([](const Vector& at) { return at[0] + at[1] * at[1]; }, &x,
                 OnGrid(Point({step, step})));
    EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE)
        << summary.message;
  }
}

TEST(Grid, DrawsAgainUnderNoise) {
  for (int seed = 1; seed <= 3; ++seed) {
    internal::Random random(seed);
    Vector x = Point({0, 0});
    Minimize(
        [&](const Vector& at) {
          return (at - Point({5, -3})).squaredNorm() + random.Normal();
        },
        &x, OnGrid(Point({1, 1})));
    EXPECT_EQ(x, Point({5, -3})) << seed;
  }
}

TEST(Grid, WorksWithConstraints) {
  Vector x = Point({9, 9, 0});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) -> ConstrainedValues {
        return {(at.head(2) - Point({6, 9})).squaredNorm(),
                Point({at.head(2).squaredNorm() - 26.5}),
                Point({at[2] - 0.3 * at[0]})};
      },
      &x, OnGrid(Point({1, 1, 0})));
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << summary.message;
  EXPECT_EQ(x.head(2), Point({3, 4}));
  EXPECT_NEAR(x[2], 0.9, 1e-8);
}

TEST(Grid, GivesTheSameBitsAtOnceAndFromAJournal) {
  const Scratch scratch;
  Options options = OnGrid(Point({0.5, 0, 1}));
  const Vector serial = Converge(Rosenbrock, Point({-2, 2, 3}), options);
  options.num_concurrent_evaluations = 3;
  options.journal = scratch / "run.journal";
  EXPECT_TRUE(
      SameBits(Converge(Rosenbrock, Point({-2, 2, 3}), options), serial));
  EXPECT_TRUE(SameBits(
      Converge(
          [](const Vector&) -> double { throw std::logic_error("called"); },
          Point({-2, 2, 3}), options),
      serial));
}

TEST(Grid, EndsAGlobalSearchThatHasSeenEveryPoint) {
  Options options = OnGrid(Point({1, 1}));
  options.search_scope = SearchScope::GLOBAL;
  options.lower_bounds = Point({0, 0});
  options.upper_bounds = Point({5, 5});
  Vector x = Point({0, 0});
  const Summary summary = Minimize(
      [](const Vector& at) {
        return at == Point({4, 5}) ? -1.0 : at.sum();
      },
      &x, options);
  EXPECT_EQ(x, Point({4, 5}));
  EXPECT_LE(summary.num_evaluations, 38);
}

TEST(Grid, RefusesBadInputAndLeavesTheStart) {
  const auto refusal = [](const Options& options) {
    Vector x = Point({0.5, 0.5});
    const Summary summary = Minimize(Rosenbrock, &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::FAILURE);
    EXPECT_EQ(summary.num_evaluations, 0);
    EXPECT_EQ(x, Point({0.5, 0.5}));
    return summary.message;
  };
  EXPECT_THAT(refusal(OnGrid(Point({1, -1}))),
              HasSubstr("granularity of x[1] = -1"));
  EXPECT_THAT(refusal(OnGrid(Point({kNaN, 1}))),
              HasSubstr("granularity of x[0]"));
  EXPECT_THAT(refusal(OnGrid(Point({1}))), HasSubstr("granularity.size() = 1"));
  Options options = OnGrid(Point({1, 0}));
  options.lower_bounds = Point({0.2, 0});
  options.upper_bounds = Point({0.8, 1});
  EXPECT_THAT(refusal(options), HasSubstr("[0.2, 0.8]"));
  options = OnGrid(Point({1, 0}));
  options.method = Method::PAPER;
  EXPECT_THAT(refusal(options), HasSubstr("PAPER"));
}

}  // namespace
}  // namespace ozd::testing
