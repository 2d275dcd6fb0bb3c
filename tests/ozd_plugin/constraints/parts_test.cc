// SQP, the test of its model, and the keeper of the result, each by itself.

#include <cmath>
#include <optional>

#include "ozd_plugin/constraints/sqp_phase.h"
#include "ozd_plugin/verdict/lagrangian_test.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Relation;
using internal::Sqp;
using Verdict = internal::TestResult::Outcome;

// The values are a cost and one constraint.
struct RestrictedBench {
  RestrictedBench(const Vector& x, Relation relation,
                  const Bench::Function& values)
      : bench(x, values) {
    bench.Constrain({relation});
    shape.emplace(bench.domain, bench, internal::LinearSolverOptions(),
                  kInfinity);
    feasibility.emplace(&bench, std::nullopt);
    own.emplace(&bench.evaluator, Options(), internal::StoppingRules(),
                internal::StepSetup{&*shape, {}}, &*feasibility, bench.start);
  }

  Sqp& Descend(int max_steps) {
    own->sqp = std::make_unique<Sqp>(&*own, bench.start);
    Sqp& sqp = *own->sqp;
    for (int i = 0; i < max_steps && sqp.state() == Sqp::State::RUNNING; ++i) {
      sqp.Step();
    }
    if (sqp.state() != Sqp::State::RUNNING) {
      Restore(&*own);
    }
    return sqp;
  }

  Verdict Test() { return TestLagrangian(&*own).outcome; }

  Bench bench;
  std::optional<internal::Shape> shape;
  std::optional<internal::Feasibility> feasibility;
  std::optional<internal::Restrictions> own;
};

// The point of the unit circle that is nearest to (3, 4).
Bench::Function NearestOnCircle(double unit) {
  return [unit](const Vector& x) {
    return Point({(x - Point({3.0, 4.0})).squaredNorm(),
                  unit * (x.squaredNorm() - 1.0)});
  };
}

TEST(Sqp, FindsThePointAndItsMultiplierInAnyUnits) {
  for (const Relation relation : {Relation::AT_MOST_ZERO, Relation::ZERO}) {
    for (const double unit : {1e-6, 1.0, 1e4}) {
      RestrictedBench run(Point({2.0, -1.0}), relation, NearestOnCircle(unit));
      const Sqp& sqp = run.Descend(40);
      EXPECT_EQ(sqp.state(), Sqp::State::STATIONARY) << unit;
      EXPECT_LT((sqp.current().mean.x - Point({0.6, 0.8})).norm(), 1e-4);
      EXPECT_NEAR(unit * sqp.multipliers()[0], 4.0, 1e-2);
    }
  }
}

TEST(Sqp, PutsNoPriceOnASlackConstraint) {
  RestrictedBench run(
      Point({2.0, -1.0}), Relation::AT_MOST_ZERO, [](const Vector& x) {
        return Point({1.0 + (x - Point({3.0, 4.0})).squaredNorm(),
                      x.squaredNorm() - 100.0});
      });
  const Sqp& sqp = run.Descend(40);
  EXPECT_LT((sqp.current().mean.x - Point({3.0, 4.0})).norm(), 1e-3);
  EXPECT_EQ(sqp.multipliers()[0], 0.0);
}

TEST(LagrangianTest, HoldsAtAMinimumAndNotOnTheWayThere) {
  RestrictedBench done(Point({0.5, -0.5}), Relation::AT_MOST_ZERO,
                       NearestOnCircle(1.0));
  done.Descend(40);
  EXPECT_EQ(done.Test(), Verdict::HOLDS);

  RestrictedBench begun(Point({0.5, -0.5}), Relation::AT_MOST_ZERO,
                        NearestOnCircle(1.0));
  begun.Descend(1);
  EXPECT_NE(begun.Test(), Verdict::HOLDS);
}

TEST(LagrangianTest, SeesThatAStationaryPointIsAMaximum) {
  RestrictedBench run(Point({0.5, 0.5}), Relation::ZERO, [](const Vector& x) {
    return Point({x.prod(), x.sum() - 1.0});
  });
  run.Descend(1);
  EXPECT_EQ(run.Test(), Verdict::LOWER);
}

TEST(LagrangianTest, DoesNotHoldAtAKinkOrOnAStair) {
  const std::vector<std::function<double(double)>> costs = {
      [](double u) { return std::abs(u - 0.5); },
      [](double u) { return std::floor(u); }};
  for (const auto& cost : costs) {
    RestrictedBench run(Point({0.5, 1.0}), Relation::ZERO,
                        [&](const Vector& x) {
                          return Point({cost(x[0]) + x[1] * x[1], x[1] - 1.0});
                        });
    run.Descend(40);
    EXPECT_NE(run.Test(), Verdict::HOLDS);
  }
}

// The cost is x, and x >= 1 is feasible.
Vector AtLeastOne(const Vector& x) { return Point({x[0], 1.0 - x[0]}); }

TEST(FeasibleBest, GoesByViolationsUntilAPointIsFeasibleAndThenByCosts) {
  RestrictedBench run(Point({-2.0}), Relation::AT_MOST_ZERO, AtLeastOne);
  for (const auto& [seen, kept] : {std::pair(-3.0, -2.0),
                                   {0.0, 0.0},
                                   {5.0, 5.0},
                                   {0.9, 5.0},
                                   {6.0, 5.0},
                                   {2.0, 2.0}}) {
    run.bench.evaluator.Evaluate(Point({seen}));
    EXPECT_EQ(run.own->best.point().x[0], kept) << seen;
    EXPECT_EQ(run.own->best.is_feasible(), kept >= 1.0);
  }
}

TEST(FeasibleBest, ADefendedPointFallsOnlyToAGainOfItsMargin) {
  RestrictedBench run(Point({5.0}), Relation::AT_MOST_ZERO, AtLeastOne);
  internal::FeasibleBest& best = run.own->best;
  best.Defend(1.0);
  run.bench.evaluator.Evaluate(Point({4.5}));
  EXPECT_FALSE(best.HasMoved());
  run.bench.evaluator.Evaluate(Point({3.5}));
  run.bench.evaluator.Evaluate(Point({3.4}));
  EXPECT_EQ(best.point().x[0], 3.4);
  EXPECT_TRUE(best.HasGained(1.5));
  EXPECT_FALSE(best.HasGained(1.7));
}

}  // namespace
}  // namespace ozd::testing
