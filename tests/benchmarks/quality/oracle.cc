#include "tests/benchmarks/quality/oracle.h"

#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {
namespace {

constexpr double kNoise = 1e-3;

double FourDigits(double value) {
  return internal::ParseNumber<double>(internal::ScientificText(value, 3))
      .value_or(value);
}

double AsFloat(double value) {
  const volatile auto narrow =
      static_cast<float>(value);  // Or GCC may drop the cast.
  return narrow;
}

}  // namespace

Oracle::Oracle(const Case& problem, const Protocol& protocol)
    : problem_(problem),
      function_(problem.function),
      protocol_(protocol),
      noise_(~protocol.seed),
      num_residuals_(static_cast<int>(function_(problem.start).size())),
      best_seen_(problem.start) {}

Vector Oracle::See(const Vector& x) {
  Vector values;
  if (problem_.kind == Kind::FLOAT32 || problem_.kind == Kind::ROUNDED) {
    const auto round = problem_.kind == Kind::FLOAT32 ? AsFloat : FourDigits;
    values = function_(x.unaryExpr(round)).unaryExpr(round);
  } else {
    values = function_(x);
  }
  if (problem_.kind == Kind::NOISY) {
    for (double& value : values) {
      value *= 1.0 + kNoise * noise_.Normal();
      value += kNoise * noise_.Normal();
    }
  } else if (problem_.kind == Kind::L1) {
    values = values.cwiseAbs().cwiseSqrt();
  }
  protocol_.hostility.Perturb(x, values);
  return values;
}

double Oracle::CostOf(const Vector& values) const {
  return problem_.is_scalar ? values[0] : values.squaredNorm();
}

double Oracle::SeenCost(const Vector& x) { return CostOf(See(x)); }

bool Oracle::Residuals(const double* x, double* residuals) {
  if (is_spent()) {
    return false;
  }
  ++num_evaluations_;
  const Vector point = Vector::Map(x, size());
  const bool is_inside =
      problem_.lower.size() == 0 || (point.array() >= problem_.lower.array() &&
                                     point.array() <= problem_.upper.array())
                                        .all();
  num_out_of_bounds_ += is_inside ? 0 : 1;
  Vector values = See(point);
  const bool ok =
      point == problem_.start || protocol_.hostility.Spoil(point, values);
  Vector::Map(residuals, num_residuals_) = values;
  if (ok && is_inside && values.allFinite() && CostOf(values) < best_cost_) {
    best_cost_ = CostOf(values);
    best_seen_ = point;
  }
  return ok;
}

double Oracle::Scalar(const double* x) {
  Vector values(num_residuals_);
  return Residuals(x, values.data()) ? CostOf(values) : internal::kNaN;
}

}  // namespace ozd::benchmark
