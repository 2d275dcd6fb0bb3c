// Rough costs on the sparse path, where each block meets its own trouble.

#include <cmath>

#include "ozd_plugin/core/random.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

constexpr int kNumBlocks = 110;

// Each column of x is a block, with two residuals of its own.
template <typename Residuals>
Summary SolveColumns(Matrix* x, const Residuals& residuals) {
  ceres::Problem problem;
  for (int b = 0; b < x->cols(); ++b) {
    problem.AddResidualBlock(
        new LambdaCost(2, {2},
                       [&residuals, b](double const* const* at, double* r) {
                         Eigen::Vector2d::Map(r) =
                             residuals(b, Eigen::Vector2d(at[0]));
                         return std::isfinite(r[0]);
                       }),
        nullptr, x->col(b).data());
  }
  return ozd::Solve({}, &problem, nullptr, {});
}

TEST(SparseKinds, EachBlockSlidesAlongItsOwnWall) {
  const Vector walls = Vector::LinSpaced(kNumBlocks, 1.2, 2.8);
  Matrix x = Matrix::Ones(2, kNumBlocks);
  const Summary summary = SolveColumns(&x, [&](int b,
                                               const Eigen::Vector2d& at) {
    return Eigen::Vector2d(at[0] > walls[b] ? kNaN : at[0] - 3.0, at[1] - 4.0);
  });
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_NEAR(summary.final_cost / (0.5 * (walls.array() - 3.0).square().sum()),
              1.0, 1e-3);
  EXPECT_THAT(summary.message, ::testing::HasSubstr("lies on a wall"));
}

TEST(SparseKinds, FreshNoiseIsAveraged) {
  internal::Random noise(1);
  Matrix x = Matrix::Ones(2, kNumBlocks);
  const Summary summary = SolveColumns(
      &x, [&](int /*b*/, const Eigen::Vector2d& at) -> Eigen::Vector2d {
        return at - Eigen::Vector2d(3.0, 3.0) + 0.3 * noise.NormalVector(2);
      });
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_LT(std::sqrt((x.array() - 3.0).square().mean()), 0.1);
  EXPECT_GT(summary.noise_level, 0.0);
}

TEST(SparseKinds, NoisyBlocksLeaveTheirPlateausAndStayOff) {
  internal::Random noise(1);
  Matrix x = Matrix::Constant(2, kNumBlocks, 2.0);
  SolveColumns(
      &x, [&](int /*b*/, const Eigen::Vector2d& at) -> Eigen::Vector2d {
        const Eigen::Vector2d r(3.0 * (at[0] - 3.0), at[1] - 3.0);
        return r.norm() > 2.0 ? Eigen::Vector2d::Constant(M_SQRT2).eval()
                              : r * std::sqrt(-std::log(noise.Uniform()));
      });
  EXPECT_LT((x.array() - 3.0).abs().maxCoeff(), 0.2);
}

TEST(SparseKinds, SteppedParametersReachTheirStep) {
  Matrix x = Matrix::Ones(2, kNumBlocks);
  const Summary summary =
      SolveColumns(&x, [](int b, const Eigen::Vector2d& at) {
        return Eigen::Vector2d(std::round(at[0]) - b % 9, at[1] - 4.0);
      });
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_LT(summary.final_cost, 1e-10);
}

}  // namespace
}  // namespace ozd::testing
