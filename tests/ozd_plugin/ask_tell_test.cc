#include "ozd/ask_tell.h"

#include "ozd/minimize.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

Vector Start() { return Point({-1.2, 1, 0.5}); }

Vector CostsOf(const Matrix& points) {
  return Vector::NullaryExpr(points.cols(), [&](Index k) {
    return points(1, k) > 1.3 ? kNaN : Rosenbrock(points.col(k));
  });
}

// Returns how many points it was asked about.
Index Drive(AskTell* search, int num_rounds = 1 << 30) {
  Index num_points = 0;
  for (int round = 0; round < num_rounds && !search->done(); ++round) {
    const Matrix points = search->Ask();
    num_points += points.cols();
    search->Tell(CostsOf(points));
  }
  return num_points;
}

TEST(AskTell, GivesTheBitsOfMinimizeBatch) {
  std::vector<Options> variants(3);
  variants[1] = WithBudget(40);
  variants[2].granularity = Point({0.1, 0, 0.5});
  for (const Options& options : variants) {
    AskTell search(Start(), options);
    Vector x = Start();
    const Summary summary = MinimizeBatch(
        [&](const Matrix& points) {
          EXPECT_EQ(search.Ask(), points);
          search.Tell(CostsOf(points));
          return CostsOf(points);
        },
        &x, options);
    ASSERT_TRUE(search.done());
    EXPECT_TRUE(SameBits(search.x(), x));
    EXPECT_EQ(search.summary().message, summary.message);
    EXPECT_EQ(search.summary().num_evaluations, summary.num_evaluations);
  }
}

TEST(AskTell, ShowsTheBestSoFarAndMayBeDroppedAtAnyMoment) {
  for (int num_rounds = 0; num_rounds < 12; ++num_rounds) {
    AskTell search(Start());
    double best = Rosenbrock(Start());
    Index num_points = 0;
    for (int round = 0; round < num_rounds; ++round) {
      const Vector costs = CostsOf(search.Ask());
      best = std::min(
          best, costs.array().isNaN().select(kInfinity, costs).minCoeff());
      num_points += costs.size();
      search.Tell(costs);
    }
    EXPECT_EQ(Rosenbrock(search.x()), best);
    EXPECT_EQ(search.summary().num_evaluations, num_points);
    EXPECT_EQ(search.summary().termination_type,
              TerminationType::NO_CONVERGENCE);
  }
}

TEST(AskTell, GoesOnFromAJournalAfterEveryTell) {
  const Scratch scratch;
  Options options = WithBudget(60);
  AskTell unbroken(Start(), options);
  Index num_left = Drive(&unbroken);
  options.journal = scratch / "bench.journal";
  while (num_left > 0) {
    AskTell search(Start(), options);
    ASSERT_FALSE(search.done()) << search.summary().message;
    num_left -= Drive(&search, 1);
  }
  const AskTell last(Start(), options);
  EXPECT_TRUE(last.done());
  EXPECT_TRUE(SameBits(last.x(), unbroken.x()));
}

TEST(AskTell, ExplainsMisuseAndLosesNothing) {
  using ::testing::ThrowsMessage;
  AskTell search(Start(), WithBudget(20));
  EXPECT_THAT([&] { search.Tell(Point({1})); },
              ThrowsMessage<std::logic_error>(HasSubstr("needs an Ask")));
  const Matrix points = search.Ask();
  EXPECT_THAT(
      [&] {
        search.Tell(Point({1, 2}));
      },
      ThrowsMessage<std::invalid_argument>(HasSubstr("costs.size() = 2")));
  EXPECT_EQ(search.Ask(), points);
  AskTell moved = std::move(search);
  EXPECT_EQ(Drive(&moved), 20);
  EXPECT_THAT([&] { moved.Ask(); },
              ThrowsMessage<std::logic_error>(HasSubstr("after done()")));

  const AskTell refused(Start(), WithBudget(-5));
  EXPECT_TRUE(refused.done());
  EXPECT_EQ(refused.summary().termination_type, TerminationType::FAILURE);
  EXPECT_EQ(refused.x(), Start());
}

TEST(AskTell, PassesOnACallbacksException) {
  Options options;
  options.callback = [](const Iteration&) -> CallbackAction {
    throw std::bad_alloc();
  };
  AskTell search(Start(), options);
  EXPECT_THROW(Drive(&search), std::bad_alloc);
  EXPECT_TRUE(search.done());
}

}  // namespace
}  // namespace ozd::testing
