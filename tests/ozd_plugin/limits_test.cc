// Sizes and magnitudes at the edge of what the methods can do.

#include "ozd/minimize.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

TEST(Limits, NoMagnitudeGivesAWrongConvergence) {
  const auto bowl = [](const Vector& x) {
    return (x.array() - 2.0).square().sum();
  };
  for (int exponent = -300; exponent <= 300; exponent += 25) {
    const double factor = std::pow(10.0, exponent);
    for (const Eigen::Array3d& factors :
         {Eigen::Array3d(factor, 1.0, 1.0), Eigen::Array3d(1.0, factor, 1.0),
          Eigen::Array3d(1.0, 1.0, factor)}) {
      SCOPED_TRACE(::testing::Message() << factors.transpose());
      const Vector start = factors[2] * Point({1.0, -0.7});
      Vector x = start;
      const Summary limited = MinimizeConstrained(
          [&](const Vector& at) {
            return ConstrainedValues{factors[0] * bowl(at),
                                     Point({factors[1] * (at.sum() - 2.0)}),
                                     {}};
          },
          &x);
      const bool is_plain = std::abs(exponent) <= 25;
      if (is_plain ||
          limited.termination_type == TerminationType::CONVERGENCE) {
        EXPECT_LT((x - Point({1.0, 1.0})).norm(), 1e-3);
      }
      x = start;
      const Summary free =
          Minimize([&](const Vector& at) { return factors[0] * bowl(at); }, &x);
      if (is_plain || free.termination_type == TerminationType::CONVERGENCE) {
        EXPECT_LT(bowl(x), 1e-6);
      }
    }
  }
}

TEST(Limits, SeparableWholeNumbersTakeEvaluationsInProportion) {
  for (const Index size : {10, 60}) {
    const Vector places = 10.0 * internal::Random(size).NormalVector(size);
    Options options;
    options.granularity = Vector::Ones(size);
    Vector x = Vector::Zero(size);
    const Summary summary =
        Minimize([&](const Vector& at) { return (at - places).squaredNorm(); },
                 &x, options);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_EQ(x, Vector(places.array().round()));
    EXPECT_LE(summary.num_evaluations, 250 * size);
  }
}

TEST(Limits, ATargetThatIsMetIsASuccessWhateverElseEndsTheRun) {
  Options pinned;
  pinned.lower_bounds = pinned.upper_bounds = Point({1.0, 2.0});
  Options idle;
  idle.max_num_iterations = 0;
  for (Options options : {pinned, idle, WithBudget(1)}) {
    options.target_cost = 0.0;
    Vector x = Point({1.0, 2.0});
    EXPECT_EQ(Minimize(Kinked, &x, options).termination_type,
              TerminationType::USER_SUCCESS);
  }
}

TEST(Limits, ALargeFrameIsOrthonormalAcrossItsPieces) {
  constexpr int kSize = 1300;
  const auto sampler = internal::MakeSampler(SamplerType::QR);
  sampler->Draw(kSize, kSize, 1);
  const std::vector<int> indices = {0, 63, 64, 700, 1299, 1};
  Matrix directions(kSize, indices.size());
  for (Index k = 0; k < directions.cols(); ++k) {
    sampler->Direction(indices[k], directions.col(k));
  }
  EXPECT_TRUE((directions.transpose() * directions).isIdentity(1e-12));
}

}  // namespace
}  // namespace ozd::testing
