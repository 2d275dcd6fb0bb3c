#include "ozd/minimize.h"
#include "ozd_plugin/core/lookahead.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/text.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

// A bowl that is lowest at (1, 2, ...), printed to five digits.
double PrintedBowl(const Vector& x) {
  const Vector z =
      x - Vector::LinSpaced(x.size(), 1.0, static_cast<double>(x.size()));
  return std::stod(internal::ScientificText(
      1.0 + z.squaredNorm() + 4.0 * z.sum() * z.sum() + std::pow(z[0], 4), 4));
}

double RoundsToTheAnswer(Index size, int batch_size, std::uint64_t seed) {
  Options options;
  options.seed = seed;
  options.batch_size = batch_size;
  options.target_cost = 1.001;
  Index num_rounds = 0;
  Vector x = Vector::Constant(size, -2.0);
  const Summary summary = MinimizeBatch(
      [&](const Matrix& points) {
        num_rounds += (points.cols() + batch_size - 1) / batch_size;
        return Vector(Vector::NullaryExpr(points.cols(), [&](Index i) {
          return PrintedBowl(points.col(i));
        }));
      },
      &x, options);
  EXPECT_EQ(summary.termination_type, TerminationType::USER_SUCCESS);
  return static_cast<double>(num_rounds);
}

TEST(BatchSize, SavesRoundsOnARoughCost) {
  Eigen::Array3d rounds = Eigen::Array3d::Zero();
  for (Index size = 2; size <= 6; ++size) {
    for (const std::uint64_t seed : {1, 2, 3}) {
      rounds += Eigen::Array3d(RoundsToTheAnswer(size, 1, seed),
                               RoundsToTheAnswer(size, 8, seed),
                               RoundsToTheAnswer(size, 32, seed));
    }
  }
  EXPECT_LE(rounds[1], rounds[0] / 3.0);
  EXPECT_LE(rounds[2], rounds[0] / 4.0);
}

TEST(BatchSize, KeepsTheBoundsTheBudgetAndTheBitsAtAnyConcurrency) {
  internal::Random random(1);
  const Scratch scratch;
  for (int trial = 0; trial < 40; ++trial) {
    const auto size = static_cast<Index>(1 + random() % 5);
    Options options = WithBudget(static_cast<std::int64_t>(1 + random() % 400));
    options.batch_size = static_cast<int>(2 + random() % 40);
    options.upper_bounds = Vector::Constant(size, 2.5);
    if (trial % 4 == 0) {
      options.granularity = 0.5 * Vector::Unit(size, 0);
    }
    std::atomic<std::int64_t> num_calls = 0;
    const auto solve = [&] {
      num_calls = 0;
      Vector x = Vector::Constant(size, -2.0);
      const auto cost = [&](const Vector& at) {
        ++num_calls;
        EXPECT_LE(at.maxCoeff(), 2.5);
        return trial % 2 == 0 ? PrintedBowl(at) : Kinked(at);
      };
      const auto limited = [&](const Vector& at) {
        return ConstrainedValues{cost(at), Point({at.sum()}), {}};
      };
      const Summary summary = trial % 3 == 0
                                  ? MinimizeConstrained(limited, &x, options)
                                  : Minimize(cost, &x, options);
      EXPECT_EQ(num_calls + summary.num_replayed_evaluations,
                summary.num_evaluations);
      EXPECT_LE(summary.num_evaluations, options.max_num_evaluations);
      return x;
    };
    const Vector serial = solve();
    options.num_concurrent_evaluations = 3;
    options.journal = scratch / std::to_string(trial);
    EXPECT_TRUE(SameBits(solve(), serial)) << trial;
    EXPECT_TRUE(SameBits(solve(), serial)) << trial;
    EXPECT_EQ(num_calls, 0) << trial;
  }
}

TEST(BatchSize, MustBePositive) {
  Options options;
  options.batch_size = 0;
  Vector x = Point({1.0, 2.0});
  EXPECT_THAT(Minimize(Kinked, &x, options).message,
              HasSubstr("batch_size = 0"));
}

TEST(Lookahead, FillsABatchAndAnswersEachGuessOnce) {
  internal::Lookahead lookahead;
  std::vector<Index> sizes;
  const auto ask = [&](double x) {
    internal::Batch batch{Point({x}), {}, {}};
    lookahead.Answer(&batch, 3, [&](internal::Batch* filled) {
      sizes.push_back(filled->size());
      filled->values = 10.0 * filled->points;
      filled->costs = filled->values.row(0);
    });
    return batch.costs[0];
  };
  lookahead.Expect({Point({1.0}), Point({2.0}), Point({3.0}), Point({4.0})});
  for (const double x : {1.0, 3.0, 2.0, 2.0, 4.0}) {
    EXPECT_EQ(ask(x), 10.0 * x);
  }
  EXPECT_THAT(sizes, ::testing::ElementsAre(3, 1, 1));
}

}  // namespace
}  // namespace ozd::testing
