// Derivatives::CHECKED on the kinds of thing that real programs hold.

#include <stdexcept>

#include "adapters/derivatives/loss_check.h"
#include "ozd/ozd.h"
#include "tests/support/awkward_programs.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/faulty_cost.h"
#include "tests/support/scan_scene.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

Options With(Derivatives derivatives) {
  Options options;
  options.derivatives = derivatives;
  return options;
}

template <typename CeresOptions = ceres::Solver::Options>
CeresOptions Quiet() {
  CeresOptions options;
  options.logging_type = ceres::SILENT;
  return options;
}

Summary SolveQuietly(ceres::Problem* problem,
                     Derivatives derivatives = Derivatives::CHECKED) {
  return ozd::Solve(Quiet(), problem, nullptr, With(derivatives));
}

TEST(CheckedKinds, APoseTakesFewEvaluationsHoweverItMovesAndWhereverItIs) {
  for (const PoseUpdate update :
       {PoseUpdate::APART, PoseUpdate::LEFT, PoseUpdate::RIGHT}) {
    for (const double distance : {0.0, 1e3, 5e6}) {
      SCOPED_TRACE(::testing::Message()
                   << static_cast<int>(update) << " " << distance);
      ScanScene theirs(update, distance, 300);
      ceres::Solver::Summary summary;
      ceres::Solve(Quiet(), &theirs.problem, &summary);
      ScanScene ours(update, distance, 300);
      SolveQuietly(&ours.problem);
      EXPECT_TRUE(SameBits(ours.pose, theirs.pose));
      EXPECT_LE(ours.num_calls - theirs.num_calls, 16 * 300);
    }
  }
}

TEST(CheckedKinds, InactiveHingesAreFollowedTogether) {
  HingeProgram program(500);
  const Summary summary = SolveQuietly(&program.problem);
  EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
  EXPECT_EQ(summary.num_evaluations, program.num_calls);
  EXPECT_LE(summary.evaluations_by_phase.at("derivative check"), 30);
}

TEST(CheckedKinds, AWideGradientIsClearedOrBlamedInFewCalls) {
  for (const double l1 : {0.0, 5.0}) {
    for (const int negated : {-1, 1234}) {
      for (const double start : {0.0, 1.0}) {
        SCOPED_TRACE(::testing::Message()
                     << l1 << " " << negated << " " << start);
        auto* const lasso = new Lasso(3000, l1);
        lasso->negated = negated;
        const ceres::GradientProblem problem(
            Owned(lasso), Owned(new ceres::SubsetManifold(3000, {7})));
        Vector x = Vector::Constant(3000, start);
        Options own = With(Derivatives::CHECKED);
        own.max_num_evaluations = 500;
        const Summary summary =
            ozd::Solve(Quiet<ceres::GradientProblemSolver::Options>(), problem,
                       x.data(), nullptr, own);
        EXPECT_EQ(summary.message.find("Lasso") != std::string::npos,
                  negated >= 0)
            << summary.message;
        EXPECT_LE(summary.evaluations_by_phase.at("derivative check"),
                  negated < 0 ? 40 : 400);
      }
    }
  }
}

TEST(CheckedKinds, AThrowFromAFarProbeIsAFailedProbe) {
  const std::vector<double> table = {0.0, 1.0, 1.0, 1.0, 4.0, 9.0};
  const auto look_up = [&](auto u) {
    size_t cell = 0;
    while (u >= static_cast<double>(cell + 1)) {
      ++cell;
    }
    return table.at(u < 0.0 ? table.size() : cell) +
           (table.at(cell + 1) - table[cell]) * (u - static_cast<double>(cell));
  };
  Vector x = Point({2.5, 3.5});  // The first is on a flat stretch.
  ceres::Problem problem;
  for (double& one : x) {
    problem.AddResidualBlock(
        Automatic(1, {1},
                  [&](auto at, auto* r) { *r = look_up(at[0][0]) - 2.0; }),
        nullptr, &one);
  }
  EXPECT_THAT(CheckDerivatives(&problem).faults, ::testing::IsEmpty());
  EXPECT_EQ(SolveQuietly(&problem).termination_type,
            TerminationType::CONVERGENCE);
  EXPECT_NEAR(x[1], 10.0 / 3.0, 1e-4);
  x[1] = 7.0;
  EXPECT_THROW(CheckDerivatives(&problem), std::out_of_range);
  EXPECT_THROW(SolveQuietly(&problem), std::out_of_range);
}

TEST(CheckedKinds, AThrowFromADifferenceIsAFailedProbe) {
  double x = 0.0;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new Spoiled(Automatic(1, {1},
                            [](auto at, auto* r) {
                              *r = at[0][0] >= 0.0 ? at[0][0] - 2.0
                                                   : throw std::out_of_range(
                                                         "Below the table.");
                            }),
                  0, Spoiled::Negate),
      nullptr, &x);
  EXPECT_THAT(SolveQuietly(&problem).message, HasSubstr("Spoiled"));
  EXPECT_NEAR(x, 2.0, 1e-6);
}

TEST(CheckedKinds, CeresIsNotBelievedAtAWallOfFailures) {
  for (const bool throws : {false, true}) {
    Vector x = Vector::Zero(2);
    ceres::Problem problem;
    problem.AddResidualBlock(
        Automatic(2, {2},
                  [=](auto at, auto* r) {
                    const bool fails = at[0][0] > 1.0;
                    if (fails && throws) {
                      throw EvaluationError("Beyond the wall.");
                    }
                    r[0] = at[0][0] - (fails ? kNaN : 5.0),
                    r[1] = at[0][1] - 5.0;
                  }),
        nullptr, x.data());
    ceres::Solver::Options options = Quiet();
    options.max_num_iterations = 200;
    EXPECT_NEAR(
        ozd::Solve(options, &problem, nullptr, With(Derivatives::CHECKED))
            .final_cost,
        8.0, 1e-2)
        << throws;
  }
}

TEST(CheckedKinds, OneBadTermIsFoundAmongManyThatRound) {
  for (const double factor : {0.0, -1.0, 0.5}) {
    Vector x = Vector::Ones(200);
    ceres::Problem problem;
    for (int i = 0; i < x.size(); ++i) {
      ceres::CostFunction* const cost =
          Automatic(1, {1}, [=](auto at, auto* r) {
            *r = at[0][0] * at[0][0] - (3.0 + std::sin(i));
            double& value =
                *reinterpret_cast<double*>(r);  // A Jet begins with it.
            value = static_cast<float>(value + 10.0) - 10.0;
          });
      problem.AddResidualBlock(
          new Spoiled(cost, 0,
                      [=](auto, Spoiled::Jacobian jacobian) {
                        jacobian *= i == 134 ? factor : 1.0;
                      }),
          nullptr, &x[i]);
    }
    const Summary summary = SolveQuietly(&problem);
    EXPECT_THAT(summary.message, HasSubstr("(1 term)")) << factor;
    EXPECT_LT(summary.final_cost, 1e-8) << factor;
  }
}

TEST(CheckedKinds, ARowOfZerosIsFoundBesideAHeavyRow) {
  Vector x = Vector::Ones(2);
  ceres::Problem problem;
  problem.AddResidualBlock(
      new Spoiled(
          Automatic(2, {2},
                    [](auto at, auto* r) {
                      r[0] = 1e5 * (at[0][0] + at[0][1] - 2.0),
                      r[1] = at[0][0] - at[0][1] - 3.0;
                    }),
          0,
          [](auto, Spoiled::Jacobian jacobian) { jacobian.row(1).setZero(); }),
      nullptr, x.data());
  const DerivativeReport report = CheckDerivatives(&problem);
  ASSERT_EQ(report.faults.size(), 1U);
  EXPECT_EQ(report.faults[0].pattern, "row 1 is zero");
}

TEST(CheckedKinds, ARejectedStepMeetsNoTarget) {
  using std::atan;
  double x = 1.2;
  ceres::Problem problem;
  problem.AddResidualBlock(
      Automatic(1, {1}, [](auto at, auto* r) { *r = atan(at[0][0]); }), nullptr,
      &x);
  ceres::Solver::Options options = Quiet();
  options.min_relative_decrease = 0.5;
  Options own = With(Derivatives::CHECKED);
  own.target_cost = 0.3;
  const Summary summary = ozd::Solve(options, &problem, nullptr, own);
  EXPECT_EQ(summary.termination_type, TerminationType::USER_SUCCESS);
  EXPECT_LE(summary.final_cost, 0.3);
  EXPECT_DOUBLE_EQ(summary.final_cost, 0.5 * atan(x) * atan(x));
}

// log(1 + s), with derivatives that are given.
struct Mistyped final : ceres::LossFunction {
  using Derivative = double (*)(double s);

  Mistyped(Derivative first, Derivative second)
      : slope(first), curvature(second) {}
  void Evaluate(double s, double* rho) const override {
    rho[0] = std::log(1.0 + s), rho[1] = slope(s), rho[2] = curvature(s);
  }

  Derivative slope;
  Derivative curvature;
};

TEST(CheckedKinds, AMistypedLossIsNamedAndChangesNoAnswer) {
  const Mistyped::Derivative slope = [](double s) { return 1.0 / (1.0 + s); };
  const Mistyped::Derivative zero = [](double /*s*/) { return 0.0; };
  const std::vector<
      std::tuple<const char*, Mistyped::Derivative, Mistyped::Derivative>>
      cases = {{"rho' is", [](double s) { return 1.0 / (1.0 + std::sqrt(s)); },
                zero},
               {"rho' is negated", [](double s) { return -1.0 / (1.0 + s); },
                [](double /*s*/) { return 1.0; }},
               {"rho' is zero", zero, zero},
               {"rho' is NaN", [](double /*s*/) { return kNaN; }, zero},
               {"rho'' is negated", slope,
                [](double s) { return std::pow(1.0 + s, -2.0); }}};
  for (const auto& [pattern, first, second] : cases) {
    SCOPED_TRACE(pattern);
    double x = 2.0;
    ceres::Problem problem;
    for (const double y : {0.0, 0.1, -0.1, 0.2, -0.2, 6.0, 7.0, 8.0}) {
      problem.AddResidualBlock(
          Automatic(1, {1}, [=](auto at, auto* r) { *r = at[0][0] - y; }),
          new Mistyped(first, second), &x);
    }
    const DerivativeReport report = CheckDerivatives(&problem);
    ASSERT_EQ(report.faults.size(), 8U);
    EXPECT_EQ(report.faults[0].culprit, Culprit::LOSS_FUNCTION);
    EXPECT_THAT(report.FullReport(),
                AllOf(HasSubstr("The loss ozd::testing::"),
                      HasSubstr("Mistyped"), HasSubstr(pattern)));
    for (const Derivatives derivatives :
         {Derivatives::NEVER, Derivatives::CHECKED}) {
      x = 2.0;
      const Summary summary = SolveQuietly(&problem, derivatives);
      EXPECT_EQ(summary.termination_type, TerminationType::CONVERGENCE);
      EXPECT_NEAR(x, 0.092, 2e-3);
      EXPECT_EQ(summary.message.find("Mistyped (8 terms)") != std::string::npos,
                derivatives == Derivatives::CHECKED);
    }
  }
}

TEST(CheckedKinds, ANormAsALossLeavesAResidualOfZero) {
  struct Norm final : ceres::LossFunction {
    void Evaluate(double s, double* rho) const override {
      rho[0] = 2.0 * std::sqrt(s), rho[1] = 1.0 / std::sqrt(s), rho[2] = 0.0;
    }
  };
  for (const Derivatives derivatives :
       {Derivatives::NEVER, Derivatives::CHECKED}) {
    double x = 0.0;
    ceres::Problem problem;
    for (int i = 0; i < 5; ++i) {
      problem.AddResidualBlock(
          Automatic(1, {1}, [=](auto at, auto* r) { *r = at[0][0] - 1.0 * i; }),
          new Norm, &x);
    }
    EXPECT_THAT(CheckDerivatives(&problem).FullReport(),
                HasSubstr("rho' is NaN, infinite"));
    EXPECT_NEAR(SolveQuietly(&problem, derivatives).final_cost, 6.0, 1e-3);
  }
}

TEST(CheckedKinds, NoCorrectLossRaisesAnAlarm) {
  struct Truncated final : ceres::LossFunction {
    void Evaluate(double s, double* rho) const override {
      rho[0] = std::min(s, 1.0), rho[1] = s < 1.0 ? 1.0 : 0.0, rho[2] = 0.0;
    }
  };
  struct InFloats final : ceres::LossFunction {
    explicit InFloats(double a) : b(static_cast<float>(a * a)) {}
    void Evaluate(double s, double* rho) const override {
      const float e = 1.0F + static_cast<float>(s) / b;
      rho[0] = b * std::log(e), rho[1] = 1.0F / e, rho[2] = -1.0F / (b * e * e);
    }
    float b;
  };
  for (const double a : {1e-4, 0.1, 1.0, 30.0, 1e4}) {
    const ceres::HuberLoss huber(a);
    const ceres::SoftLOneLoss soft(a);
    const ceres::CauchyLoss cauchy(a);
    const ceres::ArctanLoss arctan(a);
    const ceres::TukeyLoss tukey(a);
    const ceres::TolerantLoss tolerant(a, 0.05 * a);
    const ceres::ScaledLoss scaled(&cauchy, 1e6, ceres::DO_NOT_TAKE_OWNERSHIP);
    const Truncated truncated;
    const InFloats in_floats(a);
    for (const ceres::LossFunction* const loss :
         std::initializer_list<const ceres::LossFunction*>{
             &huber, &soft, &cauchy, &arctan, &tukey, &tolerant, &scaled,
             &truncated, &in_floats}) {
      for (int power = -300; power <= 160; ++power) {
        for (const double s :
             {std::pow(10.0, power / 10.0), a * a * (1.0 + 1e-5 * power)}) {
          ASSERT_FALSE(internal::CheckLoss(*loss, s))
              << typeid(*loss).name() << " " << a << " " << s;
        }
      }
    }
  }
}

// A plane, with this matrix for its PlusJacobian.
class Skewed final : public ceres::Manifold {
 public:
  explicit Skewed(const Vector& entries) : entries_(entries) {}
  int AmbientSize() const override { return 2; }
  int TangentSize() const override { return 2; }
  bool Plus(const double* x, const double* delta,
            double* result) const override {
    return result[0] = x[0] + delta[0], result[1] = x[1] + delta[1], true;
  }
  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    return Vector::Map(jacobian, 4) = entries_, true;
  }
  bool Minus(const double* /*y*/, const double* /*x*/,
             double* /*delta*/) const override {
    return false;
  }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override {
    return false;
  }

 private:
  Eigen::Vector4d entries_;
};

TEST(CheckedKinds, AWrongPlusJacobianIsBlamedAndOvercome) {
  for (const Vector& entries : {Point({1, 0, 0, -1}), Point({0, 1, 1, 0}),
                                Point({1, 0, 0, 0}), Point({1, 0, 0, 1})}) {
    SCOPED_TRACE(entries.transpose());
    const bool is_right = entries == Point({1, 0, 0, 1});
    Vector x = Point({1.0, 1.0});
    ceres::CostFunction* const cost = Automatic(2, {2}, [](auto at, auto* r) {
      r[0] = at[0][0] - 3.0, r[1] = at[0][0] * at[0][1] - 6.0;
    });
    ceres::Problem problem;
    problem.AddResidualBlock(
        is_right ? new Spoiled(cost, 0, Spoiled::Negate) : cost, nullptr,
        x.data());
    problem.SetManifold(x.data(), new Skewed(entries));
    const DerivativeReport report = CheckDerivatives(&problem);
    ASSERT_EQ(report.faults.size(), 1U);
    EXPECT_EQ(report.faults[0].culprit,
              is_right ? Culprit::COST_FUNCTION : Culprit::MANIFOLD);
    const char* const name = is_right ? "Spoiled" : "Skewed";
    EXPECT_THAT(report.FullReport(), HasSubstr(name));
    EXPECT_THAT(SolveQuietly(&problem).message, HasSubstr(name));
    EXPECT_LT((x - Point({3.0, 2.0})).norm(), 1e-5);
  }
}

TEST(CheckedKinds, TheReportMarksTheWrongEntriesAndGivesTheirSize) {
  Vector x = Vector::Ones(30);
  ceres::Problem problem;
  problem.AddResidualBlock(
      new Spoiled(
          Automatic(
              1, {30},
              [](auto at, auto* r) { *r = 3.0 * at[0][2] + 4.0 * at[0][25]; }),
          0, [](auto, Spoiled::Jacobian jacobian) { jacobian(0, 25) = 5.0; }),
      nullptr, x.data());
  const DerivativeReport report = CheckDerivatives(&problem);
  ASSERT_EQ(report.faults.size(), 1U);
  EXPECT_EQ(report.faults[0].is_wrong.count(), 1);
  EXPECT_TRUE(report.faults[0].is_wrong(0, 25));
  EXPECT_NEAR(report.faults[0].max_error, 1.0, 1e-3);
  EXPECT_THAT(report.FullReport(),
              AllOf(HasSubstr("from entry (0, 24)"), HasSubstr("5.000e+00*"),
                    HasSubstr("4.000e+00*"), HasSubstr("by 20% ")));
}

}  // namespace
}  // namespace ozd::testing
