#include <atomic>

#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/faulty_cost.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using std::exp;
using std::floor;
using ::testing::Not;

Options Checked(Options options = {}) {
  options.derivatives = Derivatives::CHECKED;
  return options;
}

// Fits level + gain exp(-rate t), with a loss and a bound.
struct Decay {
  using Spoil =
      std::function<ceres::CostFunction*(int i, ceres::CostFunction*)>;

  explicit Decay(const Spoil& spoil = {}, int num_terms = 40) {
    internal::Random random(1);
    for (int i = 0; i < num_terms; ++i) {
      const double t = 4.0 * i / num_terms;
      const double y = 1.0 + 3.0 * exp(-0.7 * t) + 0.01 * random.Normal();
      ceres::CostFunction* const cost =
          Automatic(1, {1, 2}, [=](auto at, auto* r) {
            ++num_calls;
            *r = at[0][0] + at[1][0] * exp(-at[1][1] * t) - y;
          });
      problem.AddResidualBlock(spoil ? spoil(i, cost) : cost,
                               new ceres::HuberLoss(1.0), x.data(),
                               x.data() + 1);
    }
    problem.SetParameterLowerBound(x.data() + 1, 1, 0.1);
    options.logging_type = ceres::SILENT;
  }

  Summary Solve(const Options& own = {}) {
    return ozd::Solve(options, &problem, &summary, Checked(own));
  }

  static Vector Answer(int num_terms = 40) {
    Decay clean({}, num_terms);
    ceres::Solve(clean.options, &clean.problem, &clean.summary);
    return clean.x;
  }

  Vector x = Point({0.0, 1.0, 0.3});
  std::atomic<int> num_calls = 0;
  ceres::Problem problem;
  ceres::Solver::Options options;
  ceres::Solver::Summary summary;
};

ceres::CostFunction* NegateEven(int i, ceres::CostFunction* cost) {
  return i % 2 == 0 ? new Spoiled(cost, 1, Spoiled::Negate) : cost;
}

ceres::CostFunction* NegateLater(int /*i*/, ceres::CostFunction* cost) {
  return new Spoiled(cost, 1, [](const double* x, Spoiled::Jacobian jacobian) {
    jacobian *= x[0] > 1.5 ? -1.0 : 1.0;
  });
}

TEST(CheckedSolve, ACorrectProgramGetsTheBitsOfCeres) {
  Decay theirs;
  ceres::Solve(theirs.options, &theirs.problem, &theirs.summary);
  Decay ours;
  ours.options.check_gradients = true;
  const Summary summary = ours.Solve();
  EXPECT_TRUE(SameBits(ours.x, theirs.x));
  EXPECT_EQ(ours.summary.BriefReport(), theirs.summary.BriefReport());
  EXPECT_EQ(ours.summary.message, theirs.summary.message);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_EQ(summary.final_cost, theirs.summary.final_cost);
  EXPECT_LE(summary.evaluations_by_phase.at("derivative check"), 14);
  EXPECT_NEAR(static_cast<double>(summary.num_evaluations),
              ours.num_calls / 40.0, 2.0);
}

TEST(CheckedSolve, ReplacesTheBadTermsAloneUnderAnyOptions) {
  for (int variant = 0; variant < 5; ++variant) {
    Decay test(NegateEven, 1200);
    ceres::Solver::Options& options = test.options;
    options.num_threads = variant == 1 ? 2 : 1;
    options.use_inner_iterations = variant == 2;
    if (variant == 3) {
      options.linear_solver_type = ceres::DENSE_SCHUR;
      options.linear_solver_ordering =
          std::make_shared<ceres::ParameterBlockOrdering>();
      options.linear_solver_ordering->AddElementToGroup(test.x.data(), 0);
      options.linear_solver_ordering->AddElementToGroup(test.x.data() + 1, 1);
    } else if (variant == 4) {
      std::vector<ceres::ResidualBlockId> ids;
      test.problem.GetResidualBlocks(&ids);
      options.linear_solver_type = ceres::CGNR;
      options.preconditioner_type = ceres::SUBSET;
      options.residual_blocks_for_subset_preconditioner = {ids.begin(),
                                                           ids.end()};
    }
    const Summary summary = test.Solve();
    EXPECT_EQ(test.summary.termination_type, ceres::CONVERGENCE) << variant;
    EXPECT_LT((test.x - Decay::Answer(1200)).norm(), 1e-3) << variant;
    EXPECT_THAT(test.summary.message,
                AllOf(HasSubstr("ozd::testing::Spoiled (600 terms)"),
                      Not(HasSubstr("took over"))));
    EXPECT_THAT(summary.message, HasSubstr("Spoiled"));
  }
}

TEST(CheckedSolve, FindsOneBadTermThatTheFirstSampleMissed) {
  for (const double factor : {-50.0, kNaN}) {
    Decay test(
        [=](int i, ceres::CostFunction* cost) {
          return new Spoiled(cost, 0, [=](auto, Spoiled::Jacobian jacobian) {
            jacobian *= i == 200 ? factor : 1.0;
          });
        },
        300);
    test.Solve();
    EXPECT_LT((test.x - Decay::Answer(300)).norm(), 1e-3);
    EXPECT_THAT(test.summary.message,
                AllOf(HasSubstr("(1 term)"), Not(HasSubstr("took over"))));
  }
}

TEST(CheckedSolve, CatchesALateFaultInWhatLooksLikeOneRun) {
  Decay test(NegateLater);
  std::vector<int> seen;
  LambdaCallback callback([&](const ceres::IterationSummary& it) {
    return seen.push_back(it.iteration), ceres::SOLVER_CONTINUE;
  });
  test.options.callbacks = {&callback};
  const double first_cost = CeresCost(&test.problem);
  const Summary summary = test.Solve();
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_LT((test.x - Decay::Answer()).norm(), 1e-3);
  EXPECT_EQ(summary.initial_cost, first_cost);
  ASSERT_EQ(seen.size(), test.summary.iterations.size());
  for (int i = 0; i < static_cast<int>(seen.size()); ++i) {
    EXPECT_EQ(seen[i], i);
    EXPECT_EQ(test.summary.iterations[i].iteration, i);
  }
}

TEST(CheckedSolve, EveryWayToEndEarlyKeepsItsMeaningInAnyLeg) {
  for (int stop = 0; stop < 14; ++stop) {
    Decay aborted(NegateLater);
    const Vector start = aborted.x;
    Options own;
    own.callback = [&](const Iteration& it) {
      EXPECT_EQ(it.parameters, aborted.x);
      return it.iteration == stop ? CallbackAction::ABORT
                                  : CallbackAction::CONTINUE;
    };
    if (aborted.Solve(own).termination_type != TerminationType::CONVERGENCE) {
      EXPECT_EQ(aborted.summary.termination_type, ceres::USER_FAILURE);
      EXPECT_EQ(aborted.x, start);
    }
    Decay limited(NegateLater);
    limited.options.max_num_iterations = stop;
    EXPECT_LE(limited.Solve().num_iterations, stop);
  }
  for (const int budget : {1, 2, 5, 30, 60, 200}) {
    for (const Decay::Spoil& spoil : {Decay::Spoil(), Decay::Spoil(NegateEven),
                                      Decay::Spoil(NegateLater)}) {
      Decay test(spoil);
      const Summary summary = test.Solve(WithBudget(budget));
      EXPECT_LE(test.num_calls, 40 * budget);
      EXPECT_TRUE(summary.IsSolutionUsable());
      EXPECT_NEAR(summary.final_cost, CeresCost(&test.problem), 1e-9);
    }
  }
  Options own;
  own.target_cost = 1.0;
  EXPECT_EQ(Decay().Solve(own).termination_type, TerminationType::USER_SUCCESS);
  own.max_distance_from_start = 10.0;
  EXPECT_THAT(Decay().Solve(own).warnings.at(0),
              HasSubstr("CHECKED was not used"));
  Decay bad;
  bad.x[0] = kNaN;
  EXPECT_THAT(bad.Solve().message, HasSubstr("the start must be finite"));
}

TEST(CheckedSolve, AnEvaluationErrorIsAFailedPointOnAnyThread) {
  using std::log;
  for (const int variant : {0, 1, 2}) {
    Vector x = Vector::Constant(100, 10.0);
    ceres::Problem problem;
    for (double& one : x) {
      problem.AddResidualBlock(
          Automatic(1, {1},
                    [](auto at, auto* r) {
                      *r = at[0][0] > 0.0
                               ? log(at[0][0])
                               : throw EvaluationError("No logarithm.");
                    }),
          nullptr, &one);
    }
    ceres::Solver::Options options;
    options.logging_type = ceres::SILENT;
    options.num_threads = variant == 0 ? 1 : 2;
    options.use_inner_iterations = variant == 2;
    const Summary summary = ozd::Solve(options, &problem, nullptr, Checked());
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT((x.array() - 1.0).abs().maxCoeff(), 1e-6);
    EXPECT_THAT(summary.message, Not(HasSubstr("took over")));
    EXPECT_THAT(summary.warnings,
                ::testing::ElementsAre(HasSubstr("No logarithm.")));
  }
}

TEST(CheckedSolve, TheDefaultMethodFinishesWhatIsTooRough) {
  Vector x = Point({0.5, 0.5});
  ceres::Problem problem;
  problem.AddResidualBlock(Automatic(2, {2},
                                     [](auto at, auto* r) {
                                       r[0] = floor(at[0][0]) - 7.0,
                                       r[1] = floor(at[0][1]) + 3.0;
                                     }),
                           nullptr, x.data());
  ceres::Solver::Summary summary;
  ozd::Solve({}, &problem, &summary, Checked());
  EXPECT_EQ(summary.final_cost, 0.0);
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
  EXPECT_THAT(summary.message, HasSubstr("took over"));
}

// A value in a dead zone is flat like a step's, but leaves it with no jump.
TEST(CheckedSolve, ADeadZoneInABadTermIsNoReasonToProbeWidely) {
  using std::abs;
  using std::sin;
  for (const double width : {0.5, 3.0, 20.0}) {
    for (const double wrong : {kNaN, 1.0, -1e-3}) {
      double x = 0.1;
      ceres::Problem problem;
      problem.AddResidualBlock(
          new Spoiled(Automatic(2, {1},
                                [=](auto at, auto* r) {
                                  const auto beyond = abs(at[0][0]) - width;
                                  r[0] = sin(5.0 * at[0][0] - 1.0);
                                  r[1] = 1.0 + beyond + abs(beyond);
                                }),
                      0,
                      [=](const double* /*x*/, Spoiled::Jacobian jacobian) {
                        jacobian.setConstant(wrong);
                      }),
          nullptr, &x);
      ceres::Solver::Options options;
      options.logging_type = ceres::SILENT;
      ceres::Solver::Summary summary;
      ozd::Solve(options, &problem, &summary, Checked());
      EXPECT_NEAR(x, 0.2, 1e-3) << width << " " << wrong;
      EXPECT_THAT(summary.message, Not(HasSubstr("took over")));
    }
  }
}

TEST(CheckedSolve, ReplacesATermOnAPaddedManifold) {
  Vector q = Point({1.0, 0.0, 0.0, 0.0});
  ceres::Problem problem;
  problem.AddResidualBlock(
      new Spoiled(Turning({1, 0, 0}, {0, 1, 0}), 0, PaddedQuaternion::Pad),
      nullptr, q.data());
  problem.AddResidualBlock(Turning({0, 1, 0}, {0, 0, 1}), nullptr, q.data());
  problem.SetManifold(q.data(), new PaddedQuaternion);
  ceres::Solver::Summary summary;
  ozd::Solve({}, &problem, &summary, Checked());
  EXPECT_LT((q.array() - 0.5).abs().maxCoeff(), 1e-6);
  EXPECT_THAT(summary.message,
              AllOf(HasSubstr("(1 term)"), Not(HasSubstr("took over"))));
}

// Its terms copy residuals and derivatives that a callback has prepared.
struct Cache final : ceres::EvaluationCallback {
  struct Term final : ceres::SizedCostFunction<1, 1> {
    Term(const Cache* from, int index, double sign)
        : cache(from), i(index), factor(sign) {}
    bool Evaluate(double const* const* /*x*/, double* r,
                  double** jacobians) const override {
      *r = cache->values[i];
      if (jacobians != nullptr) {
        **jacobians = factor * cache->slopes[i];
      }
      return true;
    }
    const Cache* cache;
    int i;
    double factor;
  };

  void PrepareForEvaluation(bool evaluate_jacobians, bool /*is_new*/) override {
    ++num_calls;
    values = x.array().exp() - 2.0;
    slopes = evaluate_jacobians ? Vector(x.array().exp())
                                : Vector::Constant(x.size(), kNaN);
  }

  Vector x = Vector::LinSpaced(100, -1.0, 2.0);
  Vector values;
  Vector slopes;
  int num_calls = 0;
};

TEST(CheckedSolve, RunsAnEvaluationCallbackForEachProbe) {
  for (const int num_bad : {0, 2, 100}) {
    Cache cache;
    ceres::Problem::Options problem_options;
    problem_options.evaluation_callback = &cache;
    ceres::Problem problem(problem_options);
    for (int i = 0; i < cache.x.size(); ++i) {
      problem.AddResidualBlock(
          new Cache::Term(&cache, i, i < num_bad ? -1.0 : 1.0), nullptr,
          &cache.x[i]);
    }
    const Vector start = cache.x;
    EXPECT_EQ(CheckDerivatives(&problem).faults.size(),
              static_cast<size_t>(num_bad));
    EXPECT_EQ(cache.x, start);
    EXPECT_TRUE(num_bad > 0 || cache.num_calls < 15) << cache.num_calls;
    ceres::Solver::Options options;
    options.num_threads = 2;
    ceres::Solver::Summary summary;
    ozd::Solve(options, &problem, &summary, Checked());
    EXPECT_LT((cache.x.array() - std::log(2.0)).abs().maxCoeff(), 1e-6)
        << num_bad;
    EXPECT_EQ(summary.message.find("took over") != std::string::npos,
              num_bad == 100);
  }
}

TEST(CheckedSolve, AGradientProblemIsOneTerm) {
  // The gradient goes wrong beyond this x[0].
  for (const double edge : {kInfinity, -kInfinity, 0.0}) {
    const ceres::GradientProblem problem(Owned(new LambdaFunction(
        2, [=](const double* x, double* cost, double* gradient) {
          *cost = Rosenbrock(Vector::Map(x, 2));
          if (gradient != nullptr) {
            gradient[0] = -400.0 * x[0] * (x[1] - x[0] * x[0]) -
                          2.0 * (1.0 - x[0]) + (x[0] > edge ? 1.0 : 0.0);
            gradient[1] = 200.0 * (x[1] - x[0] * x[0]);
          }
          return true;
        })));
    ceres::GradientProblemSolver::Options options;
    options.logging_type = ceres::SILENT;
    options.max_num_iterations = 200;
    ceres::GradientProblemSolver::Summary summary;
    Vector theirs = Point({-1.2, 1.0});
    Vector ours = theirs;
    ceres::Solve(options, problem, theirs.data(), &summary);
    ozd::Solve(options, problem, ours.data(), &summary, Checked());
    EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
    EXPECT_LT(Rosenbrock(ours), 1e-8) << edge;
    EXPECT_EQ(SameBits(ours, theirs), edge == kInfinity);
    EXPECT_EQ(summary.message.find("LambdaFunction") == std::string::npos,
              edge == kInfinity);
  }
}

}  // namespace
}  // namespace ozd::testing
