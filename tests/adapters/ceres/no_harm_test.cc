// Where Ceres succeeds with exact derivatives, a swapped program keeps its
// answer, its verdict and its safety.

#include <Eigen/Geometry>
#include <array>
#include <cmath>

#include "ceres/autodiff_cost_function.h"
#include "ceres/manifold.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using internal::Random;

// The same small problem once, which is dense, or many times over, which is
// sparse.
constexpr std::array<int, 2> kCopies = {1, 60};

struct Copies {
  Copies(int count, const Vector& start,
         const TestProblem::Residuals& residuals)
      : x(start.replicate(1, count)), lowest(start), highest(start) {
    const int n = static_cast<int>(start.size());
    const int m = static_cast<int>(residuals(start).size());
    for (auto block : x.colwise()) {
      problem.AddResidualBlock(
          new LambdaCost(m, {n},
                         [=](double const* const* at, double* r) {
                           const Vector point = Vector::Map(at[0], n);
                           lowest = lowest.cwiseMin(point);
                           highest = highest.cwiseMax(point);
                           return Vector::Map(r, m) = residuals(point), true;
                         }),
          nullptr, block.data());
    }
  }

  Summary Solve(const Options& options = {}) {
    return ozd::Solve(ceres_options, &problem, nullptr, options);
  }

  Matrix x;
  Vector lowest;
  Vector highest;
  ceres::Problem problem;
  ceres::Solver::Options ceres_options;
};

// The misfit of a sine with this delay and height to slightly disturbed
// samples.
Vector SineResiduals(double delay, double height) {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(20, 0.0, 1.0);
  return height * (20.0 * (t + delay)).sin() -
         2.0 * (20.0 * (t + 0.004)).sin() + 0.01 * (1e3 * t).cos();
}

struct Accelerometer {
  template <typename T>
  bool operator()(const T* p, T* r) const {
    const T x = p[3] * (reading[0] - p[6]);
    const T y = p[4] * (reading[1] - p[7]);
    const T z = p[5] * (reading[2] - p[8]);
    r[0] =
        9.8 -
        Eigen::Matrix<T, 3, 1>(x + p[0] * y + p[1] * z, y + p[2] * z, z).norm();
    return true;
  }

  Eigen::Vector3d reading;
};

TEST(NoHarm, GainsKeepTheSignThatTheCostCannotSee) {
  for (int seed = 1; seed <= 20; ++seed) {
    Random random(seed);
    const Vector start = Point({0, 0, 0, 1, 1, 1, 32768, 32768, 32768});
    Vector x = start;
    ceres::Problem problem;
    for (int i = 0; i < 40; ++i) {
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<Accelerometer, 1, 9>(
              new Accelerometer{Point({33100, 33250, 32400}) +
                                4000.0 * random.NormalVector(3).normalized() +
                                3.0 * random.NormalVector(3)}),
          nullptr, x.data());
    }
    ceres::Solver::Summary theirs;
    ceres::Solve({}, &problem, &theirs);
    const Vector expected = x;
    x.noalias() = start;
    ceres::Solver::Summary ours;
    ozd::Solve({}, &problem, &ours);
    EXPECT_EQ(ours.termination_type, theirs.termination_type);
    EXPECT_LE(ours.iterations.size(), theirs.iterations.size() + 1);
    EXPECT_LT((x - expected).segment<3>(3).norm(), 1e-8) << seed;
    EXPECT_NEAR(x[3], 0.00245, 1e-5);
  }
}

TEST(NoHarm, WhatTheCostDoesNotDependOnStays) {
  for (const int count : kCopies) {
    for (const double idle : {100.0, 0.0, -3e-9}) {
      Copies alone(count, Point({0.0, idle}),
                   [](const Vector& x) { return Point({x[0] - 50.0}); });
      EXPECT_EQ(alone.Solve().termination_type, TerminationType::CONVERGENCE);
      EXPECT_NEAR(alone.x(0, 0), 50.0, 1e-6);
      EXPECT_TRUE((alone.x.row(1).array() == idle).all());

      // This one cancels only up to rounding.
      Copies cancelled(
          count, Point({0.0, 1.0, idle}), [](const Vector& x) -> Vector {
            return (SineResiduals(x[0], x[1]).array() + x[2]).eval() - x[2];
          });
      EXPECT_EQ(cancelled.Solve().termination_type,
                TerminationType::CONVERGENCE);
      EXPECT_TRUE((cancelled.x.row(2).array() == idle).all()) << idle;
    }
    for (const double tolerance : {1e-6, 0.0}) {
      Copies sum(count, Point({0.0, 30.0, -29.0}), [](const Vector& x) {
        return SineResiduals(x[0], x[1] + x[2]);
      });
      sum.ceres_options.function_tolerance = tolerance;
      sum.ceres_options.gradient_tolerance =
          sum.ceres_options.parameter_tolerance = 0.0;
      EXPECT_EQ(sum.Solve().termination_type, TerminationType::CONVERGENCE);
      EXPECT_NEAR(sum.x(1, 0) - sum.x(2, 0), 59.0, 1e-3) << tolerance;
    }
  }
}

TEST(NoHarm, ASmoothCostIsEvaluatedNearItsPathInAnyUnitsAndAtAnyOrigin) {
  for (const int count : kCopies) {
    for (const auto& [unit, origin] : {std::pair{1.0, 0.0},
                                       {1e-4, 0.0},
                                       {1e6, 0.0},
                                       {1.0, 1e-17},
                                       {1.0, 600.0},
                                       {1.0, -5e6},
                                       {1e-3, 100.0},
                                       {1e3, 1.7e9}}) {
      Copies test(count, Point({origin, 1.5}),
                  [unit = unit, origin = origin](const Vector& x) {
                    return SineResiduals((x[0] - origin) / unit, x[1]);
                  });
      test.ceres_options.max_num_iterations = 5;
      EXPECT_EQ(test.Solve().termination_type, TerminationType::CONVERGENCE)
          << unit << " " << origin;
      EXPECT_NEAR((test.x(0, 0) - origin) / unit, 0.004, 1e-4);
      EXPECT_LT((test.highest[0] - test.lowest[0]) / unit, 0.008)
          << unit << " " << origin;
      EXPECT_LT(test.highest[1] - test.lowest[1], 0.6);
    }
  }
}

TEST(NoHarm, ZeroTolerancesRestartOnlyOnABudgetOrFromOzdOptions) {
  for (const int count : kCopies) {
    const auto solve = [count](const Options& options, double seconds) {
      Copies test(count, Point({0.0, 1.5}),
                  [](const Vector& x) { return SineResiduals(x[0], x[1]); });
      test.ceres_options.function_tolerance =
          test.ceres_options.gradient_tolerance =
              test.ceres_options.parameter_tolerance = 0.0;
      test.ceres_options.max_num_iterations = 12;
      test.ceres_options.max_solver_time_in_seconds = seconds;
      return test.Solve(options).termination_type;
    };
    Options zero;
    zero.function_tolerance = 0.0;
    EXPECT_EQ(solve({}, 1e9), TerminationType::CONVERGENCE);
    EXPECT_EQ(solve({}, 1e3), TerminationType::NO_CONVERGENCE);
    EXPECT_EQ(solve(WithBudget(100000), 1e9), TerminationType::NO_CONVERGENCE);
    EXPECT_EQ(solve(zero, 1e9), TerminationType::NO_CONVERGENCE);
  }
}

TEST(NoHarm, AStepThatOnlyAPriorSeesIsStillTaken) {
  for (const int count : kCopies) {
    Copies test(count, Point({10.0}), [](const Vector& x) {
      return Point({std::round(x[0]) - 14.0, 0.01 * (x[0] - 10.0)});
    });
    test.Solve();
    EXPECT_TRUE((test.x.array().round() == 14.0).all()) << count;
  }
}

TEST(NoHarm, AProbeEvaluatesOnlyTheTermsThatItChanges) {
  for (const int size : {11, 250}) {
    Vector x = Vector::Ones(size);
    ceres::Problem problem;
    std::vector<double*> blocks;
    int num_calls = 0;
    for (double& block : x) {
      blocks.push_back(&block);
      problem.AddResidualBlock(
          new LambdaCost(1, {1},
                         [&](double const* const* at, double* r) {
                           return ++num_calls, *r = std::exp(at[0][0]) - 2.0,
                                               true;
                         }),
          nullptr, &block);
    }
    problem.AddResidualBlock(
        new LambdaCost(1, std::vector<int>(size, 1),
                       [size](double const* const* at, double* r) {
                         return *r = *at[0] + *at[size - 1], true;
                       }),
        nullptr, blocks);
    const Summary summary = ozd::Solve({}, &problem, nullptr);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT(num_calls, size * (2 * summary.num_iterations + 14));
  }
}

TEST(MaxDistanceFromStart, HoldsOnRoughCostsAndSaysWhenItHeldTheRunBack) {
  for (const int count : kCopies) {
    for (const double target : {0.3, 7.0}) {
      Copies test(count, Point({0.1, 5.0}), [target](const Vector& x) {
        return Point({std::round(100.0 * x[0]) / 100.0 - target});
      });
      Options options;
      options.max_distance_from_start = 0.7;
      const Summary summary = test.Solve(options);
      EXPECT_LE((test.highest - Point({0.1, 5.0})).maxCoeff(), 0.7);
      EXPECT_LE((Point({0.1, 5.0}) - test.lowest).maxCoeff(), 0.7);
      EXPECT_NEAR(test.x(0, 0), std::min(target, 0.8), 0.01);
      EXPECT_EQ(summary.termination_type == TerminationType::CONVERGENCE,
                target < 1.0);
      EXPECT_EQ(summary.message.find("max_distance_from_start = 0.7") ==
                    std::string::npos,
                target < 1.0);
    }
  }
}

TEST(MaxDistanceFromStart, KeepsToTheManifold) {
  TestProblem test(Point({1, 0, 0, 0}), [](const Vector& q) -> Vector {
    return q - Point({0, 1, 0, 0});
  });
  test.problem.SetManifold(test.x.data(), new ceres::QuaternionManifold);
  Options options;
  options.max_distance_from_start = 0.2;
  EXPECT_EQ(test.Solve(options).termination_type,
            TerminationType::NO_CONVERGENCE);
  EXPECT_NEAR(test.x[1], 0.2, 1e-3);
  for (const Vector& q : test.log) {
    ASSERT_NEAR(q.norm(), 1.0, 1e-12);
    ASSERT_LE((q - Point({1, 0, 0, 0})).lpNorm<Eigen::Infinity>(), 0.2);
  }
}

TEST(MaxDistanceFromStart, MustLeaveRoomToMove) {
  for (const double distance : {0.0, -1.0, kNaN, 1e-20}) {
    Options options;
    options.max_distance_from_start = distance;
    Vector x = Point({1.0, 2.0});
    EXPECT_THAT(Minimize(Rosenbrock, &x, options).message,
                HasSubstr("Invalid max_distance_from_start"));
  }
}

}  // namespace
}  // namespace ozd::testing
