#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/faulty_cost.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using std::abs;
using std::exp;
using std::floor;
using std::sin;
using std::sqrt;
using ::testing::IsEmpty;

ceres::CostFunction* TwoArguments() {
  return Automatic(2, {1, 3}, [](auto x, auto* r) {
    r[0] = x[0][0] * sin(x[1][0]) + 3.0 * x[1][1] - x[1][2] * x[1][2];
    r[1] = exp(x[1][0] * x[1][1]) + x[0][0] * x[1][2];
  });
}

// Of one term on these blocks.
DerivativeReport ReportOn(ceres::CostFunction* cost, std::vector<Vector> blocks,
                          ceres::Manifold* manifold = nullptr) {
  std::vector<double*> pointers;
  pointers.reserve(blocks.size());
  for (Vector& block : blocks) {
    pointers.push_back(block.data());
  }
  const std::vector<Vector> before = blocks;
  ceres::Problem problem;
  problem.AddResidualBlock(cost, new ceres::CauchyLoss(0.1), pointers);
  if (manifold != nullptr) {
    problem.SetManifold(pointers[0], manifold);
  }
  DerivativeReport report = CheckDerivatives(&problem);
  EXPECT_EQ(blocks, before);
  return report;
}

std::string PatternIn(const DerivativeReport& report) {
  return report.faults.empty() ? "none" : report.faults[0].pattern;
}

template <typename Model>
std::string PatternOf(const Vector& x, Model model) {
  return PatternIn(
      ReportOn(Automatic(1, {static_cast<int>(x.size())}, model), {x}));
}

TEST(CheckDerivatives, NamesTheArgumentAndThePattern) {
  using J = Spoiled::Jacobian;
  const std::vector<std::pair<const char*, Spoiled::Change>> cases = {
      {"negated", Spoiled::Negate},
      {"20 times too small", [](auto, J j) { j /= 20.0; }},
      {"negated, and 2 times too large", [](auto, J j) { j *= -2.0; }},
      {"zero", [](auto, J j) { j.setZero(); }},
      {"transposed",
       [](auto, J j) { Matrix::Map(j.data(), 2, 3) = Matrix(j); }},
      {"entry (1, 2) is 1.05 times too large",
       [](auto, J j) { j(1, 2) *= 1.05; }},
      {"column 1 is negated", [](auto, J j) { j.col(1) *= -1.0; }},
      {"NaN, infinite or not written", [](auto, J j) { j(0, 0) = kNaN; }}};
  for (const auto& [pattern, change] : cases) {
    const DerivativeReport report =
        ReportOn(new Spoiled(TwoArguments(), 1, change),
                 {Point({2.0}), Point({0.3, -0.7, 1.5})});
    ASSERT_EQ(report.faults.size(), 1U) << pattern;
    const DerivativeFault& fault = report.faults[0];
    EXPECT_EQ(fault.pattern, pattern);
    EXPECT_EQ(fault.argument, 1);
    EXPECT_EQ(fault.cost_function, "ozd::testing::Spoiled");
    EXPECT_NEAR(fault.measured(0, 1), 3.0, 1e-3);
    EXPECT_THAT(report.FullReport(),
                AllOf(HasSubstr("1 term of 1 type"), HasSubstr(pattern),
                      HasSubstr("3.000e+00")));
  }
}

TEST(CheckDerivatives, GoesThroughPlus) {
  const Vector q = Point({0.8, 0.2, -0.4, 0.4});
  const auto turning = [] { return Turning({1, 2, 3}, {0, 1, 0}); };
  EXPECT_EQ(PatternIn(ReportOn(turning(), {q}, new ceres::QuaternionManifold)),
            "none");
  EXPECT_EQ(PatternIn(ReportOn(turning(), {q}, new ceres::SphereManifold<4>)),
            "none");
  EXPECT_EQ(
      PatternIn(ReportOn(turning(), {q}, new ceres::SubsetManifold(4, {1}))),
      "none");
  EXPECT_EQ(PatternIn(ReportOn(new Spoiled(turning(), 0, PaddedQuaternion::Pad),
                               {q}, new PaddedQuaternion)),
            "none");
  EXPECT_NE(PatternIn(ReportOn(turning(), {q}, new PaddedQuaternion)), "none");
  const auto other_side = [](const double* x, Spoiled::Jacobian jacobian) {
    PaddedQuaternion::Pad(x, jacobian);
    Eigen::Matrix3d turn;
    ceres::QuaternionToRotation(x, ceres::ColumnMajorAdapter3x3(turn.data()));
    jacobian.leftCols(3) = jacobian.leftCols(3).lazyProduct(turn).eval();
  };
  EXPECT_THAT(PatternIn(ReportOn(new Spoiled(turning(), 0, other_side), {q},
                                 new PaddedQuaternion)),
              HasSubstr("wrong side of a rotation"));
}

TEST(CheckDerivatives, FindsStepsOfAnySizeInAnyPartOfATerm) {
  for (const double step : {1e-6, 1e-2, 1.0, 50.0}) {
    EXPECT_EQ(
        PatternOf(Point({0.37}),
                  [=](auto x, auto* r) { *r = floor(x[0][0] / step) - 7.5; }),
        "zero on a staircase")
        << step;
  }
  EXPECT_EQ(
      PatternOf(Point({3.2, 1.0}),
                [](auto x, auto* r) { *r = x[0][1] - sin(floor(x[0][0])); }),
      "zero on a staircase");
  EXPECT_EQ(PatternOf(Point({3.217}),
                      [](auto x, auto* r) {
                        *r = x[0][0] + 0.1 * floor(100.0 * x[0][0]);
                      }),
            "blind to the steps of a staircase");
  EXPECT_EQ(PatternIn(ReportOn(Automatic(2, {1},
                                         [](auto x, auto* r) {
                                           r[0] = x[0][0] - 2.5,
                                           r[1] = floor(x[0][0]) - 2.0;
                                         }),
                               {Point({2.5})})),
            "zero on a staircase");
}

TEST(CheckDerivatives, FindsDifferencesOfNoiseAndNaNAtZero) {
  struct Noisy {
    bool operator()(const double* x, double* r) const {
      return *r = *x + 1e-3 * random.Normal(), true;
    }
    mutable internal::Random random{1};
  };
  EXPECT_THAT(
      PatternIn(ReportOn(
          new ceres::NumericDiffCostFunction<Noisy, ceres::CENTRAL, 1, 1>(
              new Noisy),
          {Point({2.0})})),
      HasSubstr("noise"));
  EXPECT_THAT(PatternOf(Point({0.0}),
                        [](auto x, auto* r) { *r = sqrt(x[0][0] * x[0][0]); }),
              HasSubstr("NaN"));
}

TEST(CheckDerivatives, RaisesNoAlarmOnCorrectOnesThatLookOdd) {
  internal::Random random(1);
  for (int trial = 0; trial < 40; ++trial) {
    // On the kinks, beside them, and anywhere.
    const Vector at = (trial == 0 ? 0.0 : std::pow(10.0, -12.0 + trial / 3.0)) *
                      random.NormalVector(2);
    const auto expect_none = [&](const char* what, auto model) {
      EXPECT_EQ(PatternOf(at, model), "none")
          << what << " at " << at.transpose();
    };
    expect_none("kinks", [](auto x, auto* r) {
      *r = abs(x[0][0]) - 2.0 * abs(x[0][1]) + 1.0;
    });
    expect_none("dead zone", [](auto x, auto* r) {
      const auto u = x[0][0];
      *r = u > 0.5 ? u - 0.5 : u < -0.5 ? u + 0.5 : 0.0 * u;
    });
    expect_none("saturation", [](auto x, auto* r) {
      *r = abs(x[0][0] - 2.0) - abs(x[0][0] - 3.0);
    });
    expect_none("stationary", [](auto x, auto* r) {
      *r = 1.0 + x[0][0] * x[0][0] + x[0][1] * x[0][1] * x[0][1];
    });
    expect_none("ripples", [](auto x, auto* r) {
      *r = x[0][0] + 0.2 * sin(700.0 * x[0][0]);
    });
    expect_none("wrapped angle", [](auto x, auto* r) {
      *r = x[0][0] - 0.3 * floor(x[0][0] / 0.3 + 0.5);
    });
    expect_none("hidden offset", [](auto x, auto* r) {
      *r = (x[0][0] * x[0][1] + x[0][0] + 5e6) - 5e6;
    });
    expect_none("noise in the values", [&](auto x, auto* r) {
      *r = x[0][0] + 1e-4 * random.Normal();
    });
    EXPECT_EQ(PatternOf(at.array() + 5e6,
                        [](auto x, auto* r) {
                          *r = ceres::hypot(x[0][0] - 5000003.0,
                                            x[0][1] - 4999996.0);
                        }),
              "none");
  }
}

TEST(CheckDerivatives, KeepsToBoundsAndConstantBlocks) {
  Vector a = Point({2.0});
  Vector b = Point({0.0, 0.5, 1.0});
  ceres::Problem problem;
  problem.AddResidualBlock(new Spoiled(TwoArguments(), 0, Spoiled::Negate),
                           nullptr, a.data(), b.data());
  const auto bad = problem.AddResidualBlock(
      Automatic(1, {1, 3},
                [](auto x, auto* r) {
                  EXPECT_TRUE(x[0][0] == 2.0 && x[1][0] >= 0.0 &&
                              x[1][1] == 0.5);
                  *r = floor(x[1][0]) + x[1][2];
                }),
      nullptr, a.data(), b.data());
  problem.SetParameterBlockConstant(a.data());
  problem.SetParameterLowerBound(b.data(), 0, 0.0);
  problem.SetParameterLowerBound(b.data(), 1, 0.5);
  problem.SetParameterUpperBound(b.data(), 1, 0.5);
  const DerivativeReport report = CheckDerivatives(&problem);
  ASSERT_EQ(report.faults.size(), 1U);
  EXPECT_EQ(report.faults[0].residual_block, bad);
  EXPECT_EQ(report.faults[0].residual_block_index, 1);
  EXPECT_EQ(report.faults[0].given.cols(), 3);
}

TEST(CheckDerivatives, SaysWhatItCouldNotCheck) {
  EXPECT_THAT(CheckDerivatives(nullptr).FullReport(),
              HasSubstr("problem = null"));
  const DerivativeReport failing =
      ReportOn(Automatic(1, {1}, [](auto x, auto* r) { *r = sqrt(x[0][0]); }),
               {Point({-1.0})});
  EXPECT_THAT(failing.faults, IsEmpty());
  EXPECT_THAT(failing.message, HasSubstr("no values here"));

  double x = 0.5;
  int num_calls = 0;
  ceres::Problem problem;
  problem.AddResidualBlock(Automatic(1, {1},
                                     [&](auto at, auto* r) {
                                       ++num_calls, *r = floor(at[0][0]) + 1.0;
                                     }),
                           nullptr, &x);
  EXPECT_THAT(CheckDerivatives(&problem, WithBudget(9)).message,
              HasSubstr("max_num_evaluations = 9"));
  EXPECT_EQ(num_calls, 8);  // One is kept to try a probe again.
}

}  // namespace
}  // namespace ozd::testing
