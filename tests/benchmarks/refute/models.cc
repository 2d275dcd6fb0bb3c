#include "tests/benchmarks/refute/models.h"

#include <algorithm>
#include <cmath>

namespace ozd::refute {
namespace {

double Square(double value) { return value * value; }

// A smooth signal, as a log that was sampled ten times a unit holds it.
double Logged(double sample) {
  return std::sin(0.07 * sample) + 0.5 * std::cos(0.031 * sample);
}

double Interpolated(double t) {
  const double below = std::floor(10.0 * t);
  return Logged(below) +
         (10.0 * t - below) * (Logged(below + 1.0) - Logged(below));
}

double Pixel(double u, double v) {
  return std::exp(-(Square(std::round(u)) + 0.6 * Square(std::round(v))) /
                  400.0);
}

double Basis(const double* x, int size, double t) {
  double sum = 0.0;
  for (int j = 0; j < size; ++j) {
    sum += x[j] * std::cos(0.7 * j * t + j * j);
  }
  return sum;
}

}  // namespace

std::vector<Model> Models() {
  using X = const double*;
  using std::exp;
  constexpr Use kTuned = Use::TUNED;
  constexpr Use kKeptOut = Use::KEPT_OUT;
  constexpr Model::Kind kCurve = Model::Kind::CURVE;
  constexpr Model::Kind kLookUp = Model::Kind::LOOK_UP;
  constexpr Model::Kind kSystem = Model::Kind::SYSTEM;
  // clang-format off
  return {
      {"location", kTuned, kCurve, {5}, 1, [](X x, double) { return x[0]; }},
      {"line", kTuned, kCurve, {2, -3}, 10, [](X x, double t) { return x[0] * t + x[1]; }},
      {"regression", kTuned, kCurve, {2, -1, 0.05, 3, -0.05, 1}, 9, [](X x, double t) { return Basis(x, 6, t); }},
      {"decay", kTuned, kCurve, {5, 0.4, 1}, 10, [](X x, double t) { return x[0] * exp(-x[1] * t) + x[2]; }},
      {"growth", kTuned, kCurve, {2, 0.1}, 19, [](X x, double t) { return x[0] * exp(x[1] * t); }},
      {"peak", kTuned, kCurve, {300, 2, 0.8, 20}, 4, [](X x, double t) { return x[0] * exp(-x[2] * Square(t - x[1])) + x[3]; }},
      {"saturation", kTuned, kCurve, {200, 0.08}, 1, [](X x, double t) { return x[0] * t / (x[1] + t); }},
      {"product", kTuned, kCurve, {2, 3, 1}, 5, [](X x, double t) { return x[0] * x[1] * t + x[1] * x[2]; }},
      {"ranges", kTuned, kCurve, {3, -2}, 5, [](X x, double t) { return std::hypot(x[0] - 8 * std::cos(t), x[1] - 8 * std::sin(t)); }},
      {"mixture", kTuned, kSystem, {-1, 1}, 6, [](X x, double t) { return std::sqrt(-2 * std::log(0.4 * exp(-0.5 * Square(t - 3 - x[0])) + 0.4 * exp(-0.5 * Square(t - 3 - x[1])))); }},
      {"interpolated", kTuned, kLookUp, {0.8, 2}, 12, [](X x, double t) { return x[1] * Interpolated(t + x[0]); }},
      {"sampled", kTuned, kLookUp, {0.8, 2}, 12, [](X x, double t) { return x[1] * Logged(std::round(10 * (t + x[0]))); }},
      {"logistic", kKeptOut, kCurve, {70, 1.5, 4}, 9, [](X x, double t) { return x[0] / (1 + exp(-x[1] * (t - x[2]))); }},
      {"power", kKeptOut, kCurve, {0.03, 1.7, 2}, 60, [](X x, double t) { return x[0] * std::pow(t, x[1]) + x[2]; }},
      {"two decays", kKeptOut, kCurve, {3, 2, 1, 0.2}, 8, [](X x, double t) { return x[0] * exp(-x[1] * t) + x[2] * exp(-x[3] * t); }},
      {"wave", kKeptOut, kCurve, {2, 1.2, 0.5}, 4, [](X x, double t) { return x[0] * std::sin(x[1] * t + x[2]); }},
      {"clipped", kKeptOut, kLookUp, {1.5, 4, 0.5}, 6, [](X x, double t) { return std::min(x[0] * t, x[1]) + x[2]; }},
      {"pixels", kKeptOut, kLookUp, {4, -3, 2}, 6.2, [](X x, double t) { return x[2] * Pixel(x[0] + 15 * std::cos(t), x[1] + 15 * std::sin(t)); }},
  };
  // clang-format on
}

}  // namespace ozd::refute
