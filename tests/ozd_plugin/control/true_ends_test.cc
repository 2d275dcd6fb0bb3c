// Points that look like minima to a model, and runs that must know when to end.

#include <cmath>

#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using ScalarCostOf = std::function<double(const Vector&)>;

struct End {
  Vector x;
  Summary summary;
  bool has_converged() const {
    return summary.termination_type == TerminationType::CONVERGENCE;
  }
};

Options Seeded(int seed) {
  Options options;
  options.seed = seed;
  return options;
}

End OfSolve(const Vector& start, const TestProblem::Residuals& residuals) {
  TestProblem test(start, residuals);
  const Summary summary = test.Solve();
  return {test.x, summary};
}

End OfMinimize(Vector x, const ScalarCostOf& cost,
               const Options& options = {}) {
  const Summary summary = Minimize(cost, &x, options);
  return {x, summary};
}

// Through both interfaces.
void ExpectConvergenceBelow(double cost, const Vector& start,
                            const TestProblem::Residuals& residuals) {
  for (const End& end :
       {OfSolve(start, residuals), OfMinimize(start, [&](const Vector& x) {
          return 0.5 * residuals(x).squaredNorm();
        })}) {
    EXPECT_TRUE(end.has_converged()) << end.summary.message;
    EXPECT_LT(end.summary.final_cost, cost) << end.summary.FullReport();
  }
}

Vector RootsOfMagnitudes(const Vector& u) {
  return (2.0 * u.cwiseAbs()).cwiseSqrt();
}

TEST(TrueEnds, APriorDoesNotHideSteps) {
  for (const double weight : {1e-6, 1e-3}) {
    for (const double start : {0.5, 0.2, 30.5}) {
      ExpectConvergenceBelow(0.4, Point({start}), [=](const Vector& x) {
        return Point({std::floor(x[0]) - 7.0, weight * (x[0] - 0.5)});
      });
    }
  }
}

TEST(TrueEnds, APriorDoesNotHoldARunAtTheRimOfAStep) {
  for (const double weight : {1e-6, 1e-3}) {
    const auto cost = [=](const Vector& x) {
      return std::pow(std::floor(x[0]) - 7.0, 2) +
             std::pow(weight * (x[0] - 0.5), 2);
    };
    for (int seed = 1; seed <= 20; ++seed) {
      const End end = OfMinimize(Point({0.5}), cost, Seeded(seed));
      EXPECT_EQ(std::floor(end.x[0]), 7.0) << weight << " " << seed;
    }
  }
}

TEST(TrueEnds, AStartOnAKinkIsLeft) {
  const Vector data = Point({1.0, 4.0, 5.0, 6.0, 9.0});
  for (const double start : data) {
    ExpectConvergenceBelow(10.001, Point({start}), [&](const Vector& x) {
      return RootsOfMagnitudes(data.array() - x[0]);
    });
  }
}

TEST(TrueEnds, ALassoLeavesZero) {
  for (const Index size : {5, 20, 50}) {
    const Vector data = Vector::LinSpaced(size, -3.0, 4.0);
    const auto residuals = [&](const Vector& x) {
      return Vector(
          (Vector(2 * size) << x - data, RootsOfMagnitudes(x)).finished());
    };
    const Vector shrunk = data - data.cwiseMax(-1.0).cwiseMin(1.0);
    const End end = OfSolve(Vector::Zero(size), residuals);
    EXPECT_LT(end.summary.final_cost,
              1.001 * 0.5 * residuals(shrunk).squaredNorm())
        << size;
  }
}

TEST(TrueEnds, ALossThatIsSharpAtZeroIsNoMinimumThere) {
  class Magnitude final : public ceres::LossFunction {
    void Evaluate(double s, double* rho) const override {
      rho[0] = 2.0 * std::sqrt(s + 1e-20);
      rho[1] = 2.0 / rho[0];
      rho[2] = 0.0;
    }
  };
  TestProblem test(Point({0.0}),
                   [](const Vector& x) { return Point({x[0] - 3.0}); });
  test.Add([](const Vector& x) { return x; }, new Magnitude);
  EXPECT_NEAR(test.Solve().final_cost, 2.5, 1e-3);
}

TEST(TrueEnds, AFaintSlopeIsFollowed) {
  for (const double slope : {1e-6, 1e-9, 1e-12}) {
    ExpectConvergenceBelow(1e-3, Point({1.0, 1.0}), [=](const Vector& x) {
      return Point({slope * x[0] + x[1] - 1000.0, x[1] - 3000.0});
    });
  }
}

TEST(TrueEnds, AnExponentialThatHasDiedOutIsNoMinimum) {
  const End end = OfSolve(Vector::Ones(3), [](const Vector& x) -> Vector {
    return x[0] * (-x[1] * Eigen::Array3d(36.0, 37.0, 38.0)).exp() + x[2] -
           Eigen::Array3d(4.0, 400.0, 2400.0);
  });
  EXPECT_TRUE(!end.has_converged() || 2.0 * end.summary.final_cost < 428803.0)
      << end.summary.FullReport();
}

TEST(TrueEnds, AFallByManyDecadesIsNoExactFit) {
  const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(20, 0.0, 19.0);
  const Eigen::ArrayXd errors = 0.1 * internal::Random(1).NormalVector(20);
  const auto residuals = [&](const Vector& x) -> Vector {
    return x[0] * (x[1] * times).exp() - 2.0 * (0.1 * times).exp() - errors;
  };
  for (const double rate : {2.0, 2.5}) {
    for (const End& end : {OfSolve(Point({1.0, rate}), residuals),
                           OfMinimize(Point({1.0, rate}), [&](const Vector& x) {
                             return 0.5 * residuals(x).squaredNorm();
                           })}) {
      EXPECT_TRUE(!end.has_converged() ||
                  end.summary.final_cost < 0.5 * errors.square().sum())
          << rate << end.summary.FullReport();
    }
  }
}

TEST(TrueEnds, AParameterThatIsPutBackIsTestedThere) {
  const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(5, 0.0, 4.0);
  const auto model = [&](const Vector& x) -> Vector {
    return x[0] / (1.0 + (times - x[1]).square()) +
           x[2] * (-(times - x[3]).square()).exp();
  };
  const Vector data = model(Point({1e5, 2.0, 2e5, 2.0}));
  const auto residuals = [&](const Vector& x) -> Vector {
    return model(x) - data;
  };
  // It has other minima than the exact fit.
  const End end = OfSolve(Point({1.0, 1.5, 1.0, 1.5}), residuals);
  EXPECT_THAT(end.summary.message, ::testing::Not(HasSubstr("no effect")));
  EXPECT_GE(OfMinimize(
                end.x,
                [&](const Vector& x) {
                  return 0.5 * residuals(x).squaredNorm();
                }).summary.final_cost +
                1.0,
            0.99 * end.summary.final_cost);
}

TEST(TrueEnds, ASymmetricStartDoesNotEndAtASaddle) {
  const auto mixture = [](const Vector& x) {
    const auto likelihood = [&](double y) {
      return (-0.5 * (y - x.array()).square()).exp().sum();
    };
    return -std::log(likelihood(1.1) * likelihood(-1.1));
  };
  for (int seed = 1; seed <= 20; ++seed) {
    EXPECT_NEAR(
        OfMinimize(Point({1.0, 1.0}), mixture, Seeded(seed)).summary.final_cost,
        -0.22891, 1e-5)
        << seed;
  }
}

TEST(TrueEnds, APenaltyAtTheStartDoesNotHideWhatTheNoiseShows) {
  for (const double weight : {1e9, 1e20}) {
    for (int seed = 1; seed <= 20; ++seed) {
      internal::Random noise(seed);
      const End end = OfMinimize(
          Point({-3.0, 1.0}),
          [&](const Vector& x) {
            return Rosenbrock(x) +
                   weight * std::pow(std::max(-2.0 - x[0], 0.0), 2) +
                   1e-3 * noise.Normal();
          },
          Seeded(seed));
      EXPECT_LT(Rosenbrock(end.x), 0.05)
          << weight << " " << seed << " " << end.summary.message;
    }
  }
}

TEST(TrueEnds, AConstantDoesNotHideNoiseThatDiesOut) {
  int num_close = 0;
  for (int seed = 1; seed <= 9; ++seed) {
    internal::Random noise(seed);
    const End end = OfMinimize(
        Vector::Zero(5),
        [&](const Vector& x) {
          return 100.0 + std::exp(0.01 * noise.Normal()) * Rosenbrock(x);
        },
        Seeded(seed));
    num_close += Rosenbrock(end.x) < 1e-3 ? 1 : 0;
  }
  EXPECT_GE(num_close, 7);
}

TEST(SoonEnds, AMinimumOnTheBounds) {
  Options options;
  options.lower_bounds = Vector::LinSpaced(10, 0.1, 1.0);
  const End end = OfMinimize(
      Vector::Constant(10, 2.0),
      [](const Vector& x) { return x.squaredNorm(); }, options);
  EXPECT_TRUE(end.has_converged());
  EXPECT_EQ(end.x, options.lower_bounds);
  EXPECT_LT(end.summary.num_evaluations, 80) << end.summary.FullReport();
}

// Within 21 gradients' worth, of which the seed and the compiler move one.
TEST(SoonEnds, AQuadratic) {
  const Vector weights = Vector::LinSpaced(10, 1.0, 10.0);
  const auto cost = [&](const Vector& x) {
    return 0.5 * weights.dot(x.cwiseAbs2()) + x.sum();
  };
  for (int seed = 1; seed <= 8; ++seed) {
    const End end = OfMinimize(Vector::Ones(10), cost, Seeded(seed));
    SCOPED_TRACE(end.summary.FullReport());
    EXPECT_TRUE(end.has_converged());
    EXPECT_LT((end.x + weights.cwiseInverse()).norm(), 1e-4);
    EXPECT_LT(end.summary.num_evaluations, 21 * 11);
  }
}

// Both decays begin a hundred times too fast, and one is easily left there.
TEST(TrueEnds, AParameterOnTheTailOfADecayIsSurveyed) {
  const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(33, 0.0, 320.0);
  const auto curve = [&](const Vector& b) -> Vector {
    return b[0] + b[1] * (-b[3] * times).exp() + b[2] * (-b[4] * times).exp();
  };
  const Vector data =
      curve((Vector(5) << 0.375, 1.94, -1.47, 0.0129, 0.0221).finished()) +
      1e-3 * times.sin().matrix();
  for (const double rate : {0.5, 0.8, 0.9, 1.0, 1.1, 1.2}) {
    TestProblem test(
        (Vector(5) << 50.0, 150.0, -100.0, rate, 2.0 * rate).finished(),
        [&](const Vector& b) -> Vector { return curve(b) - data; });
    EXPECT_LT(test.Solve().final_cost, 1e-3) << rate;
  }
}

}  // namespace
}  // namespace ozd::testing
