// Norms that a program writes with none of ozd's classes.

#include <cmath>

#include "gmock/gmock.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/kinked_problems.h"
#include "tests/support/lambda_cost.h"

namespace ozd::testing {
namespace {

using Form = KinkedProblem::Form;

void ExpectTheTwinsCost(const KinkedProblem& start, Form form) {
  KinkedProblem own = start;
  KinkedProblem twin = start;
  const Summary summary = own.Solve(form);
  twin.SolveTwin(1e-6);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_LT(own.Cost() - twin.Cost(), 1e-3 * (start.Cost() - twin.Cost()));
  EXPECT_LT(summary.num_evaluations, 2000);
}

TEST(HiddenNorms, RootsAndSharpLossesAreSolvedFromTheirKinks) {
  for (const Form form : {Form::ROOTS, Form::LOSSES}) {
    int index = 0;
    for (const KinkedProblem& start :
         {SparseRegression(10, 2), TotalVariation(7, 2), TrendFiltering(60, 2),
          L1PoseGraph(40, 1), RotationAveraging(16, 2), MinimaxFit(5, 2)}) {
      SCOPED_TRACE(::testing::Message()
                   << index++ << " " << static_cast<int>(form));
      ExpectTheTwinsCost(start, form);
    }
  }
}

TEST(HiddenNorms, ADistanceOrAMaximumMayBeTheResidual) {
  for (const internal::Norm norm : {internal::Norm::L2, internal::Norm::MAX}) {
    for (const double noise : {0.0, 0.3}) {
      SCOPED_TRACE(::testing::Message()
                   << static_cast<int>(norm) << " " << noise);
      ExpectTheTwinsCost(ChainOfPoints(norm, noise, 40, 2), Form::ROOTS);
    }
  }
}

// The minimum of |x - a|^2 / 2 + w |x| is a, moved towards 0 by w.
TEST(HiddenNorms, ShrinkInAnyUnitsAndWithinBounds) {
  internal::Random random(1);
  for (int trial = 0; trial < 36; ++trial) {
    const double unit = std::pow(1e3, trial % 3 - 1);
    const bool is_bounded = trial % 4 < 2;
    const bool is_loss = trial % 2 == 0;
    const internal::Vector data = 2.0 * unit * random.NormalVector(5);
    internal::Vector x = internal::Vector::Zero(data.size());
    ceres::Problem problem;
    for (int i = 0; i < data.size(); ++i) {
      const auto add = [&](auto residual, ceres::LossFunction* loss) {
        problem.AddResidualBlock(
            new LambdaCost(1, {1},
                           [residual](double const* const* at, double* r) {
                             *r = residual(at[0][0]);
                             return true;
                           }),
            loss, &x[i]);
      };
      add([datum = data[i]](double at) { return at - datum; }, nullptr);
      if (const double bend = 1e-9 * unit; is_loss) {
        add([](double at) { return at; },
            new ceres::ScaledLoss(new ceres::HuberLoss(bend), unit / bend,
                                  ceres::TAKE_OWNERSHIP));
      } else {
        add([unit](double at) { return std::sqrt(2.0 * unit * std::abs(at)); },
            nullptr);
      }
      if (is_bounded) {
        problem.SetParameterLowerBound(&x[i], 0, 0.0);
      }
    }
    EXPECT_EQ(SolveSilently(&problem).termination_type,
              TerminationType::CONVERGENCE)
        << trial;
    const internal::Vector answer =
        (data.array().sign() * (data.array().abs() - unit).max(0.0))
            .max(is_bounded ? 0.0 : -internal::kInfinity);
    EXPECT_LT((x - answer).norm(), 1e-2 * unit) << trial;
  }
}

// An earlier result leaves its zeros at tiny sizes, which are no scales.
TEST(HiddenNorms, AndTheClassesLeaveTheZerosOfAnEarlierResult) {
  for (const Form form : {Form::CLASSES, Form::ROOTS, Form::LOSSES}) {
    for (const double size : {1e-14, 1e-10, 1e-7}) {
      SCOPED_TRACE(::testing::Message()
                   << static_cast<int>(form) << " " << size);
      KinkedProblem start = SparseRegression(10, 3);
      start.SolveTwin(1e-6);
      start.blocks[0][0] = size;
      ExpectTheTwinsCost(start, form);
    }
  }
}

// The smallest circle around some points, in map coordinates.
TEST(HiddenNorms, AreSolvedFarFromTheOrigin) {
  for (int seed = 1; seed <= 12; ++seed) {
    internal::Random random(seed);
    internal::Matrix points(2, 12);
    random.FillNormal(points);
    points.array() += 5e5;
    KinkedProblem hidden{
        {points.col(0)},
        {{internal::Norm::MAX,
          {0},
          std::make_shared<LambdaCost>(
              12, std::vector{2}, [&](double const* const* at, double* r) {
                Eigen::RowVectorXd::Map(r, 12) =
                    (points.colwise() - Eigen::Vector2d(at[0]))
                        .colwise()
                        .norm();
                return true;
              })}}};
    KinkedProblem declared = hidden;
    declared.Solve();
    hidden.Solve(Form::ROOTS);
    EXPECT_LT(hidden.Cost(), 1.001 * declared.Cost()) << seed;
  }
}

// Half of their residuals are never negative, and their bends spoil steps.
TEST(HiddenNorms, AreSeldomSeenInSmoothFitsWithLargeResiduals) {
  constexpr int kNumFits = 100;
  constexpr int kNumData = 150;
  internal::Random random(1);
  int num_unfolded = 0;
  for (int trial = 0; trial < kNumFits; ++trial) {
    const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(kNumData, 0.0, 10.0);
    const auto waves = [&times](const double* x) -> Eigen::ArrayXd {
      return x[0] * (x[1] * times).sin() + x[2] * (x[3] * times).cos();
    };
    Eigen::Vector4d x(1.0, 1.0, 0.5, 2.5);
    const Eigen::ArrayXd data =
        waves(x.data()) + 3.0 * random.NormalVector(kNumData).array();
    ceres::Problem problem;
    problem.AddResidualBlock(
        new LambdaCost(kNumData, {4},
                       [&](double const* const* at, double* residuals) {
                         Eigen::ArrayXd::Map(residuals, kNumData) =
                             waves(at[0]) - data;
                         return true;
                       }),
        nullptr, x.data());
    num_unfolded += static_cast<int>(
        SolveSilently(&problem).evaluations_by_phase.count("unfolding"));
  }
  EXPECT_LE(num_unfolded, kNumFits / 20);
}

TEST(HiddenNorms, GiveTheSameBitsUnderThreads) {
  KinkedProblem serial = RotationAveraging(16, 1);
  KinkedProblem threaded = serial;
  Options options;
  options.num_concurrent_evaluations = 3;
  EXPECT_GT(serial.Solve(Form::ROOTS).evaluations_by_phase["unfolding"], 0);
  threaded.Solve(Form::ROOTS, options);
  EXPECT_EQ(threaded.blocks, serial.blocks);
}

}  // namespace
}  // namespace ozd::testing
