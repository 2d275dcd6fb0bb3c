#include "ceres/normal_prior.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/lambda_cost.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using Blocks = double const* const*;

ceres::CostFunction* OneValue(std::vector<int> sizes,
                              const std::function<double(Blocks)>& value) {
  return new LambdaCost(1, std::move(sizes),
                        [value](Blocks x, double* residual) {
                          *residual = value(x);
                          return true;
                        });
}

ceres::Solver::Summary Solved(ceres::Problem* problem) {
  ceres::Solver::Summary summary;
  ozd::Solve(ceres::Solver::Options(), problem, &summary);
  return summary;
}

TEST(CeresConstraints, AreNoPartOfTheCostWhateverTheirSizeOrOrder) {
  for (const double size : {1e-6, 1.0, 1e6}) {
    Vector x = Point({5, -2, 0});
    ceres::Problem problem;
    problem.AddResidualBlock(
        new InequalityConstraint(OneValue(
            {3},
            [=](Blocks p) {
              return size * (p[0][0] * p[0][0] + p[0][1] * p[0][1] - 1.0);
            })),
        nullptr, x.data());
    problem.AddResidualBlock(
        new ceres::NormalPrior(Matrix::Identity(2, 3), Point({3, 4, 0})),
        nullptr, x.data());
    problem.AddResidualBlock(
        new EqualityConstraint(
            OneValue({3}, [](Blocks p) { return p[0][2] - 2.0 * p[0][0]; })),
        nullptr, x.data());
    const ceres::Solver::Summary summary = Solved(&problem);
    EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE) << summary.message;
    EXPECT_LT((x - Point({0.6, 0.8, 1.2})).norm(), 1e-3) << size;
    EXPECT_NEAR(summary.final_cost, 8.0, 1e-5);
  }
}

TEST(CeresGrid, KeepsABlockOnItsGridOrSaysWhyNot) {
  Vector free = Point({0, 0});
  Vector stepped = Point({0, 0});
  ceres::Problem problem;
  for (Vector* const block : {&free, &stepped}) {
    problem.AddResidualBlock(
        new ceres::NormalPrior(Matrix::Identity(2, 2), Point({3.3, 4.4})),
        nullptr, block->data());
  }
  const auto solve = [&](const double* block, const Vector& steps) {
    Options options;
    options.block_granularity[block] = steps;
    return ozd::Solve(ceres::Solver::Options(), &problem, nullptr, options);
  };
  const double stranger = 0.0;
  EXPECT_THAT(solve(&stranger, Point({1})).message, HasSubstr("does not have"));
  EXPECT_THAT(solve(stepped.data(), Point({1})).message,
              HasSubstr("parameter block, 2"));
  EXPECT_THAT(solve(stepped.data(), Point({1, -1})).message,
              HasSubstr("at least 0"));
  EXPECT_EQ(stepped, Point({0, 0}));
  EXPECT_EQ(solve(stepped.data(), Point({1, 0.25})).termination_type,
            TerminationType::CONVERGENCE);
  EXPECT_EQ(stepped, Point({3, 4.5}));
  EXPECT_LT((free - Point({3.3, 4.4})).norm(), 1e-3);

  Options options;
  options.block_granularity[stepped.data()] = Point({1, 1});
  EXPECT_THAT(CheckDerivatives(&problem, options).message,
              HasSubstr("set that block constant"));
  EXPECT_THAT(Minimize(Rosenbrock, &free, options).message,
              HasSubstr("block_granularity"));
}

TEST(CeresConstraints, HoldOnAManifold) {
  Vector x = Point({0, 0.6, 0.8});
  ceres::Problem problem;
  problem.AddResidualBlock(
      new ceres::NormalPrior(Matrix::Identity(3, 3), Point({1, 0, 3})), nullptr,
      x.data());
  problem.AddResidualBlock(
      new InequalityConstraint(
          OneValue({3},
                   [](Blocks p) {
                     EXPECT_NEAR(Vector::Map(p[0], 3).norm(), 1.0, 1e-9);
                     return p[0][2] - 0.6;
                   })),
      nullptr, x.data());
  problem.SetManifold(x.data(), new ceres::SphereManifold<3>);
  EXPECT_EQ(Solved(&problem).termination_type, ceres::CONVERGENCE);
  EXPECT_LT((x - Point({0.8, 0, 0.6})).norm(), 1e-3);
}

// Neighbors must not fall. Each pair of the data does, so it meets at its mean.
TEST(CeresConstraints, StaySparse) {
  constexpr int kSize = 600;
  Vector x = Vector::Zero(kSize);
  ceres::Problem problem;
  for (int i = 0; i < kSize; ++i) {
    problem.AddResidualBlock(
        OneValue(
            {1},
            [i](Blocks p) { return *p[0] - (i % 2 == 0 ? i + 1 : i - 1); }),
        nullptr, &x[i]);
    if (i > 0) {
      problem.AddResidualBlock(
          new InequalityConstraint(
              OneValue({1, 1}, [](Blocks p) { return *p[0] - *p[1]; })),
          nullptr, &x[i - 1], &x[i]);
    }
  }
  const ceres::Solver::Summary summary = Solved(&problem);
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE) << summary.message;
  for (int i = 0; i < kSize; ++i) {
    ASSERT_NEAR(x[i], i - i % 2 + 0.5, 1e-3) << i;
  }
  EXPECT_LT(summary.num_residual_evaluations, kSize);
}

TEST(CeresConstraints, ConvergeThoughManyAreNoisy) {
  constexpr int kSize = 60;
  internal::Random random(1);
  Matrix x = Matrix::Ones(2, kSize);
  ceres::Problem problem;
  for (int i = 0; i < kSize; ++i) {
    problem.AddResidualBlock(
        new ceres::NormalPrior(Matrix::Identity(2, 2),
                               Point({3.0 * std::cos(i), 3.0 * std::sin(i)})),
        nullptr, &x(0, i));
    problem.AddResidualBlock(new EqualityConstraint(OneValue(
                                 {2},
                                 [&random](Blocks p) {
                                   return Vector::Map(p[0], 2).squaredNorm() -
                                          1.0 + 1e-3 * random.Normal();
                                 })),
                             nullptr, &x(0, i));
  }
  const ceres::Solver::Summary summary = Solved(&problem);
  EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE) << summary.message;
  for (int i = 0; i < kSize; ++i) {
    EXPECT_LT((x.col(i) - Point({std::cos(i), std::sin(i)})).norm(), 0.03) << i;
  }
}

TEST(CeresConstraints, NameTheBlockThatCannotHoldEvenIfItIsConstant) {
  double x = 0.0;
  double held = 5.0;
  ceres::Problem problem;
  problem.AddResidualBlock(OneValue({1}, [](Blocks p) { return *p[0] - 1.0; }),
                           nullptr, &x);
  problem.AddResidualBlock(
      new EqualityConstraint(OneValue({1}, [](Blocks p) { return *p[0]; })),
      nullptr, &held);
  problem.SetParameterBlockConstant(&held);
  const ceres::Solver::Summary summary = Solved(&problem);
  EXPECT_EQ(summary.termination_type, ceres::NO_CONVERGENCE);
  EXPECT_THAT(summary.message,
              HasSubstr("equality in residual 0 of residual block 1"));
}

TEST(CeresConstraints, TakeNoLoss) {
  double x = 2.0;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new EqualityConstraint(OneValue({1}, [](Blocks p) { return *p[0]; })),
      new ceres::HuberLoss(1.0), &x);
  const ceres::Solver::Summary summary = Solved(&problem);
  EXPECT_EQ(summary.termination_type, ceres::FAILURE);
  EXPECT_THAT(summary.message, HasSubstr("loss function of residual block 0"));
  EXPECT_EQ(x, 2.0);
}

// The first size is solved as a dense problem, and the second as a sparse one.
TEST(CeresConstraints, EndSoonOnNoisyResiduals) {
  for (const int n : {30, 31}) {
    const Vector targets = Vector::LinSpaced(n, 1.0, 3.0);
    Vector x = Vector::Zero(n);
    internal::Random noise(1);
    ceres::Problem problem;
    for (int i = 0; i < n; ++i) {
      const double c = targets[i];
      const auto residual = [c, &noise](Blocks p) {
        return *p[0] - c + 0.01 * noise.Normal();
      };
      const auto limit = [c](Blocks p) { return *p[0] - 0.5 * c; };
      problem.AddResidualBlock(OneValue({1}, residual), nullptr, &x[i]);
      problem.AddResidualBlock(new InequalityConstraint(OneValue({1}, limit)),
                               nullptr, &x[i]);
    }
    ceres::Solver::Summary unused;
    const Summary summary =
        ozd::Solve({}, &problem, &unused, WithBudget(20000));
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE)
        << summary.FullReport();
    EXPECT_LT((x - 0.5 * targets).lpNorm<Eigen::Infinity>(), 0.01) << n;
  }
}

TEST(CeresConstraints, ArePenaltiesUnderCeres) {
  const auto from = [](double value) {
    return new ceres::NormalPrior(Matrix::Ones(1, 1), Point({value}));
  };
  double x = 0.0;
  ceres::Problem problem;
  problem.AddResidualBlock(from(3.0), nullptr, &x);
  problem.AddResidualBlock(new InequalityConstraint(from(9.0)), nullptr, &x);
  problem.AddResidualBlock(new InequalityConstraint(from(1.0)), nullptr, &x);
  auto* const equality = new EqualityConstraint(from(2.0));
  equality->SetPenaltyWeight(10.0);
  EXPECT_THROW(equality->SetPenaltyWeight(0.0), std::invalid_argument);
  problem.AddResidualBlock(equality, nullptr, &x);
  ceres::Solver::Summary summary;
  ceres::Solve({}, &problem, &summary);
  EXPECT_NEAR(x, (3.0 + 1e4 * 1.0 + 1e2 * 2.0) / (1.0 + 1e4 + 1e2), 1e-4);
}

}  // namespace
}  // namespace ozd::testing
