// Models fitted to scattered data, each through several flawed simulators.

#include <Eigen/Cholesky>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/black_box.h"
#include "tests/benchmarks/stopping/suites.h"

namespace ozd::benchmark {
namespace {

using Curve = Eigen::ArrayXd;

constexpr int kNumReadings = 30;

// Of the data, as a share of the curve's typical size.
constexpr double kScatter = 0.01;

// Readings at times from 0 to 1.
struct Model {
  const char* name;
  Curve (*curve)(const Vector& b, const Curve& t);
  Vector nominal;
};

// A simulator's readings, from the flawless ones. It may have state.
using Flaw = std::function<Curve(const Vector& b, const Curve& exact)>;

Flaw Printed(int num_digits) {
  return [num_digits](const Vector& /*b*/, const Curve& exact) {
    return Curve(exact.unaryExpr([num_digits](double value) {
      return internal::ParseNumber<double>(
                 internal::ScientificText(value, num_digits - 1))
          .value_or(value);
    }));
  };
}

// Each flaw is well below the scatter, so the fit is still there to be found.
std::vector<std::pair<const char*, Flaw>> Flaws(const Vector& truth,
                                                double deviation,
                                                Random* random) {
  Matrix waves(kNumReadings, truth.size());
  random->FillNormal(waves);
  return {
      {"4_digits", Printed(4)},
      {"6_digits", Printed(6)},
      {"pixels",
       [pixel = 0.1 * deviation](const Vector&, const Curve& exact) {
         return Curve(pixel * (exact / pixel).round());
       }},
      // As from a mesh that is built anew at each point.
      {"remeshed",
       [=](const Vector& b, const Curve& exact) {
         return Curve(exact +
                      0.03 * deviation *
                          (1e3 * waves * b.cwiseQuotient(truth)).array().sin());
       }},
      // An inner iteration that starts from its last result.
      {"warm_start",
       [deviation, last = Curve()](const Vector&, const Curve& exact) mutable {
         last = last.size() > 0 && last.allFinite() ? last : 0.0 * exact;
         const Curve gap = last - exact;
         const double tolerance = 0.01 * deviation;
         const double num_halvings =
             std::ceil(std::log2(gap.abs().maxCoeff() / tolerance));
         last = exact + gap * std::exp2(-std::max(num_halvings, 1.0));
         return last;
       }},
      {"drift",
       [age = 0.0](const Vector&, const Curve& exact) mutable {
         return Curve(exact * (1.0 - 1e-3 * std::expm1(-++age / 300.0)));
       }},
      {"noise", [deviation, draws = Random((*random)())](
                    const Vector&, const Curve& exact) mutable {
         return Curve(exact + 0.1 * deviation *
                                  draws.NormalVector(exact.size()).array());
       }}};
}

// By Gauss-Newton, from close by.
double LeastSquares(const Function& residuals, Vector b) {
  Matrix jacobian(kNumReadings, b.size());
  double least = kInfinity;
  for (int step = 0; step < 40; ++step) {
    for (Index j = 0; j < b.size(); ++j) {
      const Vector h = 1e-5 * b[j] * Vector::Unit(b.size(), j);
      jacobian.col(j) = (residuals(b + h) - residuals(b - h)) / (2.0 * h[j]);
    }
    b -= 0.5 * (jacobian.transpose() * jacobian)
                   .ldlt()
                   .solve(jacobian.transpose() * residuals(b));
    least = std::min(least, residuals(b).squaredNorm());
  }
  return least;
}

void AddFits(const Model& model, int seed, std::vector<JudgedCase>* judged) {
  Random random(
      internal::Hash().Add(internal::Concat(model.name, seed)).value());
  const auto curve = [model](const Vector& b) {
    return model.curve(b, Curve::LinSpaced(kNumReadings, 0.0, 1.0));
  };
  const Vector truth = Scattered(model.nominal, 0.15, &random);
  const double deviation = kScatter * std::sqrt(curve(truth).square().mean());
  const Curve data =
      curve(truth) + deviation * random.NormalVector(kNumReadings).array();
  const Function clean = [=](const Vector& b) {
    return Vector(curve(b) - data);
  };
  const double least = LeastSquares(clean, truth);
  for (auto& [name, flaw] : Flaws(truth, deviation, &random)) {
    Case problem{internal::Concat(model.name, ":", name),
                 [=, simulate = flaw](const Vector& b) {
                   return Vector(simulate(b, curve(b)) - data);
                 },
                 model.nominal, least};
    problem.mean = clean;
    judged->push_back({problem, [=](const Vector& b) {
                         return clean(b).squaredNorm() <=
                                least + deviation * deviation;
                       }});
  }
}

std::vector<JudgedCase> FitsOf(const std::vector<Model>& models, int seed) {
  std::vector<JudgedCase> judged;
  for (const Model& model : models) {
    AddFits(model, seed, &judged);
  }
  return judged;
}

}  // namespace

std::vector<JudgedCase> JudgedFits(int seed) {
  return FitsOf(
      {{"diode",
        [](const Vector& b, const Curve& t) -> Curve {
          const Curve current = (9.0 * t - 13.0).exp();
          return 0.026 * b[1] * (current / b[0]).log1p() + b[2] * current;
        },
        Vector{{2e-9, 1.7, 8.0}}},
       {"decay",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] * (-b[1] * t).exp();
        },
        Vector{{250.0, 3.0}}},
       {"two_decays",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] * (-b[1] * t).exp() + b[2] * (-b[3] * t).exp();
        },
        Vector{{5.0, 15.0, 2.0, 1.5}}},
       {"peak",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] * (-((t - b[1]) / b[2]).square()).exp() + b[3] + b[4] * t;
        },
        Vector{{40.0, 0.5, 0.2, 10.0, -4.0}}},
       {"logistic",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] / (1.0 + (b[1] - b[2] * t).exp());
        },
        Vector{{0.03, 4.0, 9.0}}},
       {"harmonics",
        [](const Vector& b, const Curve& t) -> Curve {
          Curve sum = Curve::Constant(t.size(), b[0]);
          for (int k = 1; k < 8; ++k) {
            sum += b[k] * (3.0 * k * t).cos();
          }
          return sum / (1.0 + b[8] * t);
        },
        Vector{{3.0, 2.0, -1.5, 1.0, 0.8, -0.6, 0.5, 0.3, 1.0}}}},
      seed);
}

std::vector<JudgedCase> JudgedHeldOutFits(int seed) {
  return FitsOf(
      {{"enzyme",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] * t / (b[1] + t + t.square() / b[2]);
        },
        Vector{{120.0, 0.1, 0.8}}},
       {"resonance",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] /
                 ((b[1] * b[1] - t.square()).square() + (b[2] * t).square())
                     .sqrt();
        },
        Vector{{0.02, 0.55, 0.25}}},
       {"creep",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] + b[1] * (t + 0.01).pow(b[2]) +
                 b[3] * (6.0 * (t - 1.0)).exp();
        },
        Vector{{1e-3, 4e-3, 0.4, 3e-3}}},
       {"ringing",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] - b[1] * (-b[2] * t).exp() * (b[3] * t + b[4]).cos();
        },
        Vector{{12.0, 11.0, 3.0, 9.0, 0.3}}},
       {"two_steps",
        [](const Vector& b, const Curve& t) -> Curve {
          return b[0] + b[1] * (b[2] * (t - b[3])).tanh() +
                 b[4] * (b[5] * (t - b[6])).tanh();
        },
        Vector{{300.0, 80.0, 10.0, 0.25, -120.0, 8.0, 0.7}}}},
      seed);
}

}  // namespace ozd::benchmark
