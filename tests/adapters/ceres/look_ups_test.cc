#include <cstdint>
#include <memory>

#include "gmock/gmock.h"
#include "ozd/ozd.h"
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
