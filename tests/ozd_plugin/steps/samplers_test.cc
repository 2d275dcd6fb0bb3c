#include "ozd_plugin/steps/samplers.h"

#include <Eigen/LU>

#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

Matrix Draw(SamplerType type, int d, int l, std::uint64_t seed,
            int num_reflectors = 1) {
  const auto sampler = internal::MakeSampler(type, num_reflectors);
  sampler->Draw(d, l, seed);
  Matrix directions(d, l);
  for (int i = 0; i < l; ++i) {
    sampler->Direction(i, directions.col(i));
  }
  return directions;
}

TEST(Samplers, AreOrthonormalAtEverySize) {
  for (const SamplerType type :
       {SamplerType::QR, SamplerType::HOUSEHOLDER, SamplerType::BUTTERFLY}) {
    for (int d = 1; d <= 70; d += d < 20 ? 1 : 15) {
      for (const int l : {1, (d + 1) / 2, d}) {
        const Matrix p = Draw(type, d, l, d + l, 1 + d % 3);
        EXPECT_TRUE((p.transpose() * p).isIdentity(1e-13)) << d << " " << l;
      }
    }
  }
}

// This makes the surrogate unbiased on a linear function. The first l columns
// of a reflector would fail it.
TEST(Samplers, TouchEveryCoordinateEquallyOnAverage) {
  constexpr int kD = 11;
  constexpr int kDraws = 6000;
  for (const SamplerType type :
       {SamplerType::QR, SamplerType::HOUSEHOLDER, SamplerType::BUTTERFLY,
        SamplerType::SPHERICAL, SamplerType::GAUSSIAN}) {
    Matrix mean = Matrix::Zero(kD, kD);
    internal::Random seeds(1);
    for (int draw = 0; draw < kDraws; ++draw) {
      const Matrix p = Draw(type, kD, 3, seeds());
      mean += p * p.transpose() * (type == SamplerType::GAUSSIAN ? 1.0 : kD) /
              (3.0 * kDraws);
    }
    EXPECT_LT((mean - Matrix::Identity(kD, kD)).cwiseAbs().maxCoeff(), 0.08)
        << static_cast<int>(type);
  }
}

// Without the signs of R's diagonal, the mean of the diagonal and the
// determinant are far from 0.
TEST(Samplers, QrHasTheMomentsOfHaarMeasure) {
  constexpr int kD = 4;
  constexpr int kDraws = 20000;
  Matrix mean = Matrix::Zero(kD, kD);
  Matrix fourth = mean;
  double determinant = 0.0;
  double squared_trace = 0.0;
  internal::Random seeds(1);
  for (int draw = 0; draw < kDraws; ++draw) {
    const Matrix q = Draw(SamplerType::QR, kD, kD, seeds());
    mean += q / kDraws;
    fourth += q.cwiseAbs2().cwiseAbs2() / kDraws;
    determinant += q.determinant() / kDraws;
    squared_trace += q.trace() * q.trace() / kDraws;
  }
  EXPECT_LT(mean.cwiseAbs().maxCoeff(), 0.015);
  EXPECT_LT((fourth.array() - 3.0 / (kD * (kD + 2))).abs().maxCoeff(), 0.006);
  EXPECT_NEAR(determinant, 0.0, 0.03);
  EXPECT_NEAR(squared_trace, 1.0, 0.04);
}

TEST(Samplers, AButterflyOfFourIsAKroneckerProductOfRotations) {
  const Matrix p = Draw(SamplerType::BUTTERFLY, 4, 4, 5);
  for (const auto column : p.colwise()) {
    EXPECT_NEAR(column[0] * column[3], column[1] * column[2], 1e-15);
    EXPECT_GT(column.cwiseAbs().minCoeff(), 0.0);
  }
}

TEST(Samplers, ReflectorsAndButterfliesNeedNoSquareMatrix) {
  for (const SamplerType type :
       {SamplerType::HOUSEHOLDER, SamplerType::BUTTERFLY}) {
    const Matrix p = Draw(type, 500001, 2, 1, 2);
    EXPECT_TRUE((p.transpose() * p).isIdentity(1e-12));
  }
}

}  // namespace
}  // namespace ozd::testing
