// Systems with a zero residual: those of Moré, Garbow and Hillstrom that are in
// no other suite, and fits to exact data.

#include <algorithm>
#include <cmath>

#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {
namespace {

using Array = Eigen::ArrayXd;

// The entries before and after each one, with zeros past the ends.
Array Neighbors(const Vector& x, double before, double after) {
  Array sum = Array::Zero(x.size());
  sum.tail(x.size() - 1) += before * x.head(x.size() - 1).array();
  sum.head(x.size() - 1) += after * x.tail(x.size() - 1).array();
  return sum;
}

Vector BroydenTridiagonal(const Vector& x) {
  return (3.0 - 2.0 * x.array()) * x.array() - Neighbors(x, 1.0, 2.0) + 1.0;
}

Vector BoundaryValue(const Vector& x) {
  const double h = 1.0 / static_cast<double>(x.size() + 1);
  const Array t = Array::LinSpaced(x.size(), h, 1.0 - h);
  return 2.0 * x.array() - Neighbors(x, 1.0, 1.0) +
         0.5 * h * h * (x.array() + t + 1.0).cube();
}

Vector VariablyDimensioned(const Vector& x) {
  const Array error = x.array() - 1.0;
  const double sum =
      (Array::LinSpaced(x.size(), 1.0, static_cast<double>(x.size())) * error)
          .sum();
  return (Vector(x.size() + 2) << error, sum, sum * sum).finished();
}

Vector BroydenBanded(const Vector& x) {
  const Array terms = x.array() * (1.0 + x.array());
  return Vector::NullaryExpr(x.size(), [&](Index i) {
    const Index first = std::max<Index>(i - 5, 0);
    const Index end = std::min(i + 2, x.size());
    return x[i] * (2.0 + 5.0 * x[i] * x[i]) + 1.0 + terms[i] -
           terms.segment(first, end - first).sum();
  });
}

Vector DampedWave(const Vector& b) {
  const Array t = Array::LinSpaced(40, 0.0, 4.0);
  return b[0] * (-b[1] * t).exp() * (b[2] * t + b[3]).cos() + b[4];
}

Vector DoseResponse(const Vector& b) {
  const Array dose = Array::LinSpaced(20, -4.0, 1.0).exp();
  return b[0] + b[1] / (1.0 + (dose / std::abs(b[2])).pow(b[3]));
}

Vector Lorentzians(const Vector& b) {
  const Array t = Array::LinSpaced(50, 400.0, 600.0);
  return b[0] / (1.0 + ((t - b[1]) / b[2]).square()) +
         b[3] / (1.0 + ((t - b[4]) / b[5]).square());
}

Vector Ranges(const Vector& b) {
  return Vector::NullaryExpr(8, [&b](Index i) {
    const auto k = static_cast<double>(i);
    return (b.head<3>() - Eigen::Vector3d(20.0 * std::cos(k),
                                          20.0 * std::sin(k), k * k - 20.0))
               .norm() +
           b[3];
  });
}

Vector Values(std::initializer_list<double> values) {
  return Vector::Map(values.begin(), static_cast<Index>(values.size()));
}

Case Fit(const char* name, const Function& model, const Vector& truth,
         const Vector& start) {
  return {name,
          [model, data = model(truth)](const Vector& b) {
            return Vector(model(b) - data);
          },
          start};
}

}  // namespace

std::vector<Case> HeldOutResidualCases() {
  std::vector<Case> problems = {
      Fit("damped_wave", DampedWave, Values({2.0, 0.5, 3.0, 0.4, -0.3}),
          Values({1, 1, 2.6, 0, 0})),
      Fit("dose_response", DoseResponse, Values({5.0, 90.0, 0.2, 1.7}),
          Values({1, 50, 1, 1})),
      Fit("lorentzians", Lorentzians, Values({3, 470, 12, 5, 530, 20}),
          Values({1, 460, 30, 1, 550, 30})),
      Fit("ranges", Ranges, Values({4.0, -7.0, 2.0, 0.3}),
          Values({0, 0, 0, 0}))};
  for (const Index n : {6, 20}) {
    const auto name = [n](const char* family) {
      return internal::Concat(family, "_", n);
    };
    problems.push_back(
        {name("broyden"), BroydenTridiagonal, Vector::Constant(n, -1.0)});
    problems.push_back(
        {name("boundary_value"), BoundaryValue, Vector::Constant(n, 0.5)});
    problems.push_back({name("variably_dimensioned"), VariablyDimensioned,
                        Vector::LinSpaced(n, 0.9, 0.0)});
    problems.push_back(
        {name("broyden_banded"), BroydenBanded, Vector::Constant(n, -1.0)});
  }
  std::vector<Case> cases;
  for (Case problem : problems) {
    for (const Kind kind : kKinds) {
      problem.kind = kind;
      cases.push_back(problem);
    }
  }
  return cases;
}

}  // namespace ozd::benchmark
