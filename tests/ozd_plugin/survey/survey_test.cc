#include <cmath>

#include "tests/support/search_bench.h"

namespace ozd::testing {
namespace {

using Trait = internal::Survey::Trait;

TEST(Survey, GivesEachCoordinateItsTrait) {
  SearchBench own(Point({1.0, 1.1, 1.0, 1.0}), [](const Vector& x) {
    return Point({x[2] < 1.0
                      ? kNaN
                      : 1.0 + std::pow(x[0] - 1.0, 2) +
                            std::pow(std::round(2.0 * x[1]) - 2.0, 2) + x[2]});
  });
  own.SurveyAll();
  const internal::Survey& survey = own.search->survey;
  EXPECT_EQ(survey.Having(Trait::SMOOTH), Vector::Unit(4, 0));
  EXPECT_EQ(survey.Having(Trait::STEPPED), Vector::Unit(4, 1));
  EXPECT_EQ(survey.Having(Trait::WALLED), Vector::Unit(4, 2));
  EXPECT_EQ(survey.Having(Trait::IDLE), Vector::Unit(4, 3));
  EXPECT_NEAR(survey.quanta()[1], 0.5, 0.03);
  EXPECT_EQ(survey.wall().inward[2], 1.0);
}

TEST(Survey, MeasuresScalesThatTheStartSaysNothingOf) {
  const Vector units = Point({1e-4, 1.0, 1e4});
  SearchBench own(Vector::Ones(3), [&](const Vector& x) {
    return Point({1.0 + ((x.array() - 1.0) / units.array()).square().sum()});
  });
  own.SurveyAll();
  const Vector ratios = own.search->survey.scales()
                            .SteadyAt(Vector::Ones(3))
                            .cwiseQuotient(units);
  EXPECT_GT(ratios.minCoeff(), 0.3);
  EXPECT_LT(ratios.maxCoeff(), 3.0);
}

TEST(Survey, DoesNotMoveFarOutOnTheTailOfADecay) {
  for (const double power : {0.5, 1.0, 4.0}) {
    SearchBench own(Point({1.0}), [=](const Vector& x) {
      return Point({1.0 + std::pow(1.0 + x[0] * x[0], -power)});
    });
    own.SurveyAll();
    EXPECT_GT(own.search->survey.best_steps()[0], 0.1) << power;
    EXPECT_LT(own.search->survey.best_steps()[0], 100.0) << power;
  }
}

TEST(Survey, TellsSmoothFromRoundedFromNoisy) {
  internal::Random random(1);
  const auto roughness = [](const std::function<double(double)>& output) {
    return SearchBench(Point({2.0, 3.0}),
                       [&](const Vector& x) {
                         return Point({output(std::exp(x.norm()))});
                       })
        .search->survey.roughness();
  };
  EXPECT_TRUE(roughness([](double cost) { return cost; }).IsSmooth());
  const internal::Roughness rounded =
      roughness([](double cost) { return std::round(100.0 * cost) / 100.0; });
  EXPECT_FALSE(rounded.IsSmooth() || rounded.random);
  EXPECT_TRUE(roughness([&](double cost) {
                return cost + 1e-6 * random.Normal();
              }).random);
}

}  // namespace
}  // namespace ozd::testing
