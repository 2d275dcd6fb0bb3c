#include "ozd/norms.h"

#include <cmath>
#include <stdexcept>

#include "ceres/autodiff_cost_function.h"
#include "ceres/gradient_checker.h"
#include "gmock/gmock.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/kinked_problems.h"
#include "tests/support/lambda_cost.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::Norm;
using internal::Random;
using ::testing::HasSubstr;
using Form = KinkedProblem::Form;
using Blocks = double const* const*;

// x - target, for one block.
ceres::CostFunction* Offsets(const Vector& target) {
  const auto size = static_cast<int>(target.size());
  return new LambdaCost(size, {size}, [=](Blocks x, double* residuals) {
    Vector::Map(residuals, size) = Vector::Map(x[0], size) - target;
    return true;
  });
}

SharedCost OfOneBlock(int num_residuals, int size,
                      LambdaCost::Function function) {
  return std::make_shared<LambdaCost>(num_residuals, std::vector{size},
                                      std::move(function));
}

struct Family {
  const char* name;
  KinkedProblem (*make)(int size, int seed);
  int size;
  int num_directions;  // At most, for a Jacobian.
};

TEST(Norms, EachFamilyIsSolvedFromItsKinksInFortyJacobians) {
  for (const Family& family :
       {Family{"lasso", SparseRegression, 12, 12},
        {"total variation", TotalVariation, 8, 4},
        {"trend filtering", TrendFiltering, 70, 3},
        {"pose graph", L1PoseGraph, 40, 6},
        {"rotation averaging", RotationAveraging, 20, 6}}) {
    KinkedProblem own = family.make(family.size, 1);
    KinkedProblem twin = own;
    const double start = own.Cost();
    const Summary summary = own.Solve();
    twin.SolveTwin();
    SCOPED_TRACE(family.name);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_NEAR(summary.final_cost, own.Cost(), 1e-12 * start);
    EXPECT_LT(own.Cost() - twin.Cost(), 1e-5 * (start - twin.Cost()));
    EXPECT_LE(summary.num_evaluations, 40 * family.num_directions);
  }
}

TEST(Norms, ALassosZerosAreZeros) {
  for (int seed = 1; seed <= 10; ++seed) {
    KinkedProblem lasso = SparseRegression(15, seed);
    lasso.Solve();
    const auto sizes = lasso.blocks[0].array().abs();
    EXPECT_GE((sizes < 1e-8).count(), 5) << seed;
    EXPECT_EQ((sizes < 1e-8).count(), (sizes < 1e-5).count()) << seed;
  }
}

// No monic polynomial stays closer to 0 on [-1, 1] than Chebyshev's.
TEST(Norms, AMinimaxFitFindsChebyshevsPolynomial) {
  for (const int degree : {2, 5, 9}) {
    const int count = 20 * degree;
    const auto values = [=](Blocks x, double* residuals) {
      for (int i = 0; i <= count; ++i) {
        residuals[i] = 1.0;
        for (int k = 0; k < degree; ++k) {
          residuals[i] = residuals[i] * std::cos(M_PI * i / count) + x[0][k];
        }
      }
      return true;
    };
    KinkedProblem fit{
        {Vector::Zero(degree)},
        {{Norm::MAX, {0}, OfOneBlock(count + 1, degree, values)}}};
    const Summary summary = fit.Solve();
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_NEAR(fit.Cost() / std::ldexp(1.0, 1 - degree), 1.0, 1e-6) << degree;
    EXPECT_LE(summary.num_evaluations, 40 * degree);
  }
}

TEST(Norms, AMinimaxFitOfDecaysEndsWithEqualPeaks) {
  constexpr int kCount = 100;
  const auto errors = [](Blocks x, double* residuals) {
    for (int i = 0; i < kCount; ++i) {
      const double t = 0.04 * i;
      residuals[i] = x[0][0] * std::exp(-x[0][1] * t) +
                     x[0][2] * std::exp(-x[0][3] * t) - 1.0 / (1.0 + t);
    }
    return true;
  };
  KinkedProblem fit{{Eigen::Vector4d(1.0, 1.0, 1.0, 3.0)},
                    {{Norm::MAX, {0}, OfOneBlock(kCount, 4, errors)}}};
  EXPECT_EQ(fit.Solve().termination_type, TerminationType::CONVERGENCE);
  Vector residuals(kCount);
  const double* const x = fit.blocks[0].data();
  errors(&x, residuals.data());
  EXPECT_GE((residuals.array().abs() > (1.0 - 1e-4) * fit.Cost()).count(), 5);
}

// The minimum of |x - a|^2 / 2 + w |x| is a, moved towards 0 by w.
TEST(Norms, ShrinkInAnyUnitsAndWithinAnyBounds) {
  Random random(1);
  for (int trial = 0; trial < 60; ++trial) {
    const int size = trial % 2 == 0 ? 3 : 8;
    const double unit = std::pow(1e4, trial % 3 - 1);
    const double limit = trial % 5 < 2 ? 0.5 * unit : 1e9;
    const Vector data = 2.0 * unit * random.NormalVector(size);
    Vector x = Vector::Zero(size);
    ceres::Problem problem;
    problem.AddResidualBlock(Offsets(data), nullptr, x.data());
    problem.AddResidualBlock(
        new L1Norm(Offsets(Vector::Zero(size))),
        new ceres::ScaledLoss(nullptr, unit, ceres::TAKE_OWNERSHIP), x.data());
    for (int i = 0; i < size && limit < 1e9; ++i) {
      problem.SetParameterLowerBound(x.data(), i, 0.0);
      problem.SetParameterUpperBound(x.data(), i, limit);
    }
    EXPECT_EQ(SolveSilently(&problem).termination_type,
              TerminationType::CONVERGENCE);
    const Vector answer =
        (data.array().sign() * (data.array().abs() - unit).max(0.0))
            .max(limit < 1e9 ? 0.0 : -limit)
            .min(limit);
    EXPECT_LT((x - answer).norm(), 1e-4 * unit) << trial;
  }
}

TEST(Norms, ALossGetsTwiceTheNorm) {
  double x = 0.4;
  ceres::Problem problem;
  for (const double datum : {0.0, 1.0, 1.1, 1.3, 50.0, 60.0, 70.0}) {
    problem.AddResidualBlock(new L2Norm(Offsets(Vector::Constant(1, datum))),
                             new ceres::CauchyLoss(2.0), &x);
  }
  const Summary summary = SolveSilently(&problem);
  double cost = 0.0;
  problem.Evaluate({}, &cost, nullptr, nullptr, nullptr);
  EXPECT_NEAR(summary.final_cost, cost, 1e-12 * cost);
  EXPECT_NEAR(x, 1.1, 1e-7);  // The median is 1.3.
}

TEST(Norms, WorkUnderConstraints) {
  for (const bool is_equality : {false, true}) {
    Vector x = Vector::Zero(3);
    ceres::Problem problem;
    problem.AddResidualBlock(new L1Norm(Offsets(Vector::Zero(3))), nullptr,
                             x.data());
    auto* const shortfall =
        new LambdaCost(1, {3}, [](Blocks at, double* value) {
          *value = 6.0 - at[0][0] - 3.0 * at[0][1] - 2.0 * at[0][2];
          return true;
        });
    problem.AddResidualBlock(is_equality
                                 ? static_cast<ceres::CostFunction*>(
                                       new EqualityConstraint(shortfall))
                                 : new InequalityConstraint(shortfall),
                             nullptr, x.data());
    EXPECT_EQ(SolveSilently(&problem).termination_type,
              TerminationType::CONVERGENCE);
    EXPECT_GT(x.dot(Eigen::Vector3d(1.0, 3.0, 2.0)), 6.0 - 1e-6);
    EXPECT_NEAR(x.lpNorm<1>(), 2.0, 2e-3) << is_equality;
  }
}

// The sparsest solution of few enough random equations has the least L1 norm.
TEST(Norms, BasisPursuitFindsTheSparseSolution) {
  for (const int size : {12, 20, 28}) {
    Random random(size);
    Matrix design(2 * size / 3, size);
    random.FillNormal(design);
    const Vector sparse = Vector::Unit(size, 1) - 2.0 * Vector::Unit(size, 5);
    Vector x = Vector::Zero(size);
    ceres::Problem problem;
    problem.AddResidualBlock(new L1Norm(Offsets(x)), nullptr, x.data());
    problem.AddResidualBlock(new EqualityConstraint(new LambdaCost(
                                 static_cast<int>(design.rows()), {size},
                                 [&](Blocks at, double* values) {
                                   Vector::Map(values, design.rows()) =
                                       design *
                                       (Vector::Map(at[0], size) - sparse);
                                   return true;
                                 })),
                             nullptr, x.data());
    const Summary summary = SolveSilently(&problem);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT((x - sparse).lpNorm<1>(), 1e-3) << size;
    EXPECT_LT(summary.num_evaluations, 100 * size);
  }
}

// Each |x_i - a_i| pulls with a force of 1, so a limit below a_i holds with
// that multiplier, and one above it is slack.
TEST(Norms, ManyInequalitiesBindOrStaySlack) {
  for (const int size : {5, 200}) {
    Random random(size);
    const Vector data = 2.0 * random.NormalVector(size);
    Vector x = Vector::Zero(size);
    ceres::Problem problem;
    for (int i = 0; i < size; ++i) {
      problem.AddResidualBlock(new L1Norm(Offsets(data.segment(i, 1))), nullptr,
                               &x[i]);
      problem.AddResidualBlock(
          new InequalityConstraint(Offsets(Vector::Constant(1, 0.5))), nullptr,
          &x[i]);
    }
    const Summary summary = SolveSilently(&problem);
    EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
    EXPECT_LT((x - data.cwiseMin(0.5)).lpNorm<Eigen::Infinity>(), 1e-3) << size;
    ASSERT_EQ(summary.constraints.size(), static_cast<size_t>(size));
    for (int i = 0; i < size; ++i) {
      EXPECT_NEAR(summary.constraints[i].multiplier, data[i] > 0.5 ? 1.0 : 0.0,
                  0.02)
          << i;
    }
    EXPECT_LT(summary.num_evaluations, 150 * size);
  }
}

// The point of a ball that is nearest to a far one in the L1 norm lies on the
// ball's diagonal.
TEST(Norms, FollowACurvedConstraintOrSayThatItCannotBeMet) {
  for (const double square : {4.0, -1.0}) {
    Vector x = Vector::Zero(4);
    ceres::Problem problem;
    problem.AddResidualBlock(
        new L1Norm(Offsets(Eigen::Vector4d(3.0, -5.0, 9.0, 2.0))), nullptr,
        x.data());
    problem.AddResidualBlock(
        new InequalityConstraint(new LambdaCost(
            1, {4},
            [square](Blocks at, double* value) {
              *value = Vector::Map(at[0], 4).squaredNorm() - square;
              return true;
            })),
        nullptr, x.data());
    const Summary summary = SolveSilently(&problem);
    EXPECT_EQ(summary.termination_type == TerminationType::CONVERGENCE,
              square > 0.0);
    EXPECT_NEAR(summary.final_cost, square > 0.0 ? 15.0 : 19.0,
                square > 0.0 ? 1e-3 : 0.1);
  }
}

TEST(Norms, SeeThroughRoundingAndNoise) {
  for (const bool is_noisy : {false, true}) {
    for (const int size : {8, 70}) {
      KinkedProblem exact = TrendFiltering(size, 2);
      KinkedProblem flawed = exact;
      const double start = exact.Cost();
      Random noise(1);
      for (KinkedProblem::Term& term : flawed.terms) {
        term.cost = std::make_shared<LambdaCost>(
            1, term.cost->parameter_block_sizes(),
            [&, clean = term.cost](Blocks x, double* value) {
              clean->Evaluate(x, value, nullptr);
              *value = is_noisy ? *value + 1e-4 * noise.Normal()
                                : 1e-4 * std::round(1e4 * *value);
              return true;
            });
      }
      exact.Solve();
      flawed.Solve();
      const double least = exact.Cost();
      exact.blocks = flawed.blocks;
      EXPECT_LT(exact.Cost() - least,
                (is_noisy ? 1e-2 : 1e-3) * (start - least))
          << is_noisy << " " << size;
    }
  }
}

TEST(Norms, GiveTheSameBitsUnderThreadsTheDoglegAndChecked) {
  KinkedProblem plain = L1PoseGraph(40, 2);
  const KinkedProblem start = plain;
  plain.Solve();
  for (int variant = 0; variant < 4; ++variant) {
    Options options;
    ceres::Solver::Options ceres_options;
    options.num_concurrent_evaluations = variant == 0 ? 3 : 1;
    ceres_options.num_threads = variant == 1 ? 2 : 1;
    if (variant == 2) {
      ceres_options.trust_region_strategy_type = ceres::DOGLEG;
    } else if (variant == 3) {
      options.derivatives = Derivatives::CHECKED;
    }
    KinkedProblem other = start;
    other.Solve(Form::CLASSES, options, ceres_options);
    EXPECT_EQ(other.blocks, plain.blocks) << variant;
  }
}

TEST(Norms, ResumeFromAJournalWithTheSameBits) {
  KinkedProblem whole = RotationAveraging(20, 1);
  KinkedProblem first = whole;
  KinkedProblem second = whole;
  whole.Solve();
  const Scratch scratch;
  Options options;
  options.journal = scratch / "journal";
  options.max_num_evaluations = 20;
  first.Solve(Form::CLASSES, options);
  options.max_num_evaluations = Options().max_num_evaluations;
  EXPECT_GT(second.Solve(Form::CLASSES, options).num_replayed_evaluations, 10);
  EXPECT_EQ(second.blocks, whole.blocks);
}

struct Curved {
  template <typename T>
  bool operator()(const T* x, const T* y, T* residuals) const {
    residuals[0] = x[0] * y[0] - 1.0;
    residuals[1] = x[1] * x[1] - 7.0 * y[0];
    residuals[2] = x[0] - x[1];
    return true;
  }
};

TEST(Norms, HaveTheSameCostUnderCeresAndTrueJacobians) {
  const ceres::AutoDiffCostFunction<Curved, 3, 2, 1> inside(new Curved);
  const L1Norm l1(&inside, ceres::DO_NOT_TAKE_OWNERSHIP);
  const L2Norm l2(&inside, ceres::DO_NOT_TAKE_OWNERSHIP);
  const MaxNorm max(&inside, ceres::DO_NOT_TAKE_OWNERSHIP);
  const Eigen::Vector3d x(2.0, 1.0, 1.0);  // It gives 1, -6 and 1.
  const std::vector<const double*> blocks = {x.data(), x.data() + 2};
  const std::vector<const ceres::Manifold*>* const none = nullptr;
  for (const auto& [norm, cost] :
       {std::pair<const ceres::CostFunction*, double>{&l1, 8.0},
        {&l2, std::sqrt(38.0)},
        {&max, 6.0}}) {
    ceres::GradientChecker::ProbeResults results;
    EXPECT_TRUE(ceres::GradientChecker(norm, none, {})
                    .Probe(blocks.data(), 1e-6, &results))
        << results.error_log;
    EXPECT_NEAR(0.5 * results.residuals.squaredNorm(), cost, 1e-12);
  }
}

TEST(Norms, AConstantBlockAddsItsNormToTheCost) {
  Vector x = Eigen::Vector2d(3.0, -4.0);
  ceres::Problem problem;
  problem.AddResidualBlock(new L2Norm(Offsets(Vector::Zero(2))), nullptr,
                           x.data());
  problem.SetParameterBlockConstant(x.data());
  EXPECT_DOUBLE_EQ(SolveSilently(&problem).final_cost, 5.0);
}

TEST(Norms, ANullCostFunctionAndACovarianceAreRefused) {
  EXPECT_THROW(L1Norm(nullptr), std::invalid_argument);
  EXPECT_THROW(L2Norm(nullptr), std::invalid_argument);
  EXPECT_THROW(MaxNorm(nullptr), std::invalid_argument);

  KinkedProblem lasso = SparseRegression(3, 1);
  ceres::Problem problem = lasso.Written();
  Covariance covariance{Covariance::Options()};
  EXPECT_FALSE(covariance.Compute(
      std::vector<const double*>{lasso.blocks[0].data()}, &problem));
  EXPECT_THAT(covariance.message(),
              HasSubstr("Residual block 1 is an ozd::L1"));
}

}  // namespace
}  // namespace ozd::testing
