#include "ozd/cost_functions.h"

#include <array>
#include <cmath>
#include <thread>

#include "ozd_plugin/core/random.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using Jacobian = Eigen::Matrix<double, 2, 2, Eigen::RowMajor>;

Vector Smooth(const Vector& x) {
  return Point({std::exp(x[0]) * x[1], x[0] - std::sin(x[1])});
}

Jacobian Exact(const Vector& x) {
  return (Jacobian() << std::exp(x[0]) * x[1], std::exp(x[0]), 1.0,
          -std::cos(x[1]))
      .finished();
}

struct Functor {
  bool operator()(const double* x, double* r) const {
    return Vector::Map(r, 2) = residuals(Vector::Map(x, 2)), true;
  }
  bool operator()(double const* const* x, double* r) const {
    return (*this)(Point({x[0][0], x[1][0]}).data(), r);
  }

  TestProblem::Residuals residuals;
};

using Twin = ozd::NumericDiffCostFunction<Functor, ceres::CENTRAL, 2, 2>;

Jacobian JacobianOf(const ceres::CostFunction& cost, const Vector& x) {
  Jacobian jacobian = Jacobian::Constant(kNaN);
  Vector residuals(2);
  const double* parameters = x.data();
  double* jacobians = jacobian.data();
  cost.Evaluate(&parameters, residuals.data(), &jacobians);
  return jacobian;
}

TEST(Twins, ChooseARadiusForEachKindOfRounding) {
  const auto rounded = [](double quantum) {
    return [quantum](const Vector& x) -> Vector {
      return quantum * (Smooth(x) / quantum).array().round();
    };
  };
  const std::vector<std::pair<TestProblem::Residuals, double>> cases = {
      {Smooth, 1e-6},
      {[](const Vector& x) -> Vector {
         return Smooth(x.cast<float>().cast<double>())
             .cast<float>()
             .cast<double>();
       },
       1e-3},
      {rounded(1e-6), 2e-3},
      {rounded(1e-3), 0.06},
      {[](const Vector& x) {
         return Smooth(Point({x[0], std::round(1e4 * x[1]) / 1e4}));
       },
       0.02}};
  internal::Random random(1);
  for (const auto& [residuals, accuracy] : cases) {
    const Twin twin(new Functor{residuals});
    for (int trial = 0; trial < 100; ++trial) {
      const Vector x = random.NormalVector(2) * (trial % 10 == 0 ? 1e-12 : 1.0);
      ASSERT_LT((JacobianOf(twin, x) - Exact(x)).norm(),
                accuracy * Exact(x).norm())
          << accuracy << " at " << x.transpose();
    }
  }
}

TEST(Twins, FindTinyScalesAndFineFeaturesFarOut) {
  const Vector scales = Point({1e-7, 1e5});
  const Twin scaled(new Functor{
      [&](const Vector& x) { return Smooth(x.cwiseQuotient(scales)); }});
  EXPECT_TRUE((JacobianOf(scaled, scales) * scales.asDiagonal())
                  .isApprox(Exact(Vector::Ones(2)), 1e-5));
  const Twin shifted(
      new Functor{[](const Vector& x) { return Smooth(x.array() - 1000.0); }});
  EXPECT_TRUE(JacobianOf(shifted, Point({1001, 1001}))
                  .isApprox(Exact(Vector::Ones(2)), 1e-5));
}

TEST(Twins, GiveTheSameBitsOnAnyThreadInAnyOrder) {
  const Twin twin(new Functor{Smooth});
  const Jacobian expected = JacobianOf(twin, Point({0.3, 0.7}));
  std::array<std::thread, 3> threads;
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int i = 0; i < 50; ++i) {
        JacobianOf(twin, Point({0.1 * i, 1.0}));
        EXPECT_EQ(JacobianOf(twin, Point({0.3, 0.7})), expected);
      }
    });
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
}

TEST(Twins, StayWithinBoundsAndBesideHoles) {
  Twin bounded(new Functor{[](const Vector& x) {
    EXPECT_TRUE(x[0] >= 0.0 && x[1] >= 0.999 && x[1] <= 1.0);
    return Smooth(x);
  }});
  bounded.SetParameterLowerBound(0, 0, 0.0);
  bounded.SetParameterLowerBound(0, 1, 0.999);
  bounded.SetParameterUpperBound(0, 1, 1.0);
  const Vector x = Point({0.0, 1.0});
  EXPECT_TRUE(JacobianOf(bounded, x).isApprox(Exact(x), 1e-3));
  EXPECT_TRUE(JacobianOf(bounded, Point({-1.0, 1.0})).hasNaN());

  const Twin holed(new Functor{[](const Vector& at) {
    return at[0] < 0.0 ? Point({kNaN, 0.0}) : Smooth(at);
  }});
  EXPECT_TRUE(JacobianOf(holed, x).isApprox(Exact(x), 0.02));
}

TEST(Twins, RejectBadSettings) {
  Twin twin(new Functor{Smooth});
  const auto names = [](const char* text) {
    return ::testing::ThrowsMessage<std::invalid_argument>(HasSubstr(text));
  };
  twin.SetParameterUpperBound(0, 0, 1.0);
  EXPECT_THAT([&] { twin.SetParameterLowerBound(0, 0, 2.0); },
              names("lower_bound = 2"));
  EXPECT_THAT([&] { twin.SetParameterScale(1, 0, 1.0); }, names("block = 1"));
  EXPECT_THAT([&] { twin.SetParameterScale(0, 2, 1.0); }, names("index = 2"));
  EXPECT_THAT([&] { twin.SetRadius(0.0); }, names("radius = 0"));
}

TEST(Twins, AGivenRadiusCostsTwoEvaluationsADirection) {
  int calls = 0;
  Twin twin(new Functor{[&](const Vector& x) { return ++calls, Smooth(x); }});
  twin.SetRadius(1e-4);
  EXPECT_TRUE(
      JacobianOf(twin, Point({1, 2})).isApprox(Exact(Point({1, 2})), 1e-6));
  EXPECT_EQ(calls, 5);
}

TEST(Twins, TheDynamicOneLeavesConstantBlocksAlone) {
  const Functor functor{[](const Vector& x) {
    EXPECT_EQ(x[1], 2.0);
    return Point({std::round(100.0 * x[0] * x[1]) - 600.0, 0.0});
  }};
  auto* const twin = new ozd::DynamicNumericDiffCostFunction<Functor>(
      &functor, ceres::DO_NOT_TAKE_OWNERSHIP);
  twin->AddParameterBlock(1);
  twin->AddParameterBlock(1);
  twin->SetNumResiduals(2);
  Vector x = Point({1.0, 2.0});
  ceres::Problem problem;
  problem.AddResidualBlock(twin, nullptr, x.data(), x.data() + 1);
  problem.SetParameterBlockConstant(x.data() + 1);
  ceres::Solver::Summary summary;
  ceres::Solve({}, &problem, &summary);
  EXPECT_NEAR(x[0], 3.0, 0.01);
}

TEST(Twins, TheWrapperNeverAsksForAJacobian) {
  const SurrogateCostFunction wrapper(
      new LambdaCost(2, {2}, [](double const* const* x, double* r) {
        return Functor{Smooth}(x[0], r);
      }));
  EXPECT_TRUE(
      JacobianOf(wrapper, Point({1, 2})).isApprox(Exact(Point({1, 2})), 1e-6));
}

TEST(Twins, TheFirstOrderOneDrivesCeresLineSearchInFloat) {
  struct Cost {
    bool operator()(const double* x, double* cost) const {
      return *cost = Rosenbrock(Vector::Map(x, 2).cast<float>().cast<double>()),
             true;
    }
  };
  const ceres::GradientProblem problem(
      Owned(new ozd::NumericDiffFirstOrderFunction<Cost, ceres::CENTRAL, 2>(
          new Cost)));
  Vector x = Point({-1.2, 1.0});
  ceres::GradientProblemSolver::Options options;
  options.logging_type = ceres::SILENT;
  options.update_state_every_iteration = true;
  ceres::GradientProblemSolver::Summary summary;
  ceres::Solve(options, problem, x.data(), &summary);
  EXPECT_LT(Rosenbrock(x), 1e-4);
}

}  // namespace
}  // namespace ozd::testing
