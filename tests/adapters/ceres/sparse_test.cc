#include <array>
#include <cmath>

#include "ceres/ordered_groups.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/bundle_scene.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

constexpr int kCameras = 10;
constexpr int kPoints = 100;

double OptimalCost() {
  BundleScene scene(kCameras, kPoints);
  ceres::Problem problem = scene.MakeProblem();
  ceres::Solver::Summary summary;
  ceres::Solve(BundleScene::SolverOptions(), &problem, &summary);
  return summary.final_cost;
}

TEST(Sparse, MatchesCeresWithEachLinearSolverAndNeverGoesDense) {
  const double optimal = OptimalCost();
  for (const auto& [given, used] :
       {std::pair{ceres::SPARSE_SCHUR, ceres::SPARSE_SCHUR},
        {ceres::DENSE_SCHUR, ceres::DENSE_SCHUR},
        {ceres::ITERATIVE_SCHUR, ceres::ITERATIVE_SCHUR},
        {ceres::DENSE_QR, ceres::SPARSE_NORMAL_CHOLESKY}}) {
    BundleScene scene(kCameras, kPoints);
    ceres::Problem problem = scene.MakeProblem();
    ceres::Solver::Options options;
    options.linear_solver_type = given;
    ceres::Solver::Summary summary;
    ozd::Solve(options, &problem, &summary);
    EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
    EXPECT_EQ(summary.linear_solver_type_used, used);
    EXPECT_LT(summary.final_cost, 1.001 * optimal);
    EXPECT_NEAR(summary.final_cost / scene.CleanCost(), 1.0, 1e-12);
  }
}

TEST(Sparse, FollowsTheUsersOrderingAndReportsABadOne) {
  BundleScene scene(kCameras, kPoints);
  ceres::Problem problem = scene.MakeProblem();
  ceres::Solver::Options options = BundleScene::SolverOptions();
  options.linear_solver_ordering =
      std::make_shared<ceres::ParameterBlockOrdering>();
  for (Eigen::Vector3d& point : scene.points) {
    options.linear_solver_ordering->AddElementToGroup(point.data(), 0);
  }
  ceres::Solver::Summary summary;
  ozd::Solve(options, &problem, &summary);
  EXPECT_EQ(summary.termination_type, ceres::FAILURE);
  EXPECT_THAT(summary.message, HasSubstr("ordering"));

  for (int c = 0; c < kCameras; ++c) {
    options.linear_solver_ordering->AddElementToGroup(
        scene.rotations[c].coeffs().data(), 1);
    options.linear_solver_ordering->AddElementToGroup(
        scene.translations[c].data(), 2);
  }
  ozd::Solve(options, &problem, &summary);
  EXPECT_EQ(summary.linear_solver_ordering_used,
            (std::vector<int>{kPoints, kCameras - 1, kCameras - 1}));
}

// Valid options, less those on which Ceres 2.1 itself aborts.
ceres::Solver::Options DrawOptions(BundleScene* scene,
                                   const ceres::Problem& problem,
                                   internal::Random* random) {
  const auto pick = [random](auto choices) {
    return *(choices.begin() + (*random)() % choices.size());
  };
  const auto chance = [random] { return random->Uniform() < 0.3; };
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  options.linear_solver_type = pick(
      std::array{ceres::DENSE_QR, ceres::DENSE_NORMAL_CHOLESKY,
                 ceres::SPARSE_NORMAL_CHOLESKY, ceres::DENSE_SCHUR,
                 ceres::SPARSE_SCHUR, ceres::ITERATIVE_SCHUR, ceres::CGNR});
  options.sparse_linear_algebra_library_type =
      pick(std::array{options.sparse_linear_algebra_library_type,
                      ceres::EIGEN_SPARSE, ceres::NO_SPARSE});
  if (options.linear_solver_type == ceres::ITERATIVE_SCHUR) {
    options.preconditioner_type =
        pick(std::array{ceres::IDENTITY, ceres::JACOBI, ceres::SCHUR_JACOBI,
                        ceres::CLUSTER_JACOBI, ceres::CLUSTER_TRIDIAGONAL});
    options.use_explicit_schur_complement = chance();
  } else if (options.linear_solver_type == ceres::CGNR) {
    options.preconditioner_type =
        pick(std::array{ceres::IDENTITY, ceres::JACOBI, ceres::SUBSET});
    std::vector<ceres::ResidualBlockId> ids;
    problem.GetResidualBlocks(&ids);
    options.residual_blocks_for_subset_preconditioner = {ids.begin(),
                                                         ids.end()};
  }
  options.use_mixed_precision_solves =
      chance() &&
      (options.linear_solver_type == ceres::DENSE_NORMAL_CHOLESKY ||
       options.sparse_linear_algebra_library_type == ceres::EIGEN_SPARSE);
  options.max_num_refinement_iterations =
      options.use_mixed_precision_solves ? 2 : 0;
  options.trust_region_strategy_type =
      chance() ? ceres::DOGLEG : ceres::LEVENBERG_MARQUARDT;
  options.dogleg_type =
      chance() ? ceres::SUBSPACE_DOGLEG : ceres::TRADITIONAL_DOGLEG;
  options.initial_trust_region_radius = pick(std::array{1e4, 1e4, 1.0, 1e16});
  options.use_nonmonotonic_steps = chance();
  options.jacobi_scaling = !chance();
  options.dynamic_sparsity =
      chance() && options.linear_solver_type == ceres::SPARSE_NORMAL_CHOLESKY;
  if (!chance()) {
    // The points first, or the first camera, which is constant, or the
    // rotations.
    const std::array<int, 4> groups = pick(std::array<std::array<int, 4>, 4>{
        {{0, 1, 1, 1}, {3, 5, 7, 7}, {1, 2, 2, 0}, {1, 0, 1, 1}}});
    auto ordering = std::make_shared<ceres::ParameterBlockOrdering>();
    for (Eigen::Vector3d& point : scene->points) {
      ordering->AddElementToGroup(point.data(), groups[0]);
    }
    for (size_t c = 0; c < scene->rotations.size(); ++c) {
      ordering->AddElementToGroup(scene->rotations[c].coeffs().data(),
                                  groups[c == 0 ? 3 : 1]);
      ordering->AddElementToGroup(scene->translations[c].data(),
                                  groups[c == 0 ? 3 : 2]);
    }
    options.linear_solver_ordering = ordering;
  }
  return options;
}

TEST(Sparse, SolvesInSilenceWithAnyOptionsThatCeresSolvesWith) {
  int num_solved = 0;
  for (int seed = 1; seed <= 150; ++seed) {
    std::array<ceres::Solver::Summary, 2> summaries;
    for (const bool swapped : {false, true}) {
      internal::Random random(seed);
      BundleScene scene(7, 20);
      ceres::Problem problem = scene.MakeProblem();
      // None of the points, a few, or all.
      for (size_t p = 0; p < std::array<size_t, 4>{0, 0, 3, 20}[seed % 4];
           ++p) {
        problem.SetParameterBlockConstant(scene.points[p].data());
      }
      const ceres::Solver::Options options =
          DrawOptions(&scene, problem, &random);
      ::testing::internal::CaptureStderr();
      if (swapped) {
        ozd::Solve(options, &problem, &summaries[1]);
      } else {
        ceres::Solve(options, &problem, summaries.data());
      }
      const std::string printed = ::testing::internal::GetCapturedStderr();
      EXPECT_TRUE(!swapped || printed.empty()) << seed << printed;
    }
    if (summaries[0].termination_type == ceres::CONVERGENCE) {
      ++num_solved;
      EXPECT_EQ(summaries[1].termination_type, ceres::CONVERGENCE) << seed;
      EXPECT_LT(summaries[1].final_cost, 1.001 * summaries[0].final_cost)
          << seed;
    }
  }
  EXPECT_GT(num_solved, 75);
}

// Enough terms that the probes of a color share one pass over them.
TEST(Sparse, GivesTheSameBitsHoweverTheProbesAreGrouped) {
  const Scratch scratch;
  const auto solve = [](int concurrency, const std::string& journal) {
    BundleScene scene(kCameras, 500);
    ceres::Problem problem = scene.MakeProblem();
    Options options;
    options.max_num_iterations = 2;
    options.num_concurrent_evaluations = concurrency;
    options.journal = journal;
    ozd::Solve(BundleScene::SolverOptions(), &problem, nullptr, options);
    return scene.points;
  };
  const auto serial = solve(1, "");
  EXPECT_EQ(serial, solve(2, ""));
  EXPECT_EQ(serial, solve(1, scratch / "journal"));
  EXPECT_EQ(serial, solve(1, scratch / "journal"));
}

TEST(Sparse, AJacobianCostsTheSameAtAnySize) {
  for (const int num_points : {50, 500}) {
    BundleScene scene(kCameras, num_points);
    ceres::Problem problem = scene.MakeProblem();
    std::vector<std::int64_t> counts;
    Options options;
    options.max_num_iterations = 2;
    options.callback = [&](const Iteration& it) {
      return counts.push_back(it.num_evaluations), CallbackAction::CONTINUE;
    };
    ozd::Solve(BundleScene::SolverOptions(), &problem, nullptr, options);
    EXPECT_EQ(counts.at(2) - counts.at(1), 3 + 3 + 3 + 1);
  }
}

TEST(Sparse, FindsARadiusForRoundedProjections) {
  const double optimal = OptimalCost();
  for (const double quantum : {1e-4, 0.01, 0.25}) {
    BundleScene scene(kCameras, kPoints);
    ceres::Problem problem = scene.MakeProblem({quantum});
    ozd::Solve(BundleScene::SolverOptions(), &problem, nullptr);
    EXPECT_LT(scene.CleanCost(), 1.05 * optimal) << quantum;
  }
}

TEST(Sparse, GivesTheSameBitsOnAnyThreads) {
  const auto solve = [](int num_threads, int concurrency) {
    BundleScene scene(kCameras, kPoints);
    ceres::Problem problem = scene.MakeProblem({0.25});
    ceres::Solver::Options ceres_options = BundleScene::SolverOptions();
    ceres_options.num_threads = num_threads;
    Options options;
    options.num_concurrent_evaluations = concurrency;
    ozd::Solve(ceres_options, &problem, nullptr, options);
    return scene.points;
  };
  EXPECT_EQ(solve(1, 1), solve(2, 1));
  EXPECT_EQ(solve(1, 1), solve(1, 3));
}

TEST(Sparse, TooLittleMemoryFailsBeforeEvaluating) {
  BundleScene scene(kCameras, 2000);
  ceres::Problem problem = scene.MakeProblem();
  Options options;
  options.max_memory_in_megabytes = 2;
  const Summary summary = ozd::Solve({}, &problem, nullptr, options);
  EXPECT_EQ(summary.num_evaluations, 0);
  EXPECT_THAT(summary.message, HasSubstr("max_memory_in_megabytes = 2"));
}

// Many blocks of two parameters, each with its own two residuals.
struct Separable {
  static constexpr int kSize = 60;

  Separable(const Vector& start, const TestProblem::Residuals& residuals)
      : x(start.replicate(1, kSize)) {
    for (auto block : x.colwise()) {
      problem.AddResidualBlock(
          new LambdaCost(2, {2},
                         [residuals](double const* const* at, double* r) {
                           return Vector::Map(r, 2) =
                                      residuals(Vector::Map(at[0], 2)),
                                                 true;
                         }),
          nullptr, block.data());
    }
  }

  double DistanceTo(const Vector& solution) const {
    return (x.colwise() - solution).cwiseAbs().maxCoeff();
  }

  Matrix x;
  ceres::Problem problem;
};

TEST(Sparse, KeepsToBoundsAndSettlesOnThem) {
  for (const double lower : {-2.0, 0.5}) {
    Separable test(Point({-1.2, 1.0}), [&](const Vector& x) {
      EXPECT_TRUE(x[0] >= lower && x[0] <= 0.5);
      return RosenbrockResiduals(x);
    });
    for (auto block : test.x.colwise()) {
      test.problem.SetParameterLowerBound(block.data(), 0, lower);
      test.problem.SetParameterUpperBound(block.data(), 0, 0.5);
    }
    ozd::Solve({}, &test.problem, nullptr);
    EXPECT_LT(test.DistanceTo(Point({0.5, 0.25})), 1e-5);
  }
}

TEST(Sparse, CopesWithHolesNoiseAndRounding) {
  struct Case {
    const char* name;
    Vector start;
    TestProblem::Residuals residuals;
    double accuracy;
  };
  internal::Random noise(1);
  const auto smooth = [](const Vector& x) {
    return Point({std::exp(x[0]) - 2.0, x[0] + x[1] - 3.0});
  };
  for (const Case& test : std::vector<Case>{
           {"start on a hole's edge", Point({0, 0}),
            [&](const Vector& x) {
              return x[0] < 0.0 ? Point({kNaN, 0}) : smooth(x);
            },
            1e-6},
           {"noise", Point({0, 0}),
            [&](const Vector& x) -> Vector {
              return smooth(x) + 1e-3 * noise.NormalVector(2);
            },
            1e-2},
           {"float32", Point({0.3, 1}),
            [&](const Vector& x) -> Vector {
              return smooth(x).cast<float>().cast<double>();
            },
            1e-6},
           {"rounded input", Point({0.3, 1}),
            [&](const Vector& x) {
              return smooth((100.0 * x).array().round() / 100.0);
            },
            2e-2},
           {"start near zero", Point({1e-17, 1e-12}), smooth, 1e-6}}) {
    Separable separable(test.start, test.residuals);
    ozd::Solve({}, &separable.problem, nullptr);
    EXPECT_LT(separable.DistanceTo(Point({std::log(2.0), 3.0 - std::log(2.0)})),
              test.accuracy)
        << test.name;
  }
}

TEST(Sparse, SolvesTheSameProblemInAnyUnitsAndAtAnyOffset) {
  for (const auto& [unit, offset] : {std::pair{1e-9, 0.0},
                                     {1e-6, 0.0},
                                     {1e-3, 0.0},
                                     {1e4, 0.0},
                                     {1.0, 1e5},
                                     {1.0, 5e6}}) {
    for (const bool in_float : {false, true}) {
      Separable test(
          Point({offset + unit, 1000.0}),
          [=, unit = unit, offset = offset](const Vector& x) -> Vector {
            const double time = (x[0] - offset) / unit;
            const Vector model =
                x[1] * Point({std::exp(-1.0 / time), std::exp(-4.0 / time)});
            return (in_float ? model.cast<float>().cast<double>() : model) -
                   2000.0 * Point({std::exp(-1.0 / 3), std::exp(-4.0 / 3)});
          });
      EXPECT_LT(ozd::Solve({}, &test.problem, nullptr).final_cost, 1e-3)
          << unit << " " << offset << " " << in_float;
    }
  }
}

TEST(Sparse, ClimbsStairsOfAnyHeightFromAnyStart) {
  for (const double height : {0.1, 1.0, 10.0, 1000.0}) {
    for (const double start : {0.0, 1e-12, 0.3}) {
      Separable test(Point({start, start}), [=](const Vector& x) -> Vector {
        return (x / height).array().round() - 7.0;
      });
      ozd::Solve({}, &test.problem, nullptr);
      EXPECT_LT(test.DistanceTo(Point({7.0, 7.0}) * height), 1.5 * height)
          << height << " " << start;
    }
  }
}

TEST(Sparse, HonoursEveryBudgetAndPassesOnEveryException) {
  for (int limit = 1; limit <= 40; ++limit) {
    int calls = 0;
    int fatal_call = 0;
    Separable test(Point({-1.2, 1.0}), [&](const Vector& x) {
      if (++calls == fatal_call) {
        throw std::range_error("stop");
      }
      return RosenbrockResiduals(x);
    });
    fatal_call = limit * Separable::kSize;
    EXPECT_THROW(ozd::Solve({}, &test.problem, nullptr), std::range_error);
    EXPECT_EQ(test.DistanceTo(Point({-1.2, 1.0})), 0.0);

    calls = fatal_call = 0;
    const Summary summary =
        ozd::Solve({}, &test.problem, nullptr, WithBudget(limit));
    // Two leave no room for a probe beside the start and the last pass.
    EXPECT_EQ(calls, (limit == 2 ? 1 : limit) * Separable::kSize);
    EXPECT_NEAR(summary.final_cost / CeresCost(&test.problem), 1.0, 1e-12);
  }
}

TEST(Sparse, TakesOneLargeBlock) {
  TestProblem test(Vector::Zero(205), [](const Vector& x) -> Vector {
    return x.array().exp() + 0.1 * x.mean() - 2.0;
  });
  EXPECT_LT(test.Solve().final_cost, 1e-15);
}

}  // namespace
}  // namespace ozd::testing
