// Kinked scalar costs on both sides of the dimension at which the plan changes.

#include <cmath>

#include "gtest/gtest.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"

namespace ozd::testing {
namespace {

using internal::Vector;

// A reflection turns every kink off the axes.
Vector Turned(const Vector& x, const Vector& normal) {
  return x - 2.0 * normal.dot(x) * normal;
}

TEST(ManyKinks, AnL1NormAndAMaxNormEndInAThousandGradients) {
  constexpr int kSize = 80;
  internal::Random random(1);
  const Vector normal = random.NormalVector(kSize).normalized();
  const Vector lowest = random.NormalVector(kSize);
  for (const bool is_maximum : {false, true}) {
    const auto cost = [&](const Vector& x) {
      const Vector z = Turned(x - lowest, normal);
      return is_maximum ? z.lpNorm<Eigen::Infinity>() : z.lpNorm<1>();
    };
    Vector x = Vector::Ones(kSize);
    const Summary summary = Minimize(cost, &x);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT(cost(x), 1e-6 * summary.initial_cost) << is_maximum;
    EXPECT_LT(summary.num_evaluations, 1000 * (kSize + 1)) << is_maximum;
  }
}

TEST(ManyKinks, ASteepKinkThroughTheStartIsFollowedBeyondTwoHundred) {
  constexpr int kSize = 201;
  internal::Random random(1);
  const Vector lowest = random.NormalVector(kSize);
  Vector x = random.NormalVector(kSize);
  x.array() += (lowest - x).mean();
  Options options;
  const auto cost = [&](const Vector& at) {
    return (at - lowest).squaredNorm() + 1e3 * std::abs((at - lowest).sum());
  };
  options.target_cost = 1e-3 * cost(x);
  options.max_num_evaluations = std::int64_t{1000} * (kSize + 1);
  Minimize(cost, &x, options);
  EXPECT_LE(cost(x), options.target_cost);
}

}  // namespace
}  // namespace ozd::testing
