// The smooth test and the rough test, each at a point of our choosing.

#include <cmath>

#include "ozd_plugin/survey/jacobian_prober.h"
#include "ozd_plugin/verdict/rough_test.h"
#include "ozd_plugin/verdict/smooth_test.h"
#include "tests/support/search_bench.h"

namespace ozd::testing {
namespace {

using Outcome = internal::TestResult::Outcome;
using ScalarFunction = std::function<double(const Vector&)>;

constexpr double kWorthShare = 1e-4;

// With a fine Jacobian as the model.
Outcome OfResiduals(const Vector& x, const Bench::Function& residuals,
                    int seed) {
  SearchBench own(x, residuals, seed);
  internal::Search& search = *own.search;
  internal::DampedModel model(&own.bench.domain, &own.bench, search.setup);
  internal::JacobianProber(search.evaluator, &own.shape->sparsity(),
                           &search.survey)
      .Fine(search.start, internal::Differences::FORWARD,
            model.mutable_jacobian());
  model.Anchor(search.start, 0.0);
  return TestResiduals(&search, &model, search.start,
                       kWorthShare * search.start.cost)
      .outcome;
}

Outcome OfScalar(const Vector& x, const ScalarFunction& cost,
                 const Matrix& axes, int seed) {
  SearchBench own(
      x, [&](const Vector& at) { return Point({cost(at)}); }, seed);
  return TestScalar(&*own.search, {axes}, own.bench.start,
                    kWorthShare * own.bench.start.cost)
      .outcome;
}

Outcome Roughly(const Vector& x, const ScalarFunction& cost, int seed) {
  SearchBench own(
      x, [&](const Vector& at) { return Point({cost(at)}); }, seed);
  own.SurveyAll();
  own.bench.evaluator.Prefer(own.bench.start, kInfinity);
  return TestRough(&*own.search, own.bench.start,
                   kWorthShare * own.bench.start.cost)
      .outcome;
}

class EachSeed : public ::testing::TestWithParam<int> {};
INSTANTIATE_TEST_SUITE_P(Verdict, EachSeed, ::testing::Range(1, 6));

TEST_P(EachSeed, ResidualsHoldAtAMinimumInAnyUnitsAndHoweverTheyBend) {
  for (const double unit : {1e-6, 1.0, 1e6}) {
    for (const double bend : {0.0, 300.0}) {
      const auto residuals = [=](const Vector& x) {
        const double u = x[0] / unit - 2.0;
        return Point({u + 1.0, u - 1.0, 1e3 * (x[1] - 3.0) + bend * u * u});
      };
      EXPECT_EQ(OfResiduals(Point({2.0 * unit, 3.0}), residuals, GetParam()),
                Outcome::HOLDS)
          << unit << " " << bend;
    }
  }
}

TEST_P(EachSeed, ResidualsShowALowerPointOnASlope) {
  const auto residuals = [](const Vector& x) {
    return Point({x[0] - 1.0, x[1] - 1.0, 1.0});
  };
  EXPECT_EQ(OfResiduals(Point({2.0, 3.0}), residuals, GetParam()),
            Outcome::LOWER);
}

TEST_P(EachSeed, ResidualsDoNotHoldAtAKinkAStepOrASaddle) {
  const std::vector<Bench::Function> cases = {
      [](const Vector& x) {
        return Point({std::abs(x[0] - x[1]) + 1.0, x.sum() - 4.0, x[0] - x[1]});
      },
      [](const Vector& x) {
        return Point({std::abs(std::round(300.0 * (x[0] - 2.0))), x[0] - 2.0,
                      x[1] - 2.0, 1.0});
      },
      [](const Vector& x) {
        return Point(
            {1.0 + 9.0 * (x[0] - 2.0) * (x[1] - 2.0), x[0] - 2.0, x[1] - 2.0});
      }};
  for (size_t i = 0; i < cases.size(); ++i) {
    EXPECT_NE(OfResiduals(Point({2.0, 2.0}), cases[i], GetParam()),
              Outcome::HOLDS)
        << i;
  }
}

TEST_P(EachSeed, AScalarHoldsEvenWhereItsModelHasTheCurvatureWrong) {
  const auto bowl = [](const Vector& x) {
    return 1.0 + 50.0 * (x.array() - 2.0).square().sum();
  };
  for (const double length : {0.001, 0.1, 10.0}) {
    EXPECT_EQ(OfScalar(Point({2.0, 2.0, 2.0}), bowl,
                       length * Matrix::Identity(3, 3), GetParam()),
              Outcome::HOLDS)
        << length;
  }
}

TEST_P(EachSeed, AScalarShowsAMinimumThatIsNearerThanItsProbes) {
  const auto bowl = [](const Vector& x) {
    return 1.0 + 50.0 * (x.array() - 2.005).square().sum();
  };
  EXPECT_EQ(OfScalar(Point({2.0, 2.0}), bowl, 0.1 * Matrix::Identity(2, 2),
                     GetParam()),
            Outcome::LOWER);
}

TEST_P(EachSeed, AScalarDoesNotHoldAtAKinkOrOnARidge) {
  const std::vector<ScalarFunction> cases = {
      [](const Vector& x) { return 1.0 + 5.0 * (x.array() - 2.0).abs().sum(); },
      [](const Vector& x) {
        return 1.0 + 5.0 * std::abs(x[0] - x[1]) + x.sum() - 4.0;
      },
      [](const Vector& x) {
        return 1.0 + 50.0 * (std::pow(x[0] - 2.0, 2) - std::pow(x[1] - 2.0, 2));
      }};
  for (size_t i = 0; i < cases.size(); ++i) {
    EXPECT_NE(OfScalar(Point({2.0, 2.0}), cases[i],
                       0.1 * Matrix::Identity(2, 2), GetParam()),
              Outcome::HOLDS)
        << i;
  }
}

TEST_P(EachSeed, AScalarProbesWhatItsModelLeavesStill) {
  const auto cost = [](const Vector& x) {
    return 9.0 + std::pow(x[0] - 2.0, 2) + x[1];
  };
  EXPECT_EQ(
      OfScalar(Point({2.0, 2.0}), cost, Matrix::Identity(2, 1), GetParam()),
      Outcome::LOWER);
}

TEST_P(EachSeed, ARoundedScalarProbesWhatItsModelLeavesStillCloseByToo) {
  const auto cost = [](const Vector& x) {
    const double exact = 9.0 + 50.0 * (x - Point({2.0, 2.05})).squaredNorm();
    return std::round(1e4 * exact) / 1e4;
  };
  EXPECT_EQ(OfScalar(Point({2.0, 2.0}), cost, 0.1 * Matrix::Identity(2, 1),
                     GetParam()),
            Outcome::LOWER);
}

TEST_P(EachSeed, ANoisyScalarDoesNotHoldWhereNoLineShowsAnything) {
  internal::Random noise(GetParam());
  const auto cost = [&](const Vector& x) {
    return 9.0 + 1e-5 * x.sum() + 1e-3 * noise.Normal();
  };
  EXPECT_NE(OfScalar(Point({2.0, 2.0}), cost, 0.1 * Matrix::Identity(2, 2),
                     GetParam()),
            Outcome::HOLDS);
}

TEST_P(EachSeed, TheRoughTestHoldsAtAKinkedMinimumAndNotBesideIt) {
  const auto cost = [](const Vector& x) { return 1.0 + Kinked(x); };
  EXPECT_EQ(Roughly(Point({1.0, 2.0, 3.0}), cost, GetParam()), Outcome::HOLDS);
  EXPECT_EQ(Roughly(Point({1.2, 2.2, 3.2}), cost, GetParam()), Outcome::LOWER);
}

TEST_P(EachSeed, TheRoughTestSeesOverSteps) {
  const auto stairs = [](const Vector& x) {
    return 1.0 + (4.0 * x).array().round().square().sum();
  };
  EXPECT_EQ(Roughly(Point({0.05, -0.05}), stairs, GetParam()), Outcome::HOLDS);
  EXPECT_EQ(Roughly(Point({1.0, -1.0}), stairs, GetParam()), Outcome::LOWER);
}

}  // namespace
}  // namespace ozd::testing
