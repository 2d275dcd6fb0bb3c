// The itinerary and the incumbent, each by itself.

#include "ozd_plugin/control/incumbent.h"
#include "ozd_plugin/control/itinerary.h"
#include "tests/support/search_bench.h"

namespace ozd::testing {
namespace {

using internal::Incumbent;
using internal::Itinerary;
using Kind = internal::PhaseKind;
using Rank = internal::Turn::Rank;
using ::testing::ElementsAre;

// Takes up to so many turns, and returns their kinds.
std::vector<Kind> TakeTurns(Itinerary* itinerary, size_t most = 9) {
  const std::vector<internal::Turn> turns = {{Kind::CMA_ES, Rank::LAST},
                                             {Kind::LBFGS},
                                             {Kind::NEWTON},
                                             {Kind::R_ALGORITHM},
                                             {Kind::FITTED, Rank::OPENING}};
  std::vector<Kind> kinds;
  while (kinds.size() < most && itinerary->Next(turns)) {
    kinds.push_back(itinerary->Next(turns)->kind);
    itinerary->Take(*itinerary->Next(turns));
  }
  return kinds;
}

TEST(Itinerary, GivesEachPhaseOneTurnByRank) {
  Itinerary itinerary;
  EXPECT_THAT(TakeTurns(&itinerary),
              ElementsAre(Kind::FITTED, Kind::LBFGS, Kind::NEWTON,
                          Kind::R_ALGORITHM, Kind::CMA_ES));
  EXPECT_EQ(itinerary.Next({{Kind::LBFGS}, {Kind::WALL, Rank::URGENT}})->kind,
            Kind::WALL);
}

TEST(Itinerary, AfterAGainThoseThatWaitedLongestGoFirst) {
  Itinerary spent;
  TakeTurns(&spent, 3);
  Itinerary due = spent;
  spent.FollowGain(Itinerary::Last::SPENT);
  EXPECT_THAT(TakeTurns(&spent),
              ElementsAre(Kind::R_ALGORITHM, Kind::LBFGS, Kind::CMA_ES));
  due.FollowGain(Itinerary::Last::DUE);
  EXPECT_THAT(TakeTurns(&due), ElementsAre(Kind::R_ALGORITHM, Kind::LBFGS,
                                           Kind::NEWTON, Kind::CMA_ES));
}

TEST(Itinerary, NewsWithoutAGainDoesNotGoOnForEver) {
  Itinerary itinerary;
  int num_rounds = 0;
  for (; num_rounds < 99 && !TakeTurns(&itinerary).empty(); ++num_rounds) {
    itinerary.FollowNews();
  }
  EXPECT_EQ(num_rounds, 3);
}

TEST(Incumbent, SmallGainsAddUpToOneThatIsWorthHaving) {
  SearchBench own(Point({100.0}), [](const Vector& x) { return x; });
  Incumbent incumbent(&*own.search);
  own.bench.evaluator.Evaluate(Point({1.0}));
  EXPECT_TRUE(incumbent.TakeGain());
  EXPECT_FALSE(incumbent.TakeGain());
  const double worth = incumbent.Worth();
  own.bench.evaluator.Evaluate(Point({1.0 - 0.6 * worth}));
  EXPECT_FALSE(incumbent.TakeGain());
  own.bench.evaluator.Evaluate(Point({1.0 - 1.2 * worth}));
  EXPECT_TRUE(incumbent.TakeGain());
  EXPECT_EQ(incumbent.point().cost, 1.0 - 1.2 * worth);
}

TEST(Incumbent, UnderNoiseOnlyFreshDrawsMoveIt) {
  internal::Random random(1);
  double luck = 0.0;
  SearchBench own(Point({3.0}), [&](const Vector& x) {
    return Point(
        {x[0] * x[0] + 0.1 * random.Normal() - std::exchange(luck, 0.0)});
  });
  Incumbent incumbent(&*own.search);
  incumbent.ExpectNoise(own.bench.start);
  incumbent.Measure();
  luck = 100.0;
  own.bench.evaluator.Evaluate(Point({4.0}));
  EXPECT_FALSE(incumbent.Offer(Point({4.0}), Incumbent::Burden::NOT_HIGHER));
  EXPECT_EQ(incumbent.point().x[0], 3.0);
  EXPECT_FALSE(incumbent.TakeGain());

  EXPECT_TRUE(incumbent.Offer(Point({1.0}), Incumbent::Burden::CLEARLY_LOWER));
  EXPECT_NEAR(incumbent.point().cost, 1.0, 0.1);
  EXPECT_TRUE(incumbent.TakeGain());

  // Its mirror image is as good, and no better.
  EXPECT_FALSE(
      incumbent.Offer(Point({-1.0}), Incumbent::Burden::CLEARLY_LOWER));
  EXPECT_EQ(incumbent.point().x[0], 1.0);
}

TEST(Incumbent, AnIdleParameterReturnsToItsStart) {
  SearchBench own(Point({3.0, 5.0, 3.0}), [](const Vector& x) {
    return Point({1.0 + x[0] * x[0] + x[2] * x[2]});
  });
  own.SurveyAll();
  own.bench.evaluator.Evaluate(Point({0.0, 77.0, 0.0}));
  Incumbent incumbent(&*own.search);
  incumbent.Prepare();
  EXPECT_EQ(incumbent.point().x, Point({0.0, 5.0, 0.0}));
}

}  // namespace
}  // namespace ozd::testing
