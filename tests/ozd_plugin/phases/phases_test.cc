// Each phase by itself, with no descent or verdict around it.

#include <cmath>

#include "ozd_plugin/control/plan.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/search.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::PhaseKind;

const Vector& Answer() {
  static const Vector answer = Point({1.0, 2.0, 3.0});
  return answer;
}

// Zero at the answer, with a valley that is ten times as long as it is wide.
Vector Linear(const Vector& x) {
  return (Matrix(4, 3) << 3, 2, 0, 2, 2, 0, 0, 1, 1, 1, 0, 1).finished() *
         (x - Answer());
}

Vector Bowl(const Vector& x) { return Point({Linear(x).squaredNorm()}); }

// One phase, after a survey, until it is exhausted or has taken so many steps.
struct Alone {
  Alone(PhaseKind kind, const Bench::Function& values, int max_steps)
      : bench(Point({2.0, 3.0, 2.0}), values) {
    if (bench.size > 1) {
      bench.TakeAsResiduals();
    }
    const internal::Shape shape(bench.domain, bench, {}, kInfinity);
    internal::Search search(&bench.evaluator, {}, {}, {&shape, {}},
                            bench.start);
    search.survey.Begin(bench.start, internal::Survey::Coverage::SUSPECTS,
                        &search.random);
    if (kind == PhaseKind::WALL) {
      search.survey.Renew(bench.start, Vector::Ones(3), bench.start.cost,
                          &search.random);
    }
    const auto phase =
        EntryOf(kind).make(&search, {bench.start, Vector::Ones(3), 0.1});
    for (int i = 0; i < max_steps && !report.exhausted; ++i) {
      report = phase->Step();
    }
    x = phase->current().x;
  }

  double Miss() const { return (x - Answer()).norm(); }

  Bench bench;
  internal::PhaseReport report;
  Vector x;
};

TEST(Phases, LevenbergMarquardtTakesCeresStep) {
  // With Jacobi's scaling, the first step solves (J^T J + diag(J^T J) / 1e4) s
  // = -g.
  Matrix jacobian(4, 3);
  for (Index j = 0; j < 3; ++j) {
    jacobian.col(j) = Linear(Answer() + Vector::Unit(3, j));
  }
  Matrix normal = jacobian.transpose() * jacobian;
  normal.diagonal() *= 1.0 + 1e-4;
  const Alone run(PhaseKind::LEVENBERG_MARQUARDT, Linear, 1);
  const Vector& start = run.bench.start.x;
  EXPECT_LT(
      (normal * (run.x - start) + jacobian.transpose() * Linear(start)).norm(),
      1e-5);
}

TEST(Phases, TheRavineStepFindsTheBottomOfAStraightRidge) {
  Bench bench(Point({5.0, 5.0}), [](const Vector& x) {
    return Point({std::pow(x[0] - 1.0, 2) + 1e3 * std::abs(x[0] - x[1])});
  });
  const internal::Sample low = bench.evaluator.Evaluate(Point({4.5, 4.5}));
  EXPECT_LT(
      (SearchThrough(&bench.evaluator, low, bench.start).x - Vector::Ones(2))
          .norm(),
      1e-9);
}

TEST(Phases, EachLeastSquaresPhaseSolvesALinearFit) {
  for (const PhaseKind kind :
       {PhaseKind::LEVENBERG_MARQUARDT, PhaseKind::WIDE_LEVENBERG_MARQUARDT,
        PhaseKind::FINE_GAUSS_NEWTON, PhaseKind::WIDE_GAUSS_NEWTON,
        PhaseKind::AVERAGED}) {
    EXPECT_LT(Alone(kind, Linear, 8).Miss(), 1e-6) << EntryOf(kind).name;
  }
}

TEST(Phases, AveragedGaussNewtonGetsBelowTheNoiseOfOneDraw) {
  internal::Random random(1);
  const auto noisy = [&random](const Vector& x) -> Vector {
    return Linear(x) + 0.1 * random.NormalVector(4);
  };
  EXPECT_LT(Linear(Alone(PhaseKind::AVERAGED, noisy, 30).x).norm(), 0.1);
}

TEST(Phases, NewtonSolvesAQuadraticInOneStepAndThenCertifiesIt) {
  EXPECT_LT(Alone(PhaseKind::NEWTON, Bowl, 1).Miss(), 1e-5);
  EXPECT_TRUE(Alone(PhaseKind::NEWTON, Bowl, 4).report.is_stationary);
}

TEST(Phases, NewtonDoesNotCertifyAKink) {
  const auto kinked = [](const Vector& x) {
    return Point({1.0 + Linear(x - Point({1.0, 1.0, -1.0})).lpNorm<1>()});
  };
  EXPECT_FALSE(Alone(PhaseKind::NEWTON, kinked, 20).report.is_stationary);
}

TEST(Phases, EachScalarPhaseFindsTheBottomOfABowl) {
  for (const auto& [kind, num_steps] : {std::pair{PhaseKind::FITTED, 20},
                                        {PhaseKind::LBFGS, 20},
                                        {PhaseKind::NEWTON_FRAME, 30},
                                        {PhaseKind::R_ALGORITHM, 300},
                                        {PhaseKind::GLOBAL_CMA_ES, 300}}) {
    EXPECT_LT(Alone(kind, Bowl, num_steps).Miss(), 1e-3) << EntryOf(kind).name;
  }
}

TEST(Phases, TheRAlgorithmFollowsKinksToTheirCorner) {
  const auto kinked = [](const Vector& x) {
    return Point({Linear(x).lpNorm<1>()});
  };
  EXPECT_LT(Alone(PhaseKind::R_ALGORITHM, kinked, 400).Miss(), 1e-6);
}

TEST(Phases, SubgradientStepsLengthenWhileTheGradientKeepsItsDirection) {
  const Alone run(
      PhaseKind::SUBGRADIENT,
      [](const Vector& x) { return Point({x.dot(Answer())}); }, 2);
  const double length = 0.1 * std::sqrt(3.0) * (1.0 + std::exp(0.5));
  EXPECT_LT((run.bench.start.x - length * Answer().normalized() - run.x).norm(),
            1e-9);
}

TEST(Phases, SubgradientStepsConvergeOnARoundBowlAndOnACone) {
  for (const double power : {2.0, 1.0}) {
    const auto round = [power](const Vector& x) {
      return Point({std::pow((x - Answer()).norm(), power)});
    };
    EXPECT_LT(Alone(PhaseKind::SUBGRADIENT, round, 100).Miss(), 1e-4) << power;
  }
}

TEST(Phases, TheWallPhaseFindsTheNearestPointOfAPlane) {
  const auto walled = [](const Vector& x) {
    return Point({x[0] + x[1] < 4.0 ? kNaN : (x - Answer()).squaredNorm()});
  };
  const Alone run(PhaseKind::WALL, walled, 30);
  EXPECT_LT((run.x - Point({1.5, 2.5, 3.0})).norm(), 1e-2);
  EXPECT_TRUE(run.report.is_stationary);
}

}  // namespace
}  // namespace ozd::testing
