#include "ozd/minimize.h"

#include <atomic>
#include <cmath>
#include <thread>
#include <vector>

#include "tests/support/hostile.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

TEST(Minimize, ConvergesTightlyWithDefaults) {
  Vector x = Point({-1.2, 1.0});
  const Summary summary = Minimize(Rosenbrock, &x);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_LT((x - Vector::Ones(2)).norm(), 1e-7);
  EXPECT_EQ(summary.final_cost, Rosenbrock(x));
  EXPECT_THAT(summary.BriefReport(),
              AllOf(HasSubstr("O-ZD"), HasSubstr("CONVERGENCE")));
  EXPECT_THAT(summary.FullReport(), HasSubstr(summary.message));
}

TEST(Minimize, ABudgetIsTheOnlyLimitAndZeroTolerancesSpendIt) {
  Vector x = Point({-1.2, 1.0});
  const Summary summary = Minimize(Rosenbrock, &x, WithoutTolerances(5000));
  EXPECT_EQ(summary.num_evaluations, 5000);
  EXPECT_GT(summary.num_iterations, 50);
  EXPECT_THAT(summary.message, HasSubstr("max_num_evaluations = 5000"));
}

TEST(Minimize, EndsWithoutAnyLimitOnCostsWithNoMinimum) {
  for (const auto cost : {+[](const Vector& x) { return x[0]; },
                          +[](const Vector& x) { return -x.squaredNorm(); }}) {
    Vector x = Point({1.0, 2.0});
    const Summary summary = Minimize(cost, &x);
    EXPECT_LE(summary.num_evaluations, 30000);
    EXPECT_LT(summary.final_cost, -1e6);
    EXPECT_TRUE(x.allFinite());
  }
}

TEST(Minimize, AConstantCostIsNotConvergenceUnlessNothingIsFree) {
  for (Vector x : {Point({1.0, 0.0}), Vector()}) {
    const Vector start = x;
    EXPECT_EQ(Minimize([](const Vector&) { return 3.0; }, &x).termination_type,
              x.size() == 0 ? TerminationType::CONVERGENCE
                            : TerminationType::NO_CONVERGENCE);
    EXPECT_TRUE(SameBits(x, start));
  }
}

TEST(Minimize, BadOptionsNameTheOptionAndItsValueAndEvaluateNothing) {
  const std::vector<std::pair<std::function<void(Options*)>, std::string>>
      cases = {
          {[](Options* o) { o->max_num_evaluations = 0; },
           "max_num_evaluations = 0"},
          {[](Options* o) { o->max_num_iterations = -1; },
           "max_num_iterations = -1"},
          {[](Options* o) { o->max_solver_time_in_seconds = kNaN; },
           "max_solver_time_in_seconds = nan"},
          {[](Options* o) { o->function_tolerance = -0.5; },
           "function_tolerance = -0.5"},
          {[](Options* o) { o->num_concurrent_evaluations = -2; },
           "num_concurrent_evaluations = -2"},
          {[](Options* o) { o->max_memory_in_megabytes = 0; },
           "max_memory_in_megabytes = 0"},
          {[](Options* o) { o->lower_bounds = Point({0}); },
           "lower_bounds.size() = 1"},
          {[](Options* o) {
             o->upper_bounds = Point({0, kNaN});
           },
           "upper_bounds[1] = nan"},
          {[](Options* o) {
             o->lower_bounds = Point({0, 3}), o->upper_bounds = Point({1, 2});
           },
           "lower_bounds[1] = 3"},
          {[](Options* o) {
             o->scales = Point({1, 0});
           },
           "scales[1] = 0"}};
  for (const auto& [spoil, expected] : cases) {
    Options options;
    spoil(&options);
    Vector x = Point({-0.0, 5.0});
    const Summary summary = Minimize(Rosenbrock, &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::FAILURE);
    EXPECT_THAT(summary.message, HasSubstr(expected));
    EXPECT_EQ(summary.num_evaluations, 0);
    EXPECT_TRUE(SameBits(x, Point({-0.0, 5.0})));
  }
}

TEST(Minimize, RejectsMissingArgumentsAndANonFiniteStart) {
  Vector x = Point({1.0, kInfinity});
  EXPECT_THAT(Minimize(Rosenbrock, &x).message, HasSubstr("x[1] = inf"));
  EXPECT_THAT(Minimize(Rosenbrock, nullptr).message, HasSubstr("x = null"));
  EXPECT_THAT(Minimize(nullptr, &x).message, HasSubstr("cost = empty"));
}

TEST(Minimize, AnEvaluationErrorIsAHoleWithAReason) {
  const auto cost = [](const Vector& x) {
    if (x[0] > 1.05) {
      throw EvaluationError("the mesh folded");
    }
    return std::abs(x[0] - 1.0);
  };
  Vector x = Point({-2.0});
  const Summary summary = Minimize(cost, &x);
  EXPECT_NEAR(x[0], 1.0, 1e-6);
  EXPECT_GT(summary.num_failed_evaluations, 0);
  EXPECT_THAT(summary.FullReport(), HasSubstr("the mesh folded"));
  x[0] = 2.0;
  EXPECT_THAT(Minimize(cost, &x).message,
              AllOf(HasSubstr("start"), HasSubstr("the mesh folded")));
}

TEST(Minimize, ACostThatStopsWorkingKeepsWhatWasGained) {
  for (const int num_good : {1, 30}) {
    int calls = 0;
    Vector x = Point({-1.2, 1.0});
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return ++calls <= num_good ? Rosenbrock(at) : kNaN;
        },
        &x);
    EXPECT_EQ(summary.termination_type, num_good == 1
                                            ? TerminationType::FAILURE
                                            : TerminationType::NO_CONVERGENCE);
    EXPECT_THAT(summary.message, HasSubstr("could be evaluated"));
    EXPECT_EQ(summary.final_cost, Rosenbrock(x));
    EXPECT_LT(calls, 1000);
  }
}

TEST(Minimize, AStopRequestEndsTheRunAtTheNextEvaluation) {
  std::atomic<bool> stop = false;
  int calls = 0;
  Options options;
  options.stop_requested = &stop;
  Vector x = Point({-1.2, 1.0});
  const Summary summary = Minimize(
      [&](const Vector& at) {
        stop = ++calls == 20;
        return Rosenbrock(at);
      },
      &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::USER_SUCCESS);
  EXPECT_EQ(calls, 20);
  EXPECT_LT(summary.final_cost, summary.initial_cost);
}

TEST(Minimize, ScalesLetASmallFeatureBeFoundOnALargeOffset) {
  Options options;
  options.scales = Point({1.0, 1.0});
  Vector x = Point({5e6, 4e5});
  Minimize(
      [](const Vector& at) {
        return -std::exp(-(at - Point({5e6 + 0.5, 4e5 - 1.0})).squaredNorm());
      },
      &x, options);
  EXPECT_LT((x - Point({5e6 + 0.5, 4e5 - 1.0})).norm(), 1e-3);
}

TEST(Minimize, TooLittleMemoryFailsBeforeEvaluating) {
  Options options;
  options.max_memory_in_megabytes = 5;
  Vector x = Vector::Zero(100000);
  const Summary summary = Minimize(Rosenbrock, &x, options);
  EXPECT_EQ(summary.num_evaluations, 0);
  EXPECT_THAT(summary.message, HasSubstr("max_memory_in_megabytes = 5"));
}

// Each call waits for company, so overlap does not depend on timing.
TEST(Concurrency, EvaluationsOverlapOnlyWhenAskedTo) {
  for (const int concurrency : {1, 4}) {
    std::atomic<int> inside = 0;
    std::atomic<bool> overlapped = false;
    const auto cost = [&](const Vector& x) {
      if (++inside > 1) {
        overlapped = true;
      }
      for (int wait = 0; wait < 20 && concurrency > 1 && !overlapped; ++wait) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
      --inside;
      return Rosenbrock(x);
    };
    Options options = WithBudget(200);
    options.num_concurrent_evaluations = concurrency;
    Vector x = Vector::Zero(6);
    Minimize(cost, &x, options);
    EXPECT_EQ(overlapped, concurrency > 1);
  }
}

TEST(Concurrency, ThreadsAndBatchesGiveTheSerialBits) {
  const auto holed = [](const Vector& x) {
    Vector value = Point({Kinked(x)});
    return x.isZero(0.0) || Hostility{0.05}.Spoil(x, value) ? value[0] : kNaN;
  };
  for (const Method method : {Method::AUTOMATIC, Method::PAPER}) {
    for (const int size : {3, 20, 500}) {
      Options options = WithoutTolerances(1203);
      options.method = method;
      options.paper.num_directions = 3;
      const Vector start = Vector::Zero(size);
      Vector serial = start;
      const Summary expected = Minimize(holed, &serial, options);
      ASSERT_LT(expected.final_cost, expected.initial_cost);

      Vector batched = start;
      const auto costs = [&](const Matrix& points) -> Vector {
        return Vector::NullaryExpr(
            points.cols(), [&](Index i) { return holed(points.col(i)); });
      };
      EXPECT_EQ(MinimizeBatch(costs, &batched, options).num_evaluations,
                expected.num_evaluations);
      EXPECT_TRUE(SameBits(batched, serial));

      options.num_concurrent_evaluations = 7;
      Vector threaded = start;
      EXPECT_EQ(Minimize(holed, &threaded, options).num_evaluations,
                expected.num_evaluations);
      EXPECT_TRUE(SameBits(threaded, serial));
    }
  }
}

TEST(MinimizeBatch, TheWrongNumberOfCostsIsAFailure) {
  Vector x = Point({1.0, 2.0});
  const Summary summary =
      MinimizeBatch([](const Matrix&) { return Point({1.0}); }, &x);
  EXPECT_EQ(summary.termination_type, TerminationType::FAILURE);
  EXPECT_THAT(summary.message, HasSubstr("returned 1 costs for 3 points"));
}

TEST(TargetCost, EndsTheRunSoonAfterAPointMeetsIt) {
  for (const double target : {100.0, 3.0, 1e-3}) {
    Options options;
    options.target_cost = target;
    int num_calls_since = 0;
    Vector x = Point({-1.2, 1});
    const Summary summary = Minimize(
        [&](const Vector& at) {
          num_calls_since +=
              num_calls_since > 0 || Rosenbrock(at) <= target ? 1 : 0;
          return Rosenbrock(at);
        },
        &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::USER_SUCCESS);
    EXPECT_THAT(summary.message, HasSubstr("target_cost"));
    EXPECT_LE(Rosenbrock(x), target);
    EXPECT_LE(num_calls_since, 4);
  }
}

TEST(TargetCost, IsNotMetByACountThatTiesByChance) {
  for (int seed = 1; seed <= 20; ++seed) {
    internal::Random random(seed);
    Options options = WithBudget(300);
    options.target_cost = 0.1;
    Vector x = Point({0.3, 0.2});
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return std::floor(at.squaredNorm() + 3.0 * random.Uniform());
        },
        &x, options);
    EXPECT_NE(summary.termination_type, TerminationType::USER_SUCCESS) << seed;
  }
}

TEST(TargetCost, IsNotMetByALuckyDraw) {
  for (const double target : {0.9, 2.0}) {
    internal::Random random(1);
    Options options = WithBudget(2000);
    options.target_cost = target;
    Vector x = Point({3, 3});
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return 1.0 + at.squaredNorm() + 0.2 * random.Normal();
        },
        &x, options);
    EXPECT_EQ(summary.termination_type == TerminationType::USER_SUCCESS,
              target > 1.0);
    EXPECT_LT(x.squaredNorm(), 1.0);
  }
}

}  // namespace
}  // namespace ozd::testing
