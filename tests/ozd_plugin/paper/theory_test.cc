// The paper's mathematics, through the public interface.

#include <cmath>
#include <stdexcept>

#include "ozd/minimize.h"
#include "tests/ozd_plugin/paper/paper_options.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Cost = std::function<double(const Vector&)>;

// One step of size 1 is minus the surrogate.
Vector Surrogate(const Cost& cost, const Vector& x, Options options, int seed) {
  options.seed = seed;
  Vector moved = x;
  Minimize(cost, &moved, options);
  return x - moved;
}

// In three dimensions one coordinate of a point in the unit ball has the
// density 3 (1 - u^2) / 4, so smoothing |x_0| gives the slope (3 t - t^3) / 2
// at t = x_0 / h. Smoothing over the sphere would give t, and no smoothing 1.
TEST(SmoothingLemma, HoldsForEverySurrogateAtAKink) {
  constexpr int kDraws = 20000;
  const Vector expected = Point({0.5 * (3.0 * 0.5 - 0.125), 0.0, 0.0});
  for (const SurrogateType type :
       {SurrogateType::CENTRAL, SurrogateType::FORWARD,
        SurrogateType::SINGLE_POINT}) {
    Options options = PaperRun(1, 1.0, 0.4);
    options.paper.surrogate = type;
    options.paper.num_directions = 2;
    Vector mean = Vector::Zero(3);
    for (int seed = 0; seed < kDraws; ++seed) {
      mean += Surrogate([](const Vector& x) { return std::abs(x[0]); },
                        Point({0.2, 1.0, -1.0}), options, seed) /
              kDraws;
    }
    EXPECT_LT((mean - expected).norm(), 0.025) << mean.transpose();
  }
}

TEST(Variance, ScalesAsDOverL) {
  constexpr int kDraws = 3000;
  for (const auto& [d, l] : {std::pair{4, 1}, {16, 1}, {16, 4}, {16, 16}}) {
    Options options = PaperRun(1, 1.0, 1.0);
    options.paper.num_directions = l;
    double linear = 0.0;
    double kinked = 0.0;
    for (int seed = 0; seed < kDraws; ++seed) {  // Both costs have L0 = 1.
      linear += Surrogate([](const Vector& x) { return x[0]; }, Vector::Zero(d),
                          options, seed)
                    .squaredNorm() /
                kDraws;
      kinked += Surrogate([](const Vector& x) { return x.maxCoeff(); },
                          Vector::Zero(d), options, seed)
                    .squaredNorm() /
                kDraws;
    }
    EXPECT_NEAR(linear * l / d, 1.0, 0.08);
    EXPECT_LT(kinked, 2.0 * d / l);
  }
}

double MeanCost(const Cost& cost, const Vector& start, Options options) {
  double mean = 0.0;
  for (options.seed = 1; options.seed <= 5; ++options.seed) {
    Vector x = start;
    Minimize(cost, &x, options);
    mean += cost(x) / 5.0;
  }
  return mean;
}

TEST(Corollaries, NonsmoothConvexErrorFallsAsOneOverTheRootOfK) {
  const auto error = [](double accuracy) {
    const Options options = OptionsFromCorollary(
        {PaperSetting::NONSMOOTH_CONVEX, 4, 2, 1.0, 2.0, accuracy, {}});
    EXPECT_NEAR(static_cast<double>(*options.max_num_iterations),
                64.0 / (accuracy * accuracy), 1.0);
    EXPECT_NEAR(options.paper.step_size(0), accuracy / 8.0, 1e-4);
    EXPECT_DOUBLE_EQ(options.paper.smoothing(0), accuracy / 2.0);
    return MeanCost([](const Vector& x) { return x.norm(); }, Vector::Ones(4),
                    options);
  };
  const double coarse = error(0.4);
  const double fine = error(0.1);
  EXPECT_LT(fine, 0.1);
  EXPECT_NEAR(coarse / fine, 4.0, 0.5);
}

TEST(Corollaries, SmoothConvexBoundIsMetAndNearlyTight) {
  for (const double accuracy : {0.1, 0.01}) {
    const Options options = OptionsFromCorollary(
        {PaperSetting::SMOOTH_CONVEX, 4, 2, 1.0, 2.0, accuracy, {}});
    EXPECT_DOUBLE_EQ(options.paper.step_size(0), 0.25);
    // The hardest quadratic for K steps has a curvature near 1 / (alpha K).
    const double curvature =
        1.0 / (0.25 * static_cast<double>(*options.max_num_iterations));
    const double error = MeanCost(
        [&](const Vector& x) { return 0.5 * curvature * x.squaredNorm(); },
        Vector::Ones(4), options);
    EXPECT_LT(error, accuracy);
    EXPECT_GT(error, 0.1 * accuracy);
  }
}

TEST(Corollaries, NonconvexSettingsReachASmallGradient) {
  const Options smooth = OptionsFromCorollary(
      {PaperSetting::SMOOTH_NONCONVEX, 2, 1, 1.0, 3.0, 0.05, {}});
  EXPECT_DOUBLE_EQ(smooth.paper.step_size(0), 1.0 / 6.0);
  Vector x = Point({2.0, -2.0});
  EXPECT_TRUE(Minimize([](const Vector& at) { return -at.array().cos().sum(); },
                       &x, smooth)
                  .warnings.empty());
  EXPECT_LT(x.array().sin().square().sum(), 0.05);

  // With h = 0.5: K = 4 (2.5) 2^1.5 / (2 h 0.04), and alpha^2 = 2.5 (2 h) / (K
  // 2^1.5).
  const Options kinked = OptionsFromCorollary(
      {PaperSetting::NONSMOOTH_NONCONVEX, 2, 2, 1.0, 2.0, 0.2, 0.5});
  EXPECT_EQ(*kinked.max_num_iterations, 708);
  EXPECT_NEAR(kinked.paper.step_size(0), 0.03533, 1e-5);
  x = Point({2.0, 0.0});
  EXPECT_LT(Minimize([](const Vector& at) { return std::abs(at.norm() - 1.0); },
                     &x, kinked)
                .smoothed_gradient_norm,
            0.2);
}

TEST(Corollaries, RejectFiguresOutOfRange) {
  EXPECT_THAT(
      [] {
        OptionsFromCorollary(
            {PaperSetting::SMOOTH_CONVEX, 3, 4, 1.0, 1.0, 0.1, {}});
      },
      ::testing::ThrowsMessage<std::invalid_argument>(
          HasSubstr("num_directions = 4")));
  EXPECT_THAT(
      [] {
        OptionsFromCorollary(
            {PaperSetting::SMOOTH_CONVEX, 3, 1, 1.0, 1.0, 0.0, {}});
      },
      ::testing::ThrowsMessage<std::invalid_argument>(
          HasSubstr("accuracy = 0")));
}

}  // namespace
}  // namespace ozd::testing
