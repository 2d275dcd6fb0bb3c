// Constrained runs that must not stop at a stationary point that is no minimum,
// and must stop soon at one that is.

#include <cmath>

#include "ozd/minimize.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Design = std::function<ConstrainedValues(const Vector&)>;

Summary ExpectConvergenceAt(double cost, Vector x, const Design& design,
                            const Options& options = {}) {
  Summary summary = MinimizeConstrained(design, &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << summary.FullReport();
  EXPECT_NEAR(summary.final_cost, cost, 1e-7 * std::max(1.0, std::abs(cost)))
      << summary.FullReport();
  return summary;
}

TEST(ConstrainedEnds, AMaximumIsLeft) {
  Options options;
  options.upper_bounds = Point({2.0, 2.0});
  options.lower_bounds = -options.upper_bounds;
  for (options.seed = 1; options.seed <= 5; ++options.seed) {
    ExpectConvergenceAt(
        -2.0, Point({0.5, 0.5}),
        [](const Vector& x) -> ConstrainedValues {
          return {x.prod(), {}, Point({x.sum() - 1.0})};
        },
        options);
  }
}

TEST(ConstrainedEnds, ASlopeIsFollowedUntilSomethingHoldsIt) {
  const std::vector<std::function<double(double)>> constraints = {
      [](double x) { return std::exp(-x * x) - 0.1; },
      [](double x) { return 1.0 / x - 1.0; }};
  Options options;
  options.lower_bounds = Point({-1e6});
  for (const auto& constraint : constraints) {
    Vector x = Point({0.5});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) -> ConstrainedValues {
          return {at[0], Point({constraint(at[0])})};
        },
        &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_TRUE(x[0] < -1e6 + 1e-6 || std::abs(constraint(x[0])) < 1e-6) << x;
  }
}

TEST(ConstrainedEnds, ASmoothProblemEndsSoonAfterItsAnswer) {
  const Summary summary = ExpectConvergenceAt(
      -std::sqrt(3.0), Point({2.0, 2.0}),
      [](const Vector& x) -> ConstrainedValues {
        return {std::log1p(x[0] * x[0]) - x[1],
                {},
                Point({std::pow(1.0 + x[0] * x[0], 2) + x[1] * x[1] - 4.0})};
      });
  EXPECT_LT(summary.num_evaluations, 70);
}

TEST(ConstrainedEnds, AStartAtTheCostsOwnMinimumIsLikeAnyOther) {
  for (const double start : {0.0, 1.0}) {
    const Summary summary = ExpectConvergenceAt(
        2000.0, Vector::Constant(2, start),
        [](const Vector& x) -> ConstrainedValues {
          return {x.squaredNorm(), {}, Point({x[0] + 2.0 * x[1] - 100.0})};
        });
    EXPECT_LT(summary.num_evaluations, 80) << start;
  }
}

TEST(ConstrainedEnds, AMinimumOfZeroIsLikeAnyOther) {
  for (const double least : {0.0, 1.0}) {
    const Summary summary = ExpectConvergenceAt(
        least, Point({3.0, 5.0, -3.0, 2.0, -2.0}),
        [least](const Vector& x) -> ConstrainedValues {
          return {
              least +
                  Point({x[0] - 1.0, x[1] - x[2], x[3] - x[4]}).squaredNorm(),
              {},
              Point({x.sum() - 5.0, x[2] - 2.0 * (x[3] + x[4]) + 3.0})};
        });
    EXPECT_LT(summary.num_evaluations, 150) << least;
  }
}

TEST(ConstrainedEnds, AnEarlyStopBlamesNoConflict) {
  const Design design = [](const Vector& x) -> ConstrainedValues {
    return {x.squaredNorm(), Point({1e3 - x[0], 1e3 - x[1]})};
  };
  Vector x = Point({1.0, 1.0});
  const Summary summary = MinimizeConstrained(design, &x, WithBudget(5));
  EXPECT_GT(summary.max_constraint_violation, 0.0);
  EXPECT_THAT(summary.message, AllOf(HasSubstr("max_num_evaluations"),
                                     ::testing::Not(HasSubstr("conflict"))));
}

}  // namespace
}  // namespace ozd::testing
