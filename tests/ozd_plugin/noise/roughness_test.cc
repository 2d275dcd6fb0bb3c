#include "ozd_plugin/noise/roughness.h"

#include <cmath>

#include "ozd_plugin/noise/ripples.h"
#include "tests/support/bench.h"

namespace ozd::testing {
namespace {

using internal::Random;

internal::Roughness RoughnessOf(
    const std::function<double(const Vector&)>& cost, std::uint64_t seed) {
  Bench bench(Point({1.03, 2.07}),
              [&](const Vector& x) { return Point({cost(x)}); });
  Random random(seed);
  return internal::MeasureRoughness(&bench.evaluator, bench.start,
                                    Vector::Ones(2), &random);
}

TEST(Roughness, TellsRoundingAndNoiseFromShape) {
  const Vector at = Point({1.03, 2.07});
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    EXPECT_LT(RoughnessOf(Rosenbrock, seed).resolution, 1e-10);
    EXPECT_LT(RoughnessOf(
                  [&](const Vector& x) { return (x - at).squaredNorm(); }, seed)
                  .resolution,
              1e-10);
    EXPECT_LT(
        RoughnessOf([&](const Vector& x) { return std::sqrt((x - at).norm()); },
                    seed)
            .resolution,
        1e-6);
    const auto rounded = RoughnessOf(
        [](const Vector& x) { return std::round(1e3 * x.sum()); }, seed);
    EXPECT_FALSE(rounded.random || rounded.AllowsFineProbes());
    Random noise(seed);
    EXPECT_TRUE(
        RoughnessOf(
            [&](const Vector& x) { return x.sum() + 1e-6 * noise.Normal(); },
            seed)
            .random);
  }
}

TEST(Ripples, AreToldFromBowlsKinksAndWells) {
  const auto find = [](const std::function<double(const Vector&)>& cost,
                       std::uint64_t seed) {
    Bench bench(Vector::Zero(4),
                [&](const Vector& x) { return Point({cost(x)}); });
    Random random(seed);
    return internal::FindRipples(&bench.evaluator, bench.start, Vector::Ones(4),
                                 1e-6, kInfinity, &random);
  };
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    EXPECT_FALSE(find([](const Vector& x) { return x.squaredNorm(); }, seed));
    EXPECT_FALSE(find([](const Vector& x) { return x.lpNorm<1>(); }, seed));
    EXPECT_FALSE(
        find([](const Vector& x) { return -std::exp(-1e3 * x.squaredNorm()); },
             seed));
    const auto ripples = find(
        [](const Vector& x) {
          return x.squaredNorm() - 0.01 * (900.0 * x).array().cos().sum();
        },
        seed);
    EXPECT_NEAR(ripples.value_or(internal::Ripples{}).height, 0.045, 0.036)
        << seed;
  }
}

}  // namespace
}  // namespace ozd::testing
