#include <cmath>
#include <cstdint>
#include <memory>
#include <string>

#include "gmock/gmock.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/text.h"
#include "tests/support/lambda_cost.h"
#include "tests/support/look_up_problems.h"

namespace ozd::testing {
namespace {

using Form = KinkedProblem::Form;

// Multiplies the residuals and the derivatives of each smooth term.
class Weighted final : public ceres::CostFunction {
 public:
  Weighted(SharedCost cost, double weight, std::int64_t* num_calls)
      : cost_(std::move(cost)), weight_(weight), num_calls_(num_calls) {
    *mutable_parameter_block_sizes() = cost_->parameter_block_sizes();
    set_num_residuals(cost_->num_residuals());
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    ++*num_calls_;
    cost_->Evaluate(x, residuals, jacobians);
    internal::Vector::Map(residuals, num_residuals()) *= weight_;
    for (size_t b = 0;
         jacobians != nullptr && b < parameter_block_sizes().size(); ++b) {
      if (jacobians[b] != nullptr) {
        internal::Matrix::Map(jacobians[b], parameter_block_sizes()[b],
                              num_residuals()) *= weight_;
      }
    }
    return true;
  }

 private:
  SharedCost cost_;
  double weight_;
  std::int64_t* num_calls_;
};

// Returns how many smooth terms there are.
int WeighSmoothTerms(double weight, KinkedProblem* problem,
                     std::int64_t* num_calls) {
  int count = 0;
  for (KinkedProblem::Term& term : problem->terms) {
    if (!term.interpolated) {
      term.cost = std::make_shared<Weighted>(term.cost, weight, num_calls);
      ++count;
    }
  }
  return count;
}

TEST(LookUps, NoSmoothTermHidesThemHoweverStrong) {
  for (const double weight : {1.0, 30.0}) {
    for (const Derivatives derivatives :
         {Derivatives::NEVER, Derivatives::CHECKED}) {
      int index = 0;
      for (KinkedProblem own :
           {ImageAlignment(6, 1), MeshWarp(3, 1), MeshWarp(6, 1),
            ScanMatching(14, 1), TimeOffsets(2, 1), TimeOffsets(40, 1)}) {
        SCOPED_TRACE(::testing::Message() << index++ << " " << weight << " "
                                          << static_cast<int>(derivatives));
        std::int64_t num_calls = 0;
        WeighSmoothTerms(weight, &own, &num_calls);
        KinkedProblem twin = own;
        twin.SolveTwin();
        Options options;
        options.derivatives = derivatives;
        EXPECT_EQ(own.Solve(Form::CLASSES, options).termination_type,
                  TerminationType::CONVERGENCE);
        EXPECT_LT(own.Cost(), 1.1 * twin.Cost());
      }
    }
  }
}

TEST(LookUps, TheSmoothTermsAreSparedMostProbes) {
  KinkedProblem own = MeshWarp(8, 2);
  std::int64_t num_calls = 0;
  const int num_smooth = WeighSmoothTerms(1.0, &own, &num_calls);
  const Summary summary = own.Solve();
  EXPECT_LT(num_calls, summary.num_evaluations * num_smooth / 3);
}

TEST(LookUps, NoDiscRunsAway) {
  KinkedProblem own = HardDiscs(20, 1);
  const KinkedProblem start = own;
  EXPECT_EQ(own.Solve().termination_type, TerminationType::CONVERGENCE);
  for (size_t b = 0; b < own.blocks.size(); ++b) {
    EXPECT_LT((own.blocks[b] - start.blocks[b]).norm(), 2.0) << b;
  }
  EXPECT_LT(own.Cost(), 0.3 * start.Cost());
}

// The gain gives every residual a slope, and a prior gives the shift one.
TEST(LookUps, AreFoundUnderAFreeGain) {
  const auto peak = [](double at) { return std::exp(-at * at / 200.0); };
  for (const Eigen::Vector2d& trial :
       {Eigen::Vector2d(-7.0, 1.0), {3.0, 1e3}, {9.0, 1e-2}}) {
    const double shift = trial[0];
    const double unit = trial[1];
    Eigen::Vector2d x(0.0, 1.0);
    ceres::Problem problem;
    problem.AddResidualBlock(
        new LambdaCost(21, {2},
                       [&](double const* const* at, double* r) {
                         for (int i = 0; i < 20; ++i) {
                           const double t = 4.0 * i - 40.0;
                           r[i] = at[0][1] *
                                      peak(std::round(t + at[0][0] / unit)) -
                                  2.0 * peak(t + shift);
                         }
                         r[20] = 0.01 * at[0][0] / unit;
                         return true;
                       }),
        nullptr, x.data());
    EXPECT_EQ(SolveSilently(&problem).termination_type,
              TerminationType::CONVERGENCE);
    EXPECT_NEAR(x[0] / unit, shift, 0.51);
    EXPECT_NEAR(x[1], 2.0, 0.01);
  }
}

// From 0, only the prior says how large each parameter is.
TEST(LookUps, AreFoundInAnyUnits) {
  for (const Eigen::Vector2d& units :
       {Eigen::Vector2d(100.0, 10.0), {1e4, 1e4}, {1e-3, 1e4}}) {
    Eigen::Vector2d x = Eigen::Vector2d::Zero();
    ceres::Problem problem;
    problem.AddResidualBlock(
        new LambdaCost(4, {2},
                       [&](double const* const* at, double* r) {
                         const Eigen::Array2d own =
                             Eigen::Array2d(at[0]) / units.array();
                         const Eigen::Array2d cell = own.round();
                         r[0] = 3.0 * cell[0] + cell[1] - 17.0;
                         r[1] = 4.0 * cell[1] - cell[0] + 23.0;
                         Eigen::Array2d::Map(r + 2) = 0.1 * own;
                         return true;
                       }),
        nullptr, x.data());
    EXPECT_EQ(SolveSilently(&problem).termination_type,
              TerminationType::CONVERGENCE);
    EXPECT_EQ(x.cwiseQuotient(units).array().round().matrix(),
              Eigen::Vector2d(7.0, -4.0))
        << units.transpose();
  }
}

// At the start the links are 0, where three digits are still smooth, so the
// data pass for look-ups beside a prior.
TEST(LookUps, GiveWayWhenTheSmoothTermsTurnOutRounded) {
  constexpr int kSize = 500;
  for (int seed = 0; seed < 5; ++seed) {
    internal::Random random(seed);
    KinkedProblem exact;
    const SharedCost link =
        Automatic<1, 1, 1>([](const auto* last, const auto* at, auto* r) {
          *r = 3.0 * (*at - *last) + 0.02 * *last * *last;
          return true;
        });
    for (int i = 0; i < kSize; ++i) {
      const double datum = 3.0 * std::sin(0.1 * i) + 0.3 * random.Normal();
      exact.blocks.emplace_back(internal::Vector::Zero(1));
      exact.terms.push_back(
          {std::nullopt, {i}, Automatic<1, 1>([=](const auto* at, auto* r) {
             *r = *at - datum;
             return true;
           })});
      if (i > 0) {
        exact.terms.push_back({std::nullopt, {i - 1, i}, link});
      }
    }
    KinkedProblem printed = exact;
    for (KinkedProblem::Term& term : printed.terms) {
      term.cost = std::make_shared<LambdaCost>(
          1, term.cost->parameter_block_sizes(),
          [clean = term.cost](double const* const* x, double* value) {
            clean->Evaluate(x, value, nullptr);
            *value = std::stod(internal::ThreeDigits(*value));
            return true;
          });
    }
    const double least = exact.Solve().final_cost;
    EXPECT_EQ(printed.Solve().termination_type, TerminationType::CONVERGENCE);
    exact.blocks = printed.blocks;
    EXPECT_LT(exact.Cost(), 1.001 * least) << seed;
  }
}

TEST(LookUps, GiveTheSameBitsUnderThreads) {
  KinkedProblem serial = TimeOffsets(40, 2);
  KinkedProblem threaded = serial;
  Options options;
  options.num_concurrent_evaluations = 3;
  EXPECT_GT(serial.Solve().evaluations_by_phase["look-up"], 0);
  threaded.Solve(Form::CLASSES, options);
  EXPECT_EQ(threaded.blocks, serial.blocks);
}

}  // namespace
}  // namespace ozd::testing
