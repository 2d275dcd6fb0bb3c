#include <atomic>
#include <mutex>

#include "ozd/evaluation_error.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/text.h"
#include "tests/support/hostile.h"
#include "tests/support/known_optimum.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Function = std::function<ConstrainedValues(const Vector&)>;

// The point of the unit disk that is nearest to (3, 4): (0.6, 0.8).
ConstrainedValues Disk(const Vector& x) {
  return {(x - Point({3, 4})).squaredNorm(), Point({x.squaredNorm() - 1.0})};
}

void ForEachValue(ConstrainedValues* values,
                  const std::function<double(double)>& change) {
  values->cost = change(values->cost);
  for (Vector* const constraints :
       {&values->equalities, &values->inequalities}) {
    for (double& value : *constraints) {
      value = change(value);
    }
  }
}

Vector Converge(const Function& function, Vector x,
                const Options& options = {}) {
  const Summary summary = MinimizeConstrained(function, &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
      << summary.message;
  return x;
}

TEST(Constraints, FindKnownOptimaInAnyUnits) {
  for (int seed = 1; seed <= 12; ++seed) {
    const KnownOptimum problem(2 + seed / 2, seed);
    const Vector x = Converge(problem, problem.start);
    EXPECT_LT(problem.Excess(x), 1e-6) << seed;
    EXPECT_LT(problem.Violation(x), 1e-7) << seed;
  }
}

TEST(Constraints, SeeThroughKinksAndRounding) {
  for (int seed = 1; seed <= 6; ++seed) {
    KnownOptimum problem(2 + seed / 2, seed);
    const Vector rounded = Converge(
        [&](const Vector& x) {
          ConstrainedValues values = problem(x);
          ForEachValue(&values, [](double value) {
            return std::stod(internal::ScientificText(value, 5));
          });
          return values;
        },
        problem.start);
    EXPECT_LT(problem.Excess(rounded), 1e-3) << seed;
    EXPECT_LT(problem.Violation(rounded), 1e-6) << seed;
    problem.kinks = 1.0;
    const Vector kinked = Converge(problem, problem.start);
    EXPECT_LT(problem.Excess(kinked), 1e-3) << seed;
    EXPECT_LT(problem.Violation(kinked), 1e-6) << seed;
  }
}

TEST(Constraints, AverageNoiseAndSaySo) {
  for (int seed = 1; seed <= 3; ++seed) {
    internal::Random random(seed);
    Vector x = Point({2, -1});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          ConstrainedValues values = Disk(at);
          ForEachValue(&values, [&](double value) {
            return value + 0.01 * random.Normal();
          });
          return values;
        },
        &x);
    EXPECT_LT((x - Point({0.6, 0.8})).norm(), 0.03) << summary.message;
    EXPECT_LT(x.squaredNorm(), 1.005);
    EXPECT_NEAR(summary.noise_level, 0.01, 0.005);
    EXPECT_THAT(summary.message, HasSubstr("noise"));
  }
}

TEST(Constraints, KeepWithinBoundsAndStepAroundFailures) {
  Options options;
  options.upper_bounds = Point({0.5, kInfinity});
  const Hostility hostility{0.1};
  const Vector x = Converge(
      [&](const Vector& at) {
        EXPECT_LE(at[0], 0.5);
        ConstrainedValues values = Disk(at);
        if (!hostility.Spoil(at, values.inequalities)) {
          throw EvaluationError("no mesh");
        }
        return values;
      },
      Point({-2, 2}), options);
  EXPECT_LT((x - Point({0.5, std::sqrt(0.75)})).norm(), 1e-4);
}

TEST(Constraints, SetOutFromWhereOneHasNoSlope) {
  const auto hyperbola = [](const Vector& x) -> ConstrainedValues {
    return {x.squaredNorm(), Point({1.0 - x.prod()})};
  };
  EXPECT_NEAR(Converge(hyperbola, Point({0, 0})).squaredNorm(), 2.0, 1e-6);
  const auto circle = [](const Vector& x) -> ConstrainedValues {
    return {x.sum(), {}, Point({x.squaredNorm() - 2.0})};
  };
  EXPECT_NEAR(Converge(circle, Point({0, 0})).sum(), -2.0, 1e-6);
  const auto pass_or_fail = [](const Vector& x) -> ConstrainedValues {
    return {Disk(x).cost, Point({x.norm() > 1.0 ? 1.0 : -1.0})};
  };
  EXPECT_NEAR(Disk(Converge(pass_or_fail, Point({0.1, 0}))).cost, 16.0, 1e-3);
}

TEST(Constraints, SuitTheToleranceToWhereTheyBind) {
  const auto leakage = [](const Vector& x) -> ConstrainedValues {
    return {-x[0], Point({1e-14 * std::exp(x[0] / 0.026) - 1e-9})};
  };
  for (const double start : {0.2, 0.8}) {
    EXPECT_NEAR(Converge(leakage, Point({start}))[0], 0.026 * std::log(1e5),
                1e-5)
        << start;
  }
}

TEST(Constraints, DoNotCallACostWithNoFloorConverged) {
  Vector x = Point({7, 7});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) -> ConstrainedValues {
        return {at[0], at.tail(1)};
      },
      &x);
  EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE);
  EXPECT_THAT(summary.message, HasSubstr("without limit"));
}

TEST(Constraints, LeaveAnIdleParameterAlone) {
  const Vector x = Converge([](const Vector& at) { return Disk(at.head(2)); },
                            Point({2, 2, 7}));
  EXPECT_EQ(x[2], 7.0);
  EXPECT_LT((x.head(2) - Point({0.6, 0.8})).norm(), 1e-4);
}

TEST(Constraints, LeaveAnIdleParameterAloneUnderNoiseAndABudget) {
  for (int seed = 1; seed <= 8; ++seed) {
    internal::Random random(seed);
    Vector x = Point({2, 2, 7});
    MinimizeConstrained(
        [&](const Vector& at) {
          ConstrainedValues values = Disk(at.head(2));
          (seed <= 4 ? values.cost : values.inequalities[0]) +=
              0.01 * random.Normal();
          return values;
        },
        &x, seed % 2 == 0 ? Options() : WithBudget(1500));
    EXPECT_EQ(x[2], 7.0) << seed;
  }
}

TEST(Constraints, FindAFeasiblePointForAConstantCost) {
  const Vector x = Converge(
      [](const Vector& at) -> ConstrainedValues {
        return {0.0, {}, Point({at.squaredNorm() - 4.0, at[0] - at[1]})};
      },
      Point({3, 0.5}));
  EXPECT_NEAR(x[0], M_SQRT2, 1e-7);
}

TEST(Constraints, ReturnTheLeastInfeasiblePointAndNameTheConstraint) {
  Vector x = Point({5, 5});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) -> ConstrainedValues {
        return {at.sum(), Point({at[0] - 100.0, at.squaredNorm() + 2.0})};
      },
      &x);
  EXPECT_EQ(summary.termination_type, TerminationType::NO_CONVERGENCE);
  EXPECT_THAT(summary.message,
              AllOf(HasSubstr("No feasible"), HasSubstr("inequality 1")));
  EXPECT_NEAR(summary.max_constraint_violation, 2.0, 1e-4);
  EXPECT_LT(x.norm(), 1e-2);
}

TEST(Constraints, ReturnTheBestFeasiblePointSeenAtEveryBudget) {
  for (int budget = 1; budget < 80; budget += 3) {
    Options options = WithBudget(budget);
    options.constraint_tolerance = 1e-3;
    double best = kInfinity;
    int num_calls = 0;
    Vector x = Point({2, -1});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          ++num_calls;
          ConstrainedValues values = Disk(at);
          best = values.inequalities[0] <= 1e-3 ? std::min(best, values.cost)
                                                : best;
          return values;
        },
        &x, options);
    EXPECT_EQ(summary.num_evaluations, num_calls);
    EXPECT_LE(num_calls, budget);
    EXPECT_EQ(summary.final_cost, Disk(x).cost);
    EXPECT_EQ(summary.max_constraint_violation,
              std::max(Disk(x).inequalities[0], 0.0));
    if (best < kInfinity) {
      EXPECT_EQ(summary.final_cost, best) << budget;
    } else {
      EXPECT_THAT(summary.message, HasSubstr("No feasible"));
    }
  }
}

TEST(Constraints, GiveTheSameBitsAtAnyConcurrency) {
  const KnownOptimum problem(5, 4);
  Options options;
  options.num_concurrent_evaluations = 4;
  EXPECT_TRUE(SameBits(Converge(problem, problem.start),
                       Converge(problem, problem.start, options)));
}

TEST(Constraints, ResumeFromAJournalWithNoCallRepeated) {
  const Scratch scratch;
  int num_calls = 0;
  const Function counted = [&](const Vector& x) {
    ++num_calls;
    return Disk(x);
  };
  const Vector unbroken = Converge(counted, Point({2, -1}));
  const int num_needed = std::exchange(num_calls, 0);
  Options options;
  options.journal = scratch / "run.journal";
  EXPECT_THROW(Converge(
                   [&](const Vector& x) {
                     return num_calls < 20 ? counted(x)
                                           : throw std::bad_alloc();
                   },
                   Point({2, -1}), options),
               std::bad_alloc);
  EXPECT_TRUE(SameBits(Converge(counted, Point({2, -1}), options), unbroken));
  EXPECT_EQ(num_calls, num_needed);
}

TEST(Constraints, RefuseACountThatChangesAndLeaveTheStart) {
  for (const int concurrency : {1, 3}) {
    Options options;
    options.num_concurrent_evaluations = concurrency;
    std::atomic<int> num_calls = 0;
    Vector x = Point({2, -1});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) {
          ConstrainedValues values = Disk(at);
          values.equalities.setZero(++num_calls > 15 ? 1 : 0);
          return values;
        },
        &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::FAILURE);
    EXPECT_THAT(
        summary.message,
        HasSubstr("changed from 1 inequalities and 0 equalities to 1 and 1"));
    EXPECT_EQ(x, Point({2, -1}));
  }
}

TEST(Constraints, RefuseBadOptionsBeforeAnyCall) {
  const auto refusal = [](const Options& options) {
    Vector x = Point({2, -1});
    const Summary summary = MinimizeConstrained(
        [](const Vector&) -> ConstrainedValues {
          throw std::logic_error("called");
        },
        &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::FAILURE);
    return summary.message;
  };
  Options options;
  options.constraint_tolerance = -1.0;
  EXPECT_THAT(refusal(options), HasSubstr("constraint_tolerance = -1"));
  options = {};
  options.granularity = Point({-1, 0});
  EXPECT_THAT(refusal(options), HasSubstr("granularity"));
}

TEST(Constraints, MeetATargetOnlyAtAFeasiblePoint) {
  Options options;
  options.target_cost = 17.0;
  Vector x = Point({3, 4});
  const Summary summary = MinimizeConstrained(Disk, &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::USER_SUCCESS);
  EXPECT_LE(Disk(x).cost, 17.0);
  EXPECT_LE(Disk(x).inequalities[0], 1e-8);
}

}  // namespace
}  // namespace ozd::testing
