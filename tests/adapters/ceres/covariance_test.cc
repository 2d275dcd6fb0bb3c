#include "ceres/normal_prior.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/lambda_cost.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Distortion = std::function<double(double)>;

// Ties a direction, a pair and a single number.
struct Reading {
  template <typename T>
  bool operator()(const T* direction, const T* pair, const T* single,
                  T* residuals) const {
    const T along = direction[0] * std::cos(t) + direction[1] * std::sin(t) +
                    direction[2] * t;
    residuals[0] =
        1e-3 * pair[0] * exp(-1e2 * pair[1] * t) + along * single[0] - 1.5;
    residuals[1] = sin(along) + single[0] * t - 0.5;
    return true;
  }
  double t;
};

// The same problem with derivatives for Ceres, and with none for O-ZD.
class CovarianceTest : public ::testing::Test {
 protected:
  void Build(const Distortion& distort, int num_singles = 1) {
    singles_.setConstant(num_singles, 0.7);
    for (int i = 0; i < 20 * num_singles; ++i) {
      const Reading reading{0.1 * (i % 23)};
      const std::vector<double*> blocks = {direction_.data(), pair_.data(),
                                           &singles_[i / 20]};
      const auto loss = [i] {
        return i % 2 == 0 ? new ceres::CauchyLoss(0.5) : nullptr;
      };
      exact_.AddResidualBlock(
          new ceres::AutoDiffCostFunction<Reading, 2, 3, 2, 1>(
              new Reading(reading)),
          loss(), blocks);
      rough_.AddResidualBlock(
          new LambdaCost(2, {3, 2, 1},
                         [=](double const* const* x, double* residuals) {
                           ++num_calls_;
                           reading(x[0], x[1], x[2], residuals);
                           std::transform(residuals, residuals + 2, residuals,
                                          distort);
                           return true;
                         }),
          loss(), blocks);
    }
    for (ceres::Problem* const problem : {&exact_, &rough_}) {
      problem->SetManifold(direction_.data(), new ceres::SphereManifold<3>);
    }
  }

  // The largest difference, as a share of the two standard deviations.
  double Disagreement(const ceres::Covariance::Options& options = {}) {
    const std::vector<const double*> blocks = {pair_.data(), direction_.data(),
                                               singles_.data()};
    ceres::Covariance theirs(options);
    Covariance ours(options);
    EXPECT_TRUE(theirs.Compute(blocks, &exact_));
    const Vector before = pair_;
    EXPECT_TRUE(ours.Compute(blocks, &rough_)) << ours.message();
    EXPECT_EQ(pair_, before);
    const auto compare = [](const Matrix& expected, const Matrix& found) {
      const Vector units = (expected.diagonal().array() + 1e-300).rsqrt();
      return (units.asDiagonal() * (found - expected) * units.asDiagonal())
          .cwiseAbs()
          .maxCoeff<Eigen::PropagateNaN>();
    };
    Matrix expected(6, 6);
    Matrix found = Matrix::Zero(6, 6);
    theirs.GetCovarianceMatrix(blocks, expected.data());
    EXPECT_TRUE(ours.GetCovarianceMatrix(blocks, found.data()));
    Matrix expected_tangent(5, 5);
    Matrix found_tangent = Matrix::Zero(5, 5);
    theirs.GetCovarianceMatrixInTangentSpace(blocks, expected_tangent.data());
    EXPECT_TRUE(
        ours.GetCovarianceMatrixInTangentSpace(blocks, found_tangent.data()));
    return compare(expected, found) + compare(expected_tangent, found_tangent);
  }

  static double Same(double value) { return value; }

  Vector direction_ = Point({0.36, 0.48, 0.8});
  Vector pair_ = Point({2e3, 7e-3});
  Vector singles_;
  ceres::Problem exact_;
  ceres::Problem rough_;
  int num_calls_ = 0;
};

TEST_F(CovarianceTest, MatchesAutodiffWithLossesManifoldsAndConstantBlocks) {
  Build(Same);
  EXPECT_LT(Disagreement(), 1e-5);
  ceres::Covariance::Options options;
  options.apply_loss_function = false;
  EXPECT_LT(Disagreement(options), 1e-5);
  for (ceres::Problem* const problem : {&exact_, &rough_}) {
    problem->SetParameterBlockConstant(pair_.data());
  }
  options.algorithm_type = ceres::DENSE_SVD;
  EXPECT_LT(Disagreement(options), 1e-5);
}

TEST_F(CovarianceTest, SuitsItsProbesToRounding) {
  Build([](double value) { return std::round(1e4 * value) / 1e4; });
  EXPECT_LT(Disagreement(), 0.05);
}

TEST_F(CovarianceTest, SuitsItsProbesToNoise) {
  internal::Random random(1);
  Build([&](double value) { return value + 1e-3 * random.Normal(); });
  EXPECT_LT(Disagreement(), 0.1);
}

TEST_F(CovarianceTest, ProbesASparseProblemInFewPasses) {
  Build(Same, 150);
  EXPECT_LT(Disagreement(), 1e-5);
  EXPECT_LT(num_calls_, 2 * 150 * rough_.NumResidualBlocks());
}

// The residuals see only the sum of the first two parameters.
void AddSums(const Distortion& distort, double* x, ceres::Problem* problem) {
  for (const double t : {0.0, 1.0, 2.0, 3.0}) {
    problem->AddResidualBlock(
        new LambdaCost(1, {3},
                       [=](double const* const* p, double* residual) {
                         *residual = distort(std::exp(p[0][0] + p[0][1] - 1.0) +
                                             t * p[0][2]);
                         return true;
                       }),
        nullptr, x);
  }
}

TEST(Covariance, TreatsRankDeficiencyAsCeresDoesEvenWhenRounded) {
  for (const double steps : {1e15, 1e5}) {
    Vector x = Point({0.3, 0.7, 2.1});
    ceres::Problem problem;
    AddSums([=](double value) { return std::round(steps * value) / steps; },
            x.data(), &problem);
    const std::vector<const double*> blocks = {x.data()};
    ceres::Covariance::Options options;
    Eigen::Matrix3d found;
    for (const auto algorithm : {ceres::SPARSE_QR, ceres::DENSE_SVD}) {
      options.algorithm_type = algorithm;
      Covariance refusing(options);
      EXPECT_FALSE(refusing.Compute(blocks, &problem));
      EXPECT_THAT(refusing.message(), HasSubstr("rank deficient"));
      EXPECT_FALSE(
          refusing.GetCovarianceBlock(x.data(), x.data(), found.data()));
    }
    for (const int rank : {1, -1}) {
      options.null_space_rank = rank;
      Covariance covariance(options);
      ASSERT_TRUE(covariance.Compute(blocks, &problem)) << covariance.message();
      ASSERT_TRUE(
          covariance.GetCovarianceBlock(x.data(), x.data(), found.data()));
      EXPECT_NEAR(found(0, 0), 0.7 / 4.0, 2e-3);
      EXPECT_NEAR(found(2, 2), 0.2, 2e-3);
    }
  }
}

// The factor and the first of the others show only as a product, and the last
// is weak.
struct Gauge {
  template <typename T>
  bool operator()(const T* factor, const T* x, T* residuals) const {
    for (int i = 0; i < 20; ++i) {
      residuals[i] = factor[0] * x[0] * exp(-0.2 * i * x[1]) + 1e-3 * x[2];
    }
    return true;
  }
};

TEST(Covariance, KeepsAWeakParameterOutOfAFreeGauge) {
  double factor = 1.3;
  Vector x = Point({2.1, 0.7, 500});
  ceres::Problem exact;
  exact.AddResidualBlock(
      new ceres::AutoDiffCostFunction<Gauge, 20, 1, 3>(new Gauge), nullptr,
      &factor, x.data());
  ceres::Problem rough;
  rough.AddResidualBlock(
      new LambdaCost(20, {1, 3},
                     [](double const* const* p, double* residuals) {
                       Gauge()(p[0], p[1], residuals);
                       std::transform(residuals, residuals + 20, residuals,
                                      [](double value) {
                                        return std::round(1e5 * value) / 1e5;
                                      });
                       return true;
                     }),
      nullptr, &factor, x.data());
  ceres::Covariance::Options options;
  options.algorithm_type = ceres::DENSE_SVD;
  options.null_space_rank = 1;
  const std::vector<const double*> blocks = {&factor, x.data()};
  ceres::Covariance theirs(options);
  Covariance ours(options);
  Eigen::Matrix4d expected = Eigen::Matrix4d::Zero();
  Eigen::Matrix4d found = expected;
  ASSERT_TRUE(theirs.Compute(blocks, &exact) &&
              theirs.GetCovarianceMatrix(blocks, expected.data()));
  ASSERT_TRUE(ours.Compute(blocks, &rough) &&
              ours.GetCovarianceMatrix(blocks, found.data()))
      << ours.message();
  EXPECT_LT((found.diagonal().array() / expected.diagonal().array() - 1.0)
                .abs()
                .maxCoeff(),
            0.02);
}

TEST(Covariance, FindsTheScaleOfANarrowPeakAtZeroOrFarAway) {
  for (const auto& [place, width] :
       {std::pair{0.0, 1e-10}, {2459000.5, 0.02}}) {
    double center = place;
    ceres::Problem problem;
    problem.AddResidualBlock(
        new LambdaCost(1, {1},
                       [time = place + width, width = width](
                           double const* const* p, double* residual) {
                         *residual = std::exp(
                             -0.5 * std::pow((time - *p[0]) / width, 2));
                         return true;
                       }),
        nullptr, &center);
    Covariance covariance({});
    double variance = 0.0;
    ASSERT_TRUE(
        covariance.Compute(std::vector<const double*>{&center}, &problem))
        << covariance.message();
    covariance.GetCovarianceBlock(&center, &center, &variance);
    EXPECT_NEAR(variance / (width * width), M_E, 1e-3);
    problem.SetParameterLowerBound(&center, 0, place + 1.0);
    EXPECT_FALSE(
        covariance.Compute(std::vector<const double*>{&center}, &problem));
    EXPECT_THAT(covariance.message(), HasSubstr("outside its bounds"));
  }
}

TEST(Covariance, KeepsToAnEquality) {
  Vector x = Point({0.5, 0.5, 2.1});
  ceres::Problem problem;
  AddSums([](double value) { return value; }, x.data(), &problem);
  problem.AddResidualBlock(new EqualityConstraint(new ceres::NormalPrior(
                               Point({1, -1, 0}).transpose(), x)),
                           nullptr, x.data());
  Covariance covariance({});
  ASSERT_TRUE(
      covariance.Compute(std::vector<const double*>{x.data()}, &problem))
      << covariance.message();
  Eigen::Matrix3d found;
  ASSERT_TRUE(covariance.GetCovarianceBlockInTangentSpace(x.data(), x.data(),
                                                          found.data()));
  EXPECT_NEAR(found(0, 0), 0.7 / 4.0, 1e-4);
  EXPECT_NEAR(found(0, 1), 0.7 / 4.0, 1e-4);
}

// NIST's BoxBOD (Box, Hunter and Hunter, 1978), with its certified values.
TEST(Covariance, ReproducesCertifiedStandardDeviations) {
  Vector b = Point({2.1380940889e2, 5.4723748542e-1});
  ceres::Problem problem;
  problem.AddResidualBlock(
      new LambdaCost(
          6, {2},
          [](double const* const* p, double* residuals) {
            Vector::Map(residuals, 6) =
                Point({109, 149, 149, 191, 213, 224}).array() -
                p[0][0] *
                    (1.0 -
                     (-p[0][1] * Point({1, 2, 3, 5, 7, 10})).array().exp());
            return true;
          }),
      nullptr, b.data());
  Covariance covariance({});
  ASSERT_TRUE(
      covariance.Compute(std::vector<const double*>{b.data()}, &problem));
  Eigen::Matrix2d found;
  ASSERT_TRUE(covariance.GetCovarianceBlock(b.data(), b.data(), found.data()));
  const double deviation = 1.7088072423e1;
  EXPECT_NEAR(deviation * std::sqrt(found(0, 0)), 1.2354515176e1, 1e-5);
  EXPECT_NEAR(deviation * std::sqrt(found(1, 1)), 1.0455993237e-1, 1e-7);
}

TEST_F(CovarianceTest, SaysWhyItCannot) {
  Build(Same);
  const double stranger = 0.0;
  Covariance covariance({}, WithBudget(5));
  EXPECT_FALSE(covariance.Compute(std::vector{&stranger}, &rough_));
  EXPECT_THAT(covariance.message(), HasSubstr("not in the problem"));
  EXPECT_FALSE(
      covariance.Compute(std::vector<const double*>{pair_.data()}, &rough_));
  EXPECT_THAT(covariance.message(), HasSubstr("max_num_evaluations = 5"));
  EXPECT_LE(num_calls_, 5 * rough_.NumResidualBlocks());
}

}  // namespace
}  // namespace ozd::testing
