// What a Ceres program can observe beyond its answer, with both solvers.

#include <array>

#include "ceres/autodiff_manifold.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/faulty_cost.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using Eigen::Vector3d;
using std::floor;
using std::sqrt;

ceres::CostFunction* Valley() {
  return Automatic(2, {2}, [](auto x, auto* r) {
    r[0] = 10.0 * (x[0][1] - x[0][0] * x[0][0]), r[1] = 1.0 - x[0][0];
  });
}

TEST(IterationSummary, EachFieldIsCeresOwnOnSmoothResiduals) {
  for (int variant = 0; variant < 3; ++variant) {
    std::array<ceres::Solver::Summary, 2> runs;
    for (ceres::Solver::Summary& summary : runs) {
      Vector x = Point({-1.2, 1.0, 3.0});
      ceres::Problem problem;
      problem.AddResidualBlock(Valley(), nullptr, x.data());
      problem.AddResidualBlock(
          Automatic(1, {1}, [](auto at, auto* r) { *r = at[0][0]; }), nullptr,
          &x[2]);
      problem.SetParameterBlockConstant(&x[2]);
      ceres::Solver::Options options;
      options.max_num_iterations = variant == 1 ? 4 : 8;
      options.use_nonmonotonic_steps = variant == 1;
      options.initial_trust_region_radius = variant == 2 ? 10.0 : 1e4;
      &summary == runs.data() ? ceres::Solve(options, &problem, &summary)
                              : void(ozd::Solve(options, &problem, &summary));
    }
    ASSERT_EQ(runs[1].iterations.size(), runs[0].iterations.size());
    bool has_moved = false;
    for (size_t i = 0; i < runs[0].iterations.size(); ++i) {
      using It = ceres::IterationSummary;
      It theirs = runs[0].iterations[i];
      const It& ours = runs[1].iterations[i];
      // Ceres 2.2 leaves it 0 until a step has succeeded.
      if (CERES_VERSION_MINOR > 1 && !has_moved) {
        theirs.step_norm = ours.step_norm;
      }
      has_moved = has_moved || (i > 0 && theirs.step_is_successful);
      SCOPED_TRACE(::testing::Message()
                   << "variant " << variant << ", iteration " << i);
      for (const auto field :
           {&It::cost, &It::cost_change, &It::gradient_norm,
            &It::gradient_max_norm, &It::step_norm, &It::relative_decrease,
            &It::trust_region_radius, &It::eta, &It::step_size}) {
        EXPECT_NEAR(ours.*field, theirs.*field, 1e-3 * std::abs(theirs.*field));
      }
      for (const auto field : {&It::step_is_valid, &It::step_is_successful,
                               &It::step_is_nonmonotonic}) {
        EXPECT_EQ(ours.*field, theirs.*field);
      }
      EXPECT_EQ(ours.linear_solver_iterations, theirs.linear_solver_iterations);
    }
  }
}

TEST(IterationSummary, NoTestForSmallnessStopsARunAtItsStart) {
  using It = ceres::IterationSummary;
  const std::vector<std::function<bool(const It&)>> tests = {
      [](const It& it) { return it.gradient_max_norm < 1e-7; },
      [](const It& it) { return it.iteration > 0 && it.step_norm < 1e-9; },
      [](const It& it) {
        return it.iteration > 0 && std::abs(it.cost_change) < 1e-13;
      }};
  for (const auto& is_small : tests) {
    LambdaCallback callback([&](const It& it) {
      return is_small(it) ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                          : ceres::SOLVER_CONTINUE;
    });
    for (const double quantum : {1e-300, 1e-4}) {
      TestProblem test(Point({-1.2, 1.0}), [=](const Vector& x) -> Vector {
        return quantum * (RosenbrockResiduals(x) / quantum).array().round();
      });
      test.ceres_options.callbacks = {&callback};
      test.Solve();
      EXPECT_LT(Rosenbrock(test.x), 1e-5) << quantum;
    }
    const ceres::GradientProblem problem(
        Owned(new LambdaFunction(2, [](const double* x, double* cost, double*) {
          return *cost = Rosenbrock(Vector::Map(x, 2)), true;
        })));
    ceres::GradientProblemSolver::Options options;
    options.callbacks = {&callback};
    ceres::GradientProblemSolver::Summary summary;
    Vector x = Point({-1.2, 1.0});
    ozd::Solve(options, problem, x.data(), &summary);
    EXPECT_LT(Rosenbrock(x), 1e-5);
    EXPECT_NEAR(summary.iterations[0].gradient_max_norm, 215.6, 0.01);
  }
}

TEST(Wrappers, DeleteASharedCostFunctionOnceAndLast) {
  const auto alive = std::make_shared<int>();
  auto* const cost =
      new LambdaCost(1, {1}, [alive](double const* const* x, double* r) {
        return *r = x[0][0] - 1.0, true;
      });
  auto last = std::make_unique<SurrogateCostFunction>(cost);
  {
    Vector x = Vector::Zero(3);
    ceres::Problem problem;
    problem.AddResidualBlock(new InequalityConstraint(cost), nullptr, x.data());
    problem.AddResidualBlock(
        new EqualityConstraint(new SurrogateCostFunction(cost)), nullptr,
        &x[1]);
    problem.AddResidualBlock(
        new SurrogateCostFunction(cost, ceres::DO_NOT_TAKE_OWNERSHIP), nullptr,
        &x[2]);
  }
  EXPECT_EQ(alive.use_count(), 2);
  last.reset();
  EXPECT_EQ(alive.use_count(), 1);
}

TEST(Wrappers, TheSurrogateFollowsAManifoldThatItIsGiven) {
  Vector q = Point({1.0, 0.0, 0.0, 0.0});
  auto* const manifold = new PaddedQuaternion;
  ceres::Problem problem;
  problem.AddParameterBlock(q.data(), 4, manifold);
  for (const int i : {0, 1}) {
    auto* const cost = new SurrogateCostFunction(
        Turning(Vector3d::Unit(i), Vector3d::Unit(i + 1)));
    cost->SetManifold(0, manifold);
    EXPECT_THROW(cost->SetManifold(1, manifold), std::invalid_argument);
    problem.AddResidualBlock(cost, nullptr, q.data());
  }
  ceres::Solver::Summary summary;
  ceres::Solve({}, &problem, &summary);
  EXPECT_LT((q.array() - 0.5).abs().maxCoeff(), 1e-6);
}

struct Prepared final : ceres::EvaluationCallback {
  void PrepareForEvaluation(bool /*evaluate_jacobians*/,
                            bool /*is_new*/) override {
    value = 1e7 * x - 3.0;
    furthest = std::max(furthest, std::abs(x));
  }

  ceres::Problem MakeProblem() {
    ceres::Problem::Options options;
    options.evaluation_callback = this;
    ceres::Problem problem(options);
    problem.AddResidualBlock(
        new SurrogateCostFunction(new LambdaCost(2, {1},
                                                 [this](auto, double* r) {
                                                   return r[0] = value,
                                                          r[1] = 0.5, true;
                                                 })),
        nullptr, &x);
    return problem;
  }

  double x = 1e-7;
  double value = 0.0;
  double furthest = 0.0;
};

TEST(Wrappers, ALookUpIsCalledOnlyNearItsPoint) {
  struct LookUp {
    bool operator()(const double* x, double* r) const {
      EXPECT_GT(std::abs(*x), 1e-100);
      return *r = static_cast<double>(std::lround(*x)) - 7.0, true;
    }
  };
  double x = 3.0;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new NumericDiffCostFunction<LookUp, ceres::CENTRAL, 1, 1>(new LookUp),
      nullptr, &x);
  ceres::Solver::Summary summary;
  ozd::Solve({}, &problem, &summary);
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
  EXPECT_EQ(std::lround(x), 7);

  // Every probe of the surrogate gives the same value here.
  auto* const narrow =
      new NumericDiffCostFunction<LookUp, ceres::CENTRAL, 1, 1>(new LookUp);
  narrow->SetRadius(1e-3);
  double y = 3.0;
  problem.AddResidualBlock(narrow, nullptr, &y);
  x = 10.0;
  ceres::Solve({}, &problem, &summary);
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
  EXPECT_EQ(std::lround(x), 7);
}

TEST(CovarianceBesideCeres, ProbesNearASmallParameterAndLeavesTheCacheThere) {
  Prepared cache;
  ceres::Problem problem = cache.MakeProblem();
  Covariance covariance({});
  ASSERT_TRUE(covariance.Compute({&cache.x}, &problem));
  EXPECT_LT(cache.furthest, 1e-6);
  EXPECT_DOUBLE_EQ(cache.value, -2.0);
}

// Linear terms of any rank and count, some with losses or only constant blocks.
TEST(CovarianceBesideCeres, TakesEachBranchAsCeresDoes) {
  internal::Random random(1);
  int num_accepted = 0;
  for (int trial = 0; trial < 150; ++trial) {
    Vector x = random.NormalVector(4);
    ceres::Problem problem;
    const bool has_gauge = random() % 2 == 0;
    for (int count = 1 + static_cast<int>(random() % 3); count > 0; --count) {
      const Vector a = random.NormalVector(6);
      ceres::LossFunction* const loss =
          random() % 3 == 0 ? nullptr
          : random() % 2 == 0
              ? static_cast<ceres::LossFunction*>(new ceres::CauchyLoss(1.0))
              : new ceres::TolerantLoss(1.0, 1.0);
      problem.AddResidualBlock(
          Automatic(2, {2, 1},
                    [=](auto at, auto* r) {
                      for (int i = 0; i < 2; ++i) {
                        r[i] = a[i] * at[0][0] + a[2 + i] * at[0][1] +
                               a[has_gauge ? 2 + i : 4 + i] * at[1][0];
                      }
                    }),
          loss, x.data(), &x[2]);
    }
    if (random() % 2 == 0) {
      problem.AddResidualBlock(
          Automatic(1, {1}, [](auto at, auto* r) { *r = at[0][0]; }), nullptr,
          &x[3]);
      problem.SetParameterBlockConstant(&x[3]);
    }
    ceres::Covariance::Options options;
    options.algorithm_type =
        random() % 4 == 0 ? ceres::SPARSE_QR : ceres::DENSE_SVD;
    options.null_space_rank = static_cast<int>(random() % 3) - 1;
    options.apply_loss_function = random() % 4 != 0;
    ceres::Covariance theirs(options);
    Covariance ours(options);
    const std::vector<const double*> blocks = {x.data(), &x[2]};
    ::testing::internal::CaptureStderr();
    const bool ok = theirs.Compute(blocks, &problem);
    const bool our_ok = ours.Compute(blocks, &problem);
    ::testing::internal::GetCapturedStderr();
    ASSERT_EQ(our_ok, ok) << trial << ": " << ours.message();
    if (Eigen::Matrix3d expected, found; ok) {
      ++num_accepted;
      theirs.GetCovarianceMatrix(blocks, expected.data());
      ours.GetCovarianceMatrix(blocks, found.data());
      EXPECT_TRUE(found.isApprox(expected, 1e-5)) << trial;
    }
  }
  EXPECT_GT(num_accepted, 75);
}

TEST(CovarianceBesideCeres, LiftsByAPaddedPlusJacobianIfItMayAsk) {
  Vector q = Point({0.8, 0.2, -0.4, 0.4});
  ceres::Problem problem;
  for (const int i : {0, 1}) {
    problem.AddResidualBlock(
        new Spoiled(Turning((1.0 + i) * Vector3d::Unit(i), Vector3d::Zero()), 0,
                    PaddedQuaternion::Pad),
        nullptr, q.data());
  }
  problem.SetManifold(q.data(), new PaddedQuaternion);
  Options own;
  own.derivatives = Derivatives::CHECKED;
  ceres::Covariance theirs({});
  Covariance ours({}, own);
  const std::vector<const double*> blocks = {q.data()};
  ASSERT_TRUE(theirs.Compute(blocks, &problem) &&
              ours.Compute(blocks, &problem));
  Eigen::Matrix4d expected;
  Eigen::Matrix4d found;
  theirs.GetCovarianceBlock(q.data(), q.data(), expected.data());
  ours.GetCovarianceBlock(q.data(), q.data(), found.data());
  EXPECT_TRUE(found.isApprox(expected, 1e-6));
}

TEST(SubsetManifold, IsFlatBesideAValueOfAnySize) {
  for (const double size : {3e13, 1e18, 1e40}) {
    Vector x = Point({size, 1.0, 5.0});
    ceres::Problem problem;
    problem.AddResidualBlock(Automatic(2, {3},
                                       [=](auto at, auto* r) {
                                         r[0] = at[0][0] / size - 2.0,
                                         r[1] = at[0][1] - 3.0;
                                       }),
                             nullptr, x.data());
    problem.SetManifold(x.data(), new ceres::SubsetManifold(3, {2}));
    ceres::Solver::Summary summary;
    ozd::Solve({}, &problem, &summary);
    EXPECT_NEAR(x[0] / size, 2.0, 1e-6);
    Covariance covariance({});
    Eigen::Matrix3d matrix;
    ASSERT_TRUE(covariance.Compute({x.data()}, &problem));
    covariance.GetCovarianceBlock(x.data(), x.data(), matrix.data());
    EXPECT_NEAR(matrix(0, 0) / (size * size), 1.0, 1e-6);
  }
}

// q = exp(w) q and t = exp(w) t + v, which turns about the origin.
struct AboutTheOrigin {
  template <typename T>
  bool Plus(const T* x, const T* delta, T* result) const {
    std::array<T, 4> turn;
    ceres::AngleAxisToQuaternion(delta, turn.data());
    ceres::QuaternionProduct(turn.data(), x, result);
    ceres::UnitQuaternionRotatePoint(turn.data(), x + 4, result + 4);
    for (int i = 0; i < 3; ++i) {
      result[4 + i] += delta[3 + i];
    }
    return true;
  }
  template <typename T>
  bool Minus(const T* /*y*/, const T* /*x*/, T* /*delta*/) const {
    return false;
  }
};

TEST(FarPose, EndsWhereCeresDoes) {
  for (int seed = 1; seed <= 12; ++seed) {
    const Vector3d place =
        std::pow(10.0, 3.0 + 0.5 * (seed % 4)) * Vector3d(0.6, 0.8, 0.01);
    std::array<ceres::Solver::Summary, 2> runs;
    for (ceres::Solver::Summary& summary : runs) {
      internal::Random random(seed);
      Vector pose(7);
      const Vector3d turn = 0.005 * random.NormalVector(3).normalized();
      ceres::AngleAxisToQuaternion(turn.data(), pose.data());
      pose.tail(3) = place + 0.05 * random.NormalVector(3).normalized();
      ceres::Problem problem;
      for (int i = 0; i < 300; ++i) {
        const Vector3d point = 15.0 * (random.UniformVector(3).array() - 0.5);
        const Vector3d normal = random.NormalVector(3).normalized();
        const Vector3d target = place + point + 0.02 * random.NormalVector(3);
        // The distance to a plane, or to a line.
        problem.AddResidualBlock(
            Automatic(1, {7},
                      [=](auto x, auto* r) {
                        using T = std::decay_t<decltype(*r)>;
                        const auto local = point.cast<T>().eval();
                        Eigen::Vector3<T> miss;
                        ceres::UnitQuaternionRotatePoint(x[0], local.data(),
                                                         miss.data());
                        miss += Eigen::Vector3<T>(x[0] + 4) - target.cast<T>();
                        const T along = miss.dot(normal.cast<T>());
                        *r = i < 240 ? along
                                     : sqrt(miss.squaredNorm() - along * along);
                      }),
            nullptr, pose.data());
      }
      problem.SetManifold(pose.data(),
                          new ceres::AutoDiffManifold<AboutTheOrigin, 7, 6>);
      &summary == runs.data() ? ceres::Solve({}, &problem, &summary)
                              : void(ozd::Solve({}, &problem, &summary));
    }
    EXPECT_LT(runs[1].final_cost, 1.002 * runs[0].final_cost) << seed;
  }
}

TEST(FewRoughTerms, TheMessageNamesTheirTypeAndTheCure) {
  for (const bool is_noisy : {false, true}) {
    internal::Random random(1);
    Vector x = Vector::Constant(60, 0.3);
    ceres::Problem problem;
    for (int i = 0; i < x.size(); ++i) {
      problem.AddResidualBlock(
          Automatic(1, {1}, [](auto at, auto* r) { *r = at[0][0] - 2.0; }),
          nullptr, &x[i]);
      if (i % 20 == 0) {
        problem.AddResidualBlock(
            new LambdaCost(1, {1},
                           [&](double const* const* at, double* r) {
                             return *r = is_noisy
                                             ? at[0][0] + 1e-3 * random.Normal()
                                             : 0.1 * floor(10.0 * at[0][0]) +
                                                   0.05,
                                    true;
                           }),
            nullptr, &x[i]);
      }
    }
    ceres::Solver::Summary summary;
    ozd::Solve({}, &problem, &summary);
    EXPECT_THAT(summary.message,
                AllOf(HasSubstr(": ozd::testing::LambdaCost (3 terms)."),
                      HasSubstr("Derivatives::CHECKED")));
  }
}

}  // namespace
}  // namespace ozd::testing
