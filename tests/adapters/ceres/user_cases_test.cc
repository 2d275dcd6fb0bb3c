// Faults that users of other optimizers report.

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <thread>

#include "ceres/autodiff_cost_function.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using ceres::GradientProblemSolver;

TEST(UserCase, Staircase) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    TestProblem test(Point({0.5}), [](const Vector& x) {
      return Point({std::floor(x[0]) - 7.0});
    });
    Options options;
    options.seed = seed;
    EXPECT_EQ(test.Solve(options).final_cost, 0.0) << seed;
    EXPECT_EQ(std::floor(test.x[0]), 7.0);
  }
}

TEST(UserCase, RoundedOutputWithAKink) {
  Options options;
  options.lower_bounds = Point({0.0});
  for (options.seed = 1; options.seed <= 20; ++options.seed) {
    Vector x = Point({2.0});
    const auto cost = [](const Vector& at) {
      return std::round(1e3 * std::abs(at[0] - 0.4)) / 1e3;
    };
    EXPECT_LE(Minimize(cost, &x, options).final_cost, 0.001);
  }
}

struct DropsDerivatives {
  bool operator()(const double* x, double* r) const {
    r[0] = x[0] - 2.0;
    return true;
  }
  template <typename Jet>
  bool operator()(const Jet* x, Jet* r) const {
    ADD_FAILURE() << "The Jet version was called.";
    r[0] = Jet(x[0].a - 2.0);
    return true;
  }
};

TEST(UserCase, ExternalLibraryInTheFunctor) {
  double x = 0.0;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new ceres::AutoDiffCostFunction<DropsDerivatives, 1, 1>(
          new DropsDerivatives),
      nullptr, &x);
  ozd::Solve({}, &problem, nullptr);
  EXPECT_NEAR(x, 2.0, 1e-9);
}

TEST(UserCase, LuckyNoise) {
  std::vector<double> true_costs;
  Options options = WithBudget(4000);
  for (options.seed = 1; options.seed <= 20; ++options.seed) {
    internal::Random noise(100 + options.seed);
    double luckiest = kInfinity;
    const auto cost = [&](const Vector& x) {
      const double draw = x.squaredNorm() + noise.Normal();
      luckiest = std::min(luckiest, draw);
      return draw;
    };
    Vector x = Point({3.0, 3.0});
    const Summary summary = Minimize(cost, &x, options);
    EXPECT_GT(summary.final_cost, luckiest + 1.0);
    true_costs.push_back(x.squaredNorm());
  }
  std::sort(true_costs.begin(), true_costs.end());
  EXPECT_LT(true_costs[10], 0.05);
  EXPECT_LT(true_costs.back(), 0.5);
}

TEST(UserCase, HolesInsideTheBounds) {
  const std::vector<std::function<bool(double*)>> faults = {
      [](double*) { return false; }, [](double* r) { return *r = kNaN, true; },
      [](double* r) { return *r = kInfinity, true; },
      [](double*) { return true; }};
  for (const auto& fault : faults) {
    double x = -2.0;
    ceres::Problem problem;
    problem.AddResidualBlock(
        new LambdaCost(1, {1},
                       [&](double const* const* at, double* r) {
                         EXPECT_TRUE(std::isfinite(at[0][0]));
                         return at[0][0] > 1.2
                                    ? fault(r)
                                    : (*r = std::expm1(at[0][0] - 1.0), true);
                       }),
        nullptr, &x);
    EXPECT_GT(ozd::Solve({}, &problem, nullptr).num_failed_evaluations, 0);
    EXPECT_NEAR(x, 1.0, 1e-6);
  }
}

TEST(UserCase, SuccessOnNaN) {
  LambdaCallback never(
      [](const auto&) { return ADD_FAILURE(), ceres::SOLVER_CONTINUE; });
  TestProblem test(Point({-0.0, 9.0}),
                   [](const Vector&) { return Point({kNaN}); });
  test.Bound(1, 0.0, 1.0);
  test.ceres_options.callbacks = {&never};
  test.Solve();
  EXPECT_EQ(test.summary.termination_type, ceres::FAILURE);
  EXPECT_THAT(test.summary.message,
              AllOf(HasSubstr("start"), HasSubstr("Residual block 0")));

  const ceres::GradientProblem problem(
      Owned(new LambdaFunction(2, [](const double*, double* cost, double*) {
        return *cost = kNaN, true;
      })));
  GradientProblemSolver::Options options;
  options.callbacks = {&never};
  GradientProblemSolver::Summary summary;
  ozd::Solve(options, problem, test.x.data(), &summary);
  EXPECT_EQ(summary.termination_type, ceres::FAILURE);
  EXPECT_TRUE(SameBits(test.x, Point({-0.0, 9.0})));
}

TEST(UserCase, ExceptionSwallowed) {
  struct Custom {};
  for (const auto& [num_threads, concurrency] :
       {std::pair{1, 1}, {2, 1}, {1, 2}}) {
    std::array<double, 2> x = {0.0, 0.0};
    std::atomic<int> calls = 0;
    ceres::Problem problem;
    for (double& block : x) {
      problem.AddResidualBlock(
          new LambdaCost(1, {1},
                         [&](double const* const* at, double* r) {
                           if (++calls == 20) {
                             throw Custom();
                           }
                           return *r = at[0][0] - 3.0, true;
                         }),
          nullptr, &block);
    }
    ceres::Solver::Options ceres_options;
    ceres_options.num_threads = num_threads;
    ceres_options.update_state_every_iteration = true;
    Options options;
    options.num_concurrent_evaluations = concurrency;
    EXPECT_THROW(ozd::Solve(ceres_options, &problem, nullptr, options), Custom);
    EXPECT_EQ(x[0], 0.0);
    ozd::Solve(ceres_options, &problem, nullptr, options);
    EXPECT_NEAR(x[1], 3.0, 1e-9);
  }
}

TEST(UserCase, ProbesCrossBounds) {
  TestProblem test(Point({1.0}), [](const Vector& x) {
    return Point({std::sqrt(x[0]) + 1.0});
  });
  test.Bound(0, 0.0, 4.0);
  test.Solve();
  EXPECT_EQ(test.x[0], 0.0);
  for (const Vector& x : test.log) {
    EXPECT_TRUE(x[0] >= 0.0 && x[0] <= 4.0);
  }
}

TEST(UserCase, StuckOnABound) {
  for (int corner = 0; corner < 8; ++corner) {
    const Vector start = Vector::NullaryExpr(
        3, [&](Index i) { return 5.0 * ((corner >> i) & 1); });
    TestProblem test(start,
                     [](const Vector& x) -> Vector { return x.array() - 1.0; });
    Options options;
    for (int i = 0; i < 3; ++i) {
      test.Bound(i, 0.0, 5.0);
    }
    test.Solve();
    EXPECT_LT((test.x - Vector::Ones(3)).norm(), 1e-3);

    options.lower_bounds = Vector::Zero(3);
    options.upper_bounds = Vector::Constant(3, 5.0);
    Vector x = start;
    Minimize([](const Vector& at) { return (at.array() - 1.0).square().sum(); },
             &x, options);
    EXPECT_LT((x - Vector::Ones(3)).norm(), 1e-3);
  }
}

TEST(UserCase, EqualBounds) {
  TestProblem test(Vector::Zero(3),
                   [](const Vector& x) -> Vector { return x.array() - 1.0; });
  test.Bound(1, 2.0, 2.0);
  test.Solve();
  EXPECT_LT((test.x - Point({1.0, 2.0, 1.0})).norm(), 1e-6);
  for (const Vector& x : test.log) {
    EXPECT_EQ(x[1], 2.0);
  }
}

TEST(UserCase, VeryDifferentRanges) {
  const auto residuals = [](const Vector& x) {
    return Point({x[0] / 3e-6 - 1.0, x[1] / 4e4 - 1.0});
  };
  for (const bool bounded : {false, true}) {
    TestProblem test(Point({1e-6, 1e4}), residuals);
    if (bounded) {
      test.Bound(0, 0.0, 1e-5);
      test.Bound(1, 0.0, 1e5);
    }
    test.Solve();
    EXPECT_LT(residuals(test.x).norm(), 1e-3);
  }
  Vector x = Point({1e-6, 1e4});
  Minimize([&](const Vector& at) { return residuals(at).squaredNorm(); }, &x);
  EXPECT_LT(residuals(x).norm(), 1e-3);
}

TEST(UserCase, BudgetOverrun) {
  for (const int budget : {1, 3, 7, 25}) {
    TestProblem test(Vector::Zero(10), [](const Vector& x) -> Vector {
      return x.array().exp() - 3.0;
    });
    EXPECT_EQ(test.Solve(WithBudget(budget)).num_evaluations, budget);
    EXPECT_EQ(static_cast<int>(test.log.size()), budget);
    EXPECT_EQ(test.summary.num_residual_evaluations, budget);
    EXPECT_EQ(test.summary.termination_type, ceres::NO_CONVERGENCE);
  }
}

TEST(UserCase, AHiddenSecondLimit) {
  TestProblem test(Vector::Constant(30, -1.0), [](const Vector& x) {
    return Point({std::sqrt(Rosenbrock(x))});
  });
  test.ceres_options.max_num_iterations = 10;
  test.Solve(WithBudget(20000));
  EXPECT_THAT(test.summary.message,
              HasSubstr("Raise Ceres's max_num_iterations = 10"));
  EXPECT_EQ(test.summary.iterations.size(), 11U);
}

TEST(UserCase, LastPointInsteadOfBest) {
  for (int budget = 1; budget <= 60; ++budget) {
    TestProblem test(Point({-3.0, 5.0}),
                     [](const Vector& x) { return Point({Kinked(x)}); });
    test.Solve(WithBudget(budget));
    for (const Vector& x : test.log) {
      EXPECT_LE(Kinked(test.x), Kinked(x));
    }
  }
}

TEST(UserCase, CostAndPointDisagree) {
  for (const int budget : {1, 9, 30, 1000}) {
    TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals,
                     new ceres::CauchyLoss(2.0));
    test.Add([](const Vector& x) { return x; });
    double constant = 3.0;
    test.problem.AddResidualBlock(
        new LambdaCost(1, {1},
                       [](double const* const* x, double* r) {
                         return *r = x[0][0], true;
                       }),
        new ceres::HuberLoss(1.0), &constant);
    test.problem.SetParameterBlockConstant(&constant);
    test.Solve(WithBudget(budget));
    EXPECT_EQ(test.summary.fixed_cost, 2.5);
    EXPECT_NEAR(test.summary.final_cost / CeresCost(&test.problem), 1.0, 1e-12);
    EXPECT_EQ(test.summary.iterations[0].cost, test.summary.initial_cost);
  }
}

TEST(UserCase, EarlyStopLosesTheResult) {
  for (const auto verdict :
       {ceres::SOLVER_TERMINATE_SUCCESSFULLY, ceres::SOLVER_ABORT}) {
    TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
    LambdaCallback stop([&](const auto& it) {
      return it.iteration >= 3 && it.step_is_successful
                 ? verdict
                 : ceres::SOLVER_CONTINUE;
    });
    test.ceres_options.callbacks = {&stop};
    test.ceres_options.update_state_every_iteration = true;
    test.Solve();
    if (verdict == ceres::SOLVER_ABORT) {
      EXPECT_EQ(test.summary.termination_type, ceres::USER_FAILURE);
      EXPECT_EQ(test.x, Point({-1.2, 1.0}));
    } else {
      EXPECT_EQ(test.summary.termination_type, ceres::USER_SUCCESS);
      EXPECT_DOUBLE_EQ(CeresCost(&test.problem),
                       test.summary.iterations.back().cost);
    }
  }
}

struct ChainSetup {
  int size = 6;
  bool reversed = false;
  int num_threads = 1;
  int concurrency = 1;
  std::function<void()> on_first_block = [] {};
};

// 50 residual blocks over a ring of parameter blocks.
Vector SolveChain(const ChainSetup& setup) {
  Vector storage = Vector::Constant(setup.size, 0.5);
  const auto block = [&](int i) {
    return &storage[setup.reversed ? setup.size - 1 - i % setup.size
                                   : i % setup.size];
  };
  ceres::Problem problem;
  for (int i = 0; i < 50; ++i) {
    problem.AddResidualBlock(
        new LambdaCost(1, {1, 1},
                       [&setup, i](double const* const* x, double* r) {
                         if (i == 0) {
                           setup.on_first_block();
                         }
                         return *r = std::sin(x[0][0] + i) + x[1][0] * x[0][0] -
                                     0.1 * i,
                                true;
                       }),
        nullptr, block(i), block(i + 1));
  }
  ceres::Solver::Options ceres_options;
  ceres_options.num_threads = setup.num_threads;
  Options options = WithBudget(300);
  options.num_concurrent_evaluations = setup.concurrency;
  const Summary summary = ozd::Solve(ceres_options, &problem, nullptr, options);
  EXPECT_LT(summary.final_cost, 0.9 * summary.initial_cost);
  return setup.reversed ? storage.reverse() : storage;
}

TEST(UserCase, GlobalRandomState) {
  for (const int size : {6, 40}) {  // Dense, and sparse.
    std::srand(5);
    const int expected = std::rand();
    std::srand(5);
    EXPECT_TRUE(SameBits(SolveChain({size}), SolveChain({size, true})));
    EXPECT_EQ(std::rand(), expected);
  }
}

TEST(UserCase, ThreadsChangeTheAnswer) {
  for (const int size : {6, 40}) {
    for (const int num_threads : {2, 4}) {
      EXPECT_TRUE(
          SameBits(SolveChain({size}), SolveChain({size, false, num_threads})));
    }
  }
}

TEST(UserCase, ParallelProbes) {
  for (const auto& [num_threads, concurrency] : {std::pair{4, 1}, {1, 4}}) {
    std::atomic<int> inside = 0;
    std::atomic<bool> overlapped = false;
    const auto sleep = [&] {
      if (++inside > 1) {
        overlapped = true;
      }
      std::this_thread::sleep_for(
          std::chrono::milliseconds(overlapped ? 0 : 1));
      --inside;
    };
    EXPECT_TRUE(
        SameBits(SolveChain({6, false, num_threads, concurrency, sleep}),
                 SolveChain({})));
    EXPECT_EQ(overlapped, concurrency > 1);
  }
}

}  // namespace
}  // namespace ozd::testing
