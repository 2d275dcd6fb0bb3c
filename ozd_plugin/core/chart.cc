#include "ozd_plugin/core/chart.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// Long enough that a rotation changes two parameters, short enough that an
// angle seldom wraps around.
constexpr double kChartTestStep = 1e-3;

// The central difference of a manifold's Plus, which is smooth and of size 1.
constexpr double kChartSlopeStep = 1e-5;

// Up to so many coordinates are tried one by one, which takes quadratic time.
constexpr int kMaxTriedAlone = 64;

bool MovedBy(double step, double from, double to) {
  return std::abs(to - (from + step)) < 1e-6 * step;
}

// Plus is the only way to ask: an adapted LocalParameterization has no Minus.
// `delta` is zeros, and is left so.
int FlatParameter(const Chart& chart, const ConstVectorRef& x, int tangent,
                  Vector& delta, Vector& moved) {
  // The first step is lost in a parameter that is very large.
  for (const double step :
       {kChartTestStep, kChartTestStep * x.lpNorm<Eigen::Infinity>()}) {
    delta[tangent] = step;
    const bool ok = chart.plus(x.data(), delta.data(), moved.data());
    delta[tangent] = 0.0;
    if (!ok) {
      break;
    }
    Index i = 0;
    if ((moved - x).cwiseAbs().maxCoeff(&i) != 0.0) {
      const bool is_flat = (moved.array() != x.array()).count() == 1 &&
                           MovedBy(step, x[i], moved[i]);
      return is_flat ? static_cast<int>(i) : Chart::kCurved;
    }
  }
  return Chart::kCurved;
}

// Step b moves the coordinates whose number, from 1, has bit b set. A parameter
// that follows one coordinate thus spells out its number.
std::vector<int> Followers(const Chart& chart, const ConstVectorRef& x,
                           double step) {
  const int n = chart.tangent_size;
  std::vector<int> followers(n, Chart::kCurved);
  std::vector<int> numbers(x.size(), 0);  // Negative if it follows none.
  Vector moved = x;
  for (int bit = 1; bit <= n; bit *= 2) {
    const Vector delta = Vector::NullaryExpr(
        n, [&](Index k) { return ((k + 1) & bit) != 0 ? step : 0.0; });
    if (!chart.plus(x.data(), delta.data(), moved.data())) {
      return followers;
    }
    for (Index i = 0; i < x.size(); ++i) {
      if (moved[i] != x[i]) {
        numbers[i] |= MovedBy(step, x[i], moved[i]) ? bit : -1;
      }
    }
  }
  for (int i = 0; i < x.size(); ++i) {
    if (numbers[i] > 0 && numbers[i] <= n) {
      followers[numbers[i] - 1] = i;
    }
  }
  return followers;
}

}  // namespace

std::vector<int> Chart::FlatParameters(const ConstVectorRef& x) const {
  std::vector<int> parameters(tangent_size, 0);
  Vector delta = Vector::Zero(tangent_size);
  Vector moved = x;
  if (tangent_size > kMaxTriedAlone) {
    const double step =
        std::max(kChartTestStep, kRoundingShare * x.lpNorm<Eigen::Infinity>());
    parameters = Followers(*this, x, step);
    // They are flat if together they move nothing else.
    const Vector together = Vector::NullaryExpr(tangent_size, [&](Index k) {
      return parameters[k] != kCurved ? step : 0.0;
    });
    if (plus(x.data(), together.data(), moved.data()) &&
        (moved.array() != x.array()).count() == together.count()) {
      return parameters;
    }
  }
  for (int k = 0; k < tangent_size; ++k) {
    if (parameters[k] != kCurved) {
      parameters[k] = FlatParameter(*this, x, k, delta, moved);
    }
  }
  return parameters;
}

Vector Chart::Slope(const ConstVectorRef& x, int tangent) const {
  Vector slope = Vector::Zero(x.size());
  Vector moved(x.size());
  for (const double step : {kChartSlopeStep, -kChartSlopeStep}) {
    const Vector delta = step * Vector::Unit(tangent_size, tangent);
    if (!plus(x.data(), delta.data(), moved.data())) {
      moved.setConstant(kNaN);
    }
    slope += 0.5 / step * moved;
  }
  return slope;
}

}  // namespace ozd::internal
