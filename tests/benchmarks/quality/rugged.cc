// Generated costs in a box, most with many minima, on which the global search
// was tuned.

#include <algorithm>
#include <cmath>

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {
namespace {

using Array = Eigen::ArrayXd;
using internal::Random;

constexpr double kHalfWidth = 5.0;

// Its lowest value is 0, at z = 0.
using Landscape = std::function<double(const Array& z)>;

double Ripples(const Array& z, double height, double frequency) {
  return z.square().sum() + height * (1.0 - (frequency * z).cos()).sum();
}

// Ripples upon ripples.
double Fractal(const Array& z) {
  double sum = 0.0;
  for (int octave = 0; octave < 6; ++octave) {
    sum +=
        std::pow(0.4, octave) * (1.0 - (std::pow(3.1, octave) * z).cos()).sum();
  }
  return sum + 0.3 * z.square().sum();
}

// Bowls at random places and heights, with no trend among them.
Landscape Basins(Index n, Index count, Random* random) {
  Matrix centers(n, count);
  random->FillNormal(centers);
  centers *= 2.0;
  centers.col(0).setZero();
  Array floors = 0.5 + 20.0 * random->UniformVector(count).array();
  floors[0] = 0.0;
  return [centers, floors](const Array& z) {
    return (floors + (centers.colwise() - z.matrix())
                         .colwise()
                         .squaredNorm()
                         .transpose()
                         .array())
        .minCoeff();
  };
}

std::vector<std::pair<const char*, Landscape>> Landscapes(Index n,
                                                          Random* random) {
  const Array mild = Weights(n, 3.0);
  const Array steep = Weights(n, 300.0);
  return {
      {"deep_ripples",
       [mild](const Array& z) { return Ripples(mild * z, 6.0, 5.0); }},
      {"fine_ripples",
       [mild](const Array& z) { return Ripples(mild * z, 0.05, 60.0); }},
      {"fractal", Fractal},
      {"rings",
       [](const Array& z) {
         const double radius = z.matrix().norm();
         return radius * (2.0 + std::sin(12.0 * std::log(radius + 1e-300)));
       }},
      {"bumpy_valley",
       [steep](const Array& z) {
         return (steep * z *
                 (1.0 + 0.08 * (9.0 * (z.abs() + 1e-300).log()).sin()))
             .square()
             .sum();
       }},
      {"crater",
       [](const Array& z) {
         return 15.0 * std::tanh(0.3 * std::sqrt(z.square().mean())) +
                1.5 * (1.0 - (7.0 * z).cos()).mean();
       }},
      {"few_basins", Basins(n, 6, random)},
      {"many_basins", Basins(n, 60, random)},
      {"bent_valley",
       [](const Array& z) {
         const Index links = z.size() - 1;
         return (30.0 * (z.tail(links) - 0.5 * z.head(links).square()).square())
                    .sum() +
                z.square().sum();
       }},
      {"cusps",
       [mild](const Array& z) { return (mild * z).abs().pow(0.7).sum(); }}};
}

}  // namespace

std::vector<Case> RuggedCases() {
  std::vector<Case> cases;
  for (const Index n : {4, 8, 16}) {
    Random random(n);
    for (const auto& [family, landscape] : Landscapes(n, &random)) {
      const Matrix rotation = internal::HaarMatrix(n, n, &random);
      const Vector shift =
          0.8 * kHalfWidth * (2.0 * random.UniformVector(n).array() - 1.0);
      const double lowest = 300.0 * random.Normal();
      Case problem = ScalarCase(
          internal::Concat(family, "_", n),
          [cost = landscape, rotation, shift, lowest](const Vector& x) {
            return lowest + cost(rotation * (x - shift));
          });
      problem.lowest = lowest;
      problem.PlaceInBox(Vector::Constant(n, -kHalfWidth),
                         Vector::Constant(n, kHalfWidth), &random);
      cases.push_back(problem);
    }
  }
  return cases;
}

}  // namespace ozd::benchmark
