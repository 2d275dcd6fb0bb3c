// Constraints, whole numbers and error bars at large sizes: how they grow, and
// how soon they heed a time limit.

#include <cmath>

#include "ceres/ceres.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/types.h"
#include "tests/benchmarks/speed/measure.h"

namespace ozd::benchmark {
namespace {

using internal::Index;
using internal::Stopwatch;
using internal::Vector;

Vector Scattered(Index size) {
  return Vector::NullaryExpr(size, [](Index i) {
    return 10.0 * std::sin(1.7 * static_cast<double>(i * i) + 1.0);
  });
}

struct Anchor {
  template <typename T>
  bool operator()(const T* x, T* residual) const {
    *residual = *x - place;
    return true;
  }

  double place;
};

struct Spring {
  template <typename T>
  bool operator()(const T* a, const T* b, T* residual) const {
    *residual = *a + sign * *b + 0.01 * *a * *a - 1.0;
    return true;
  }

  double sign;
};

// Numbers that are each pulled to a place, and to their neighbors.
struct Chain {
  explicit Chain(Index size) : x(Vector::Zero(size)) {
    const Vector places = Scattered(size);
    for (Index i = 0; i < size; ++i) {
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<Anchor, 1, 1>(new Anchor{places[i]}),
          nullptr, &x[i]);
      if (i > 0) {
        problem.AddResidualBlock(NewSpring(-1.0), nullptr, &x[i - 1], &x[i]);
      }
    }
  }

  static ceres::CostFunction* NewSpring(double sign) {
    return new ceres::AutoDiffCostFunction<Spring, 1, 1, 1>(new Spring{sign});
  }

  Vector x;
  ceres::Problem problem;
};

// With a constraint on every second link.
template <typename Constraint>
Measurement SolveChain(Index size, const Options& options) {
  Chain chain(size);
  for (Index i = 1; i < size; i += 2) {
    chain.problem.AddResidualBlock(new Constraint(Chain::NewSpring(1.0)),
                                   nullptr, &chain.x[i - 1], &chain.x[i]);
  }
  ceres::Solver::Summary unused;
  const Stopwatch stopwatch;
  const double cost =
      ozd::Solve({}, &chain.problem, &unused, options).final_cost;
  return {stopwatch.Seconds(), cost};
}

template <typename Covariance, typename... Own>
Measurement FindVariances(Index size, const Own&... own) {
  Chain chain(size);
  chain.x << Scattered(size);
  std::vector<std::pair<const double*, const double*>> blocks;
  for (Index i = 0; i < size; i += size / 100) {
    blocks.emplace_back(&chain.x[i], &chain.x[i]);
  }
  Covariance covariance(ceres::Covariance::Options(), own...);
  const Stopwatch stopwatch;
  double variance = internal::kNaN;
  if (covariance.Compute(blocks, &chain.problem)) {
    covariance.GetCovarianceBlock(blocks[1].first, blocks[1].first, &variance);
  }
  return {stopwatch.Seconds(), variance};
}

Summary SolveWholeNumbers(Index size, Options options) {
  const Vector places = Scattered(size);
  options.granularity = Vector::Ones(size);
  Vector x = Vector::Zero(size);
  return Minimize([&](const Vector& at) { return (at - places).squaredNorm(); },
                  &x, options);
}

// Nearest to given numbers, and in order.
Summary SolveInOrder(Index size, const Options& options) {
  const Vector places =
      Scattered(size) + Vector::LinSpaced(size, 0.0, static_cast<double>(size));
  Vector x = Vector::Zero(size);
  return MinimizeConstrained(
      [&](const Vector& at) {
        return ConstrainedValues{(at - places).squaredNorm(),
                                 at.head(size - 1) - at.tail(size - 1),
                                 {}};
      },
      &x, options);
}

}  // namespace

void MeasureScaling(Scorecard* card) {
  const auto count = [](Index size) {
    return static_cast<double>(SolveWholeNumbers(size, {}).num_evaluations);
  };
  const double at_100 = count(100);
  card->AtMost("10 to 100 whole numbers: growth in evaluations",
               at_100 / count(10), 15.0);
  card->AtMost("100 to 1,000 whole numbers: growth in evaluations",
               count(1000) / at_100, 15.0);

  const auto chains = MeasureInTurns(
      3, {[] { return SolveChain<EqualityConstraint>(1000, {}); },
          [] { return SolveChain<EqualityConstraint>(10000, {}); }});
  card->AtMost("500 to 5,000 sparse equalities: growth in time",
               chains[1].seconds / chains[0].seconds, 15.0);

  const auto variances = MeasureInTurns(
      3, {[] { return FindVariances<ceres::Covariance>(100000); },
          [] { return FindVariances<Covariance>(100000); }});
  card->AtMost("100 variances of 100,000: time over Ceres's",
               variances[1].seconds / variances[0].seconds, 2.0);
  card->AtMost("The same: relative difference",
               std::abs(variances[1].cost / variances[0].cost - 1.0), 1e-6);

  const auto in_order = [](Index size) {
    Options options;
    options.max_num_iterations = 3;
    return Measurement{SolveInOrder(size, options).total_time_in_seconds};
  };
  const auto dense = MeasureInTurns(
      1, {[&] { return in_order(100); }, [&] { return in_order(1000); }});
  card->AtMost("100 to 1,000 dense inequalities: growth in time per step",
               dense[1].seconds / dense[0].seconds, 1000.0);
  Scorecard::Note("The same: megabytes more",
                  dense[1].megabytes - dense[0].megabytes);
}

void MeasureTimeLimits(Scorecard* card) {
  Options options;
  options.max_solver_time_in_seconds = 1.0;
  const auto check = [card](const char* what, double seconds) {
    card->AtMost(internal::Concat("Seconds under a limit of 1: ", what),
                 seconds, 2.0);
  };
  check("1,000 dense inequalities",
        SolveInOrder(1000, options).total_time_in_seconds);
  check("50,000 sparse inequalities",
        SolveChain<InequalityConstraint>(100000, options).seconds);
  check("10,000 whole numbers",
        SolveWholeNumbers(10000, options).total_time_in_seconds);
  check("100 variances of 200,000",
        FindVariances<Covariance>(200000, options).seconds);
  options.method = Method::PAPER;
  Vector x = Scattered(5000);
  check("the paper, d = 5,000",
        Minimize([](const Vector& at) { return at.squaredNorm(); }, &x, options)
            .total_time_in_seconds);
}

}  // namespace ozd::benchmark
