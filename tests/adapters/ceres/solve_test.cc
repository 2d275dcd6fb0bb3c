// What ceres::Solve observably does, which ozd::Solve must too.

#include <Eigen/Geometry>
#include <cmath>

#include "adapters/ceres/problem_internals.h"
#include "ceres/evaluation_callback.h"
#include "ceres/manifold.h"
#include "ceres/version.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

TEST(Solve, FillsCeresSummary) {
  TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
  double unused = 4.0;
  test.problem.AddParameterBlock(&unused, 1);
  const Summary own = test.Solve();
  const ceres::Solver::Summary& summary = test.summary;
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
  EXPECT_THAT(summary.message, HasSubstr("O-ZD"));
  EXPECT_DOUBLE_EQ(summary.initial_cost, 12.1);
  EXPECT_LT(summary.final_cost, 1e-20);
  EXPECT_EQ(summary.num_residual_evaluations,
            static_cast<int>(test.log.size()));
  EXPECT_EQ(summary.num_jacobian_evaluations, 0);
  EXPECT_EQ(summary.num_successful_steps + summary.num_unsuccessful_steps,
            own.num_iterations + 1);
  EXPECT_EQ(summary.num_parameters, 3);
  EXPECT_EQ(summary.num_parameters_reduced, 2);
  EXPECT_THAT(summary.FullReport(), ::testing::Not(HasSubstr("-1")));
}

TEST(Solve, AGlobalSearchSetsCeresIterationLimitAside) {
  TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
  test.ceres_options.max_num_iterations = 2;
  Options options = WithBudget(500);
  options.search_scope = SearchScope::GLOBAL;
  const Summary own = test.Solve(options);
  EXPECT_GT(own.num_iterations, 2);
  EXPECT_THAT(own.message, HasSubstr("max_num_evaluations = 500"));
}

TEST(Solve, PrintsOnlyWhenAsked) {
  const auto printed = [](bool to_stdout, ceres::LoggingType logging) {
    TestProblem test(Point({-1.2, 1.0}), [](const Vector& x) {
      return x[0] > 1.01 ? Point({kNaN, 0}) : RosenbrockResiduals(x);
    });
    test.ceres_options.minimizer_progress_to_stdout = to_stdout;
    test.ceres_options.logging_type = logging;
    ::testing::internal::CaptureStdout();
    ::testing::internal::CaptureStderr();
    test.Solve();
    return ::testing::internal::GetCapturedStderr() +
           ::testing::internal::GetCapturedStdout();
  };
  EXPECT_THAT(
      printed(true, ceres::PER_MINIMIZER_ITERATION),
      AllOf(HasSubstr("cost_change"), HasSubstr("   0   1.210000e+01")));
  EXPECT_EQ(printed(false, ceres::PER_MINIMIZER_ITERATION), "");
  EXPECT_EQ(printed(true, ceres::SILENT), "");
}

TEST(Solve, ALimitOfZeroReportsTheProjectedStart) {
  for (const std::string limit :
       {"max_num_iterations", "max_solver_time_in_seconds"}) {
    TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
    test.Bound(0, 0.0, 2.0);
    test.ceres_options.max_num_iterations =
        limit == "max_num_iterations" ? 0 : 50;
    test.ceres_options.max_solver_time_in_seconds =
        limit == "max_num_iterations" ? 1e9 : 0.0;
    EXPECT_EQ(test.Solve().num_evaluations, 1);
    EXPECT_EQ(test.summary.iterations.size(), 1U);
    EXPECT_EQ(test.x, Point({0.0, 1.0}));
    EXPECT_THAT(test.summary.message, HasSubstr(limit + " = 0"));
  }
}

TEST(Solve, LooserTolerancesStopSoonerAndOptionsOverrideCeres) {
  const auto count = [](const Options& options) {
    TestProblem test(Point({3.0, 3.0}), [](const Vector& x) {
      return Point({x.squaredNorm() + 1.0, x[0] - 1.0, std::exp(x[1])});
    });
    test.ceres_options.max_num_iterations = 1000;
    test.ceres_options.function_tolerance =
        test.ceres_options.gradient_tolerance =
            test.ceres_options.parameter_tolerance = 1e-15;
    const Summary summary = test.Solve(options);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    return summary.num_evaluations;
  };
  for (const auto tolerance :
       {&Options::function_tolerance, &Options::gradient_tolerance,
        &Options::parameter_tolerance}) {
    Options loose;
    loose.*tolerance = 1e-2;
    EXPECT_LT(count(loose), count({}));
  }
}

TEST(Solve, BadInputFailsAndTouchesNothing) {
  const std::vector<
      std::pair<std::function<void(TestProblem*, Options*)>, std::string>>
      cases = {{[](auto* t, auto*) { t->ceres_options.num_threads = 0; },
                "num_threads"},
               {[](auto*, auto* o) { o->max_num_evaluations = -3; },
                "max_num_evaluations = -3"},
               {[](auto*, auto* o) {
                  o->scales = Point({1, 1});
                },
                "scales.size() = 2"},
               {[](auto* t, auto*) { t->x[1] = kNaN; },
                "entry 1 of parameter block 0 of residual block 0 = nan"},
               {[](auto* t, auto*) { t->Bound(0, 2.0, 1.0); }, "[2, 1]"},
               {[](auto* t, auto*) {
                  t->Bound(0, 0.0, 1.0),
                      t->problem.SetParameterBlockConstant(t->x.data());
                },
                "constant block"},
               {[](auto* t, auto*) {
                  t->Add([](const Vector&) { return Point({1e200}); });
                },
                "at the start"}};
  for (const auto& [spoil, expected] : cases) {
    TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
    Options options;
    spoil(&test, &options);
    const Vector start = test.x;
    test.Solve(options);
    EXPECT_EQ(test.summary.termination_type, ceres::FAILURE);
    EXPECT_THAT(test.summary.message,
                AllOf(HasSubstr("O-ZD"), HasSubstr(expected)));
    EXPECT_TRUE(SameBits(test.x, start));
  }
  EXPECT_THAT(ozd::Solve({}, nullptr, nullptr).message,
              HasSubstr("problem = null"));
}

TEST(Solve, NothingToOptimizeConverges) {
  ceres::Problem empty;
  EXPECT_EQ(ozd::Solve({}, &empty, nullptr).termination_type,
            TerminationType::CONVERGENCE);
  TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
  test.problem.SetParameterBlockConstant(test.x.data());
  test.Solve();
  EXPECT_EQ(test.summary.termination_type, ceres::CONVERGENCE);
  EXPECT_DOUBLE_EQ(test.summary.final_cost, 12.1);
  EXPECT_TRUE(test.summary.iterations.empty());
}

TEST(Solve, CeresOwnAlgorithmOptionsChangeNothing) {
  TestProblem plain(Point({-1.2, 1.0}), RosenbrockResiduals);
  TestProblem fussy(Point({-1.2, 1.0}), RosenbrockResiduals);
  fussy.ceres_options.minimizer_type = ceres::LINE_SEARCH;
  fussy.ceres_options.check_gradients =
      fussy.ceres_options.use_inner_iterations = true;
  for (TestProblem* test : {&plain, &fussy}) {
    test->Bound(0, -2.0, 0.5);
    test->Solve();
  }
  EXPECT_EQ(plain.x[0], 0.5);
  EXPECT_TRUE(SameBits(plain.x, fussy.x));
}

TEST(Solve, EveryLossEndsAtAStationaryPointOfTheRobustCost) {
  const std::vector<std::function<ceres::LossFunction*()>> losses = {
      [] { return new ceres::HuberLoss(0.5); },
      [] { return new ceres::SoftLOneLoss(0.5); },
      [] { return new ceres::CauchyLoss(0.5); },
      [] { return new ceres::ArctanLoss(1.0); },
      [] { return new ceres::TolerantLoss(0.2, 0.1); },
      [] { return new ceres::TukeyLoss(3.0); },
      [] { return new ceres::ScaledLoss(nullptr, 3.0, ceres::TAKE_OWNERSHIP); },
      [] {
        return new ceres::ComposedLoss(
            new ceres::HuberLoss(1.0), ceres::TAKE_OWNERSHIP,
            new ceres::CauchyLoss(2.0), ceres::TAKE_OWNERSHIP);
      }};
  for (size_t i = 0; i < losses.size(); ++i) {
    TestProblem test(Point({0.0, 0.0}),
                     [](const Vector& x) -> Vector { return 0.01 * x; });
    for (int k = 0; k < 12; ++k) {
      const double y =
          0.2 * k + 1.0 + 0.3 * std::sin(5.0 * k) + (k == 4 ? 8.0 : 0.0);
      test.Add([k, y](const Vector& x) { return Point({x[0] * k + x[1] - y}); },
               losses[i]());
    }
    test.Solve();
    EXPECT_EQ(test.summary.termination_type, ceres::CONVERGENCE) << i;
    internal::Random random(1);
    const Vector solution = test.x;
    for (int probe = 0; probe < 20; ++probe) {
      test.x.noalias() = solution + 0.01 * random.NormalVector(2);
      EXPECT_GT(CeresCost(&test.problem),
                test.summary.final_cost * (1.0 - 1e-6))
          << i;
    }
  }
}

TEST(Solve, FitsInTheL1NormExactlyAmongSmoothTerms) {
  internal::Random random(3);
  for (const int size : {3, 18}) {
    Matrix a(4 * size, size);
    random.FillNormal(a);
    const Vector truth = random.NormalVector(size);
    Vector b = a * truth;
    b(Eigen::seq(0, Eigen::indexing::last, 9)).array() += 10.0;
    TestProblem test(Vector::Zero(size), [&](const Vector& x) -> Vector {
      return (a * x - b).cwiseAbs().cwiseSqrt();
    });
    test.Add([](const Vector& x) -> Vector { return 0.1 * x; });
    EXPECT_LT(test.Solve().num_evaluations, 40 * (size + 1));
    EXPECT_LT((test.x - truth).norm(), 1e-5);
  }
}

TEST(Solve, AveragesNoisyResiduals) {
  internal::Random noise(1);
  TestProblem test(Point({-1.2, 1.0}), [&](const Vector& x) -> Vector {
    return RosenbrockResiduals(x) + 0.05 * noise.NormalVector(2);
  });
  test.Solve();
  EXPECT_LT(RosenbrockResiduals(test.x).norm(), 0.03);
}

Vector RotationError(const Vector& q) {
  const Eigen::Quaterniond truth(
      Eigen::AngleAxisd(2.0, Eigen::Vector3d(0.6, 0.0, 0.8)));
  return (Eigen::Quaterniond(q[0], q[1], q[2], q[3]).toRotationMatrix() -
          truth.toRotationMatrix())
      .reshaped();
}

void ExpectSolvedOnTheSphere(TestProblem* test, const Options& options = {}) {
  EXPECT_LT(test->Solve(options).final_cost, 1e-10);
  EXPECT_EQ(test->summary.num_effective_parameters_reduced, 3);
  for (const Vector& q : test->log) {
    ASSERT_NEAR(q.norm(), 1.0, 1e-12);
  }
}

TEST(Solve, ProbesInTheTangentSpaceWithEitherMethod) {
  for (const Method method : {Method::AUTOMATIC, Method::PAPER}) {
    TestProblem test(Point({1, 0, 0, 0}), RotationError);
    test.problem.SetManifold(test.x.data(), new ceres::QuaternionManifold);
    Options options;
    options.method = method;
    options.paper.step_size = Schedule::Constant(0.1);
    ExpectSolvedOnTheSphere(&test, options);
  }
}

#if CERES_VERSION_MAJOR == 2 && CERES_VERSION_MINOR == 1
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
TEST(Solve, TakesALocalParameterization) {
  TestProblem test(Point({1, 0, 0, 0}), RotationError);
  test.problem.SetParameterization(test.x.data(),
                                   new ceres::QuaternionParameterization);
  ExpectSolvedOnTheSphere(&test);
}
#pragma GCC diagnostic pop
#endif

TEST(Solve, BoundsWorkThroughASubsetManifold) {
  TestProblem test(Point({3.0, 7.0, 3.0, 3.0}), [](const Vector& x) {
    return Point({x[0] + x[2], x[0] - 1.0, x[1], x[3]});
  });
  test.problem.SetManifold(test.x.data(), new ceres::SubsetManifold(4, {1}));
  test.Bound(2, 2.0, 5.0);
  test.Bound(3, 3.0, 3.0);
  test.Solve();
  EXPECT_LT((test.x - Point({-0.5, 7.0, 2.0, 3.0})).norm(), 1e-6);
}

TEST(Solve, UserMemoryChangesDuringTheRunOnlyIfAsked) {
  for (const bool updates : {false, true}) {
    TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
    LambdaCallback check([&](const ceres::IterationSummary& it) {
      // As in Ceres, the cost of a step that fails is not that of the state.
      const double cost = 0.5 * RosenbrockResiduals(test.x).squaredNorm();
      if (updates && !it.step_is_successful) {
        EXPECT_LT(cost, it.cost);
      } else {
        EXPECT_DOUBLE_EQ(cost, updates ? it.cost : 12.1);
      }
      return ceres::SOLVER_CONTINUE;
    });
    test.ceres_options.callbacks = {&check};
    test.ceres_options.update_state_every_iteration = updates;
    EXPECT_GT(test.Solve().num_iterations, 2);
  }
}

// Computes, from the user's memory, what the cost functions only copy.
struct Precomputation final : ceres::EvaluationCallback {
  void PrepareForEvaluation(bool evaluate_jacobians, bool is_new) override {
    EXPECT_TRUE(is_new && !evaluate_jacobians);
    residuals = x.array().exp() - 2.0;
    ++num_calls;
  }

  Vector x;
  Vector residuals;
  int num_calls = 0;
};

TEST(Solve, AnEvaluationCallbackSeesEveryPointAndRulesOutConcurrency) {
  EXPECT_EQ(internal::OptionsOf(ceres::Problem()).evaluation_callback, nullptr);
  for (const int size : {3, 60}) {  // Dense, and sparse.
    Precomputation shared;
    shared.x = Vector::LinSpaced(size, -1.0, 2.0);
    ceres::Problem::Options problem_options;
    problem_options.evaluation_callback = &shared;
    ceres::Problem problem(problem_options);
    ASSERT_EQ(internal::OptionsOf(problem).evaluation_callback, &shared);
    for (int i = 0; i < size; ++i) {
      problem.AddResidualBlock(
          new LambdaCost(1, {1},
                         [&shared, i](double const* const*, double* r) {
                           return *r = shared.residuals[i], true;
                         }),
          nullptr, &shared.x[i]);
    }
    Options options;
    options.num_concurrent_evaluations = 4;
    ceres::Solver::Summary summary;
    EXPECT_EQ(ozd::Solve({}, &problem, &summary, options).num_evaluations,
              summary.num_residual_evaluations);
    EXPECT_EQ(shared.num_calls, summary.num_residual_evaluations);
    EXPECT_LT((shared.x.array() - std::log(2.0)).abs().maxCoeff(), 1e-7);
    EXPECT_THAT(summary.message, HasSubstr("EvaluationCallback"));
  }
}

TEST(ProblemInternals, GivesTheOrderInWhichBlocksWereAdded) {
  Vector x = Vector::Zero(4);
  ceres::Problem problem;
  for (const int i : {2, 0, 3, 1}) {
    problem.AddParameterBlock(&x[i], 1);
  }
  const ceres::ResidualBlockId id = problem.AddResidualBlock(
      new LambdaCost(1, {1, 1}, {}), nullptr, &x[1], &x[2]);
  EXPECT_EQ(internal::PlaceOfArgument(problem, id, 0, &x[1]), 3);
  EXPECT_EQ(internal::PlaceOfArgument(problem, id, 1, &x[2]), 0);
  EXPECT_EQ(internal::PlaceOfArgument(problem, id, 1, &x[1]), std::nullopt);
}

TEST(Solve, AnIdleParameterStaysWithinAThousandSizesUnlessTheWholeCostIsFlat) {
  for (const double idle : {0.0, 1e-3, 1.0, -50.0, 1e6}) {
    for (const double step : {0.0, 0.1}) {
      double furthest = 0.0;
      const auto residuals = [&](const Vector& x) {
        furthest = std::max(furthest, std::abs(x[1] - idle));
        return Point(
            {(step > 0.0 ? step * std::floor(x[0] / step) : x[0]) - 3.0, 1.0});
      };
      TestProblem test(Point({0.5, idle}), residuals);
      EXPECT_NEAR(test.Solve().final_cost, 0.5, 1e-5);
      Vector x = Point({0.5, idle});
      Minimize([&](const Vector& at) { return residuals(at).squaredNorm(); },
               &x);
      EXPECT_LE(furthest, 1e3 * std::max(std::abs(idle), 1.0))
          << idle << " " << step;
    }
  }
  TestProblem flat(Point({0.5, 0.5}), [](const Vector& x) {
    return Point({std::floor(x[0] / 1e6) - 3.0});
  });
  EXPECT_EQ(flat.Solve().final_cost, 0.0);
}

TEST(Solve, ResumesFromAJournalUnlessTheProblemDiffers) {
  const Scratch scratch;
  Options options;
  options.journal = scratch / "journal";
  TestProblem first(Point({-1.2, 1.0}), RosenbrockResiduals);
  TestProblem again(Point({-1.2, 1.0}), RosenbrockResiduals);
  first.Solve(options);
  again.Solve(options);
  EXPECT_EQ(again.log.size(), 1U);  // The last pass.
  EXPECT_TRUE(SameBits(first.x, again.x));

  TestProblem other(Point({-1.2, 1.0}),
                    [](const Vector& x) { return Point({x[0]}); });
  other.Add([](const Vector& x) { return Point({x[1]}); });
  EXPECT_THAT(other.Solve(options).message, HasSubstr("another problem"));
}

TEST(Solver, WorksThroughCeresBaseClass) {
  TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
  ozd::Solver solver(WithBudget(12));
  static_cast<ceres::Solver&>(solver).Solve({}, &test.problem, &test.summary);
  EXPECT_EQ(solver.summary().num_evaluations, 12);
}

}  // namespace
}  // namespace ozd::testing
