#include "tests/benchmarks/refute/program.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace ozd::refute {
namespace {

double Printed(double value, int num_digits) {
  if (num_digits == 0 || !std::isnormal(value)) {
    return value;
  }
  const double digit =
      std::pow(10.0, std::floor(std::log10(std::abs(value))) + 1 - num_digits);
  return digit > 0.0 ? digit * std::round(value / digit) : value;
}

}  // namespace

double Unchanged(double prediction) { return prediction; }

double Flaws::Apply(double prediction, Random* random) const {
  if (noise > 0.0) {
    prediction +=
        noise * random->Normal() * (noise_multiplies ? prediction : 1.0);
  }
  return is_float ? static_cast<float>(prediction)
                  : Printed(prediction, num_digits);
}

double Term::Cost(double value) const {
  std::array<double, 3> rho = {value * value};
  if (loss) {
    loss->Evaluate(value * value, rho.data());
  }
  return std::isfinite(value) ? 0.5 * rho[0] : kInfinity;
}

double Program::CostOf(const Term& term, const Vector& x,
                       const Output& output) const {
  const double* const own = x.data() + term.block * block_size();
  return term.Cost(term.residual(own, own + block_size(), output));
}

double Program::CleanCost(const Vector& x) const {
  const Output output = Unchanged;
  double cost = 0.0;
  for (const Term& term : terms) {
    cost += CostOf(term, x, output);
  }
  return cost;
}

double Program::ShownCost(const Vector& x, Random* random) const {
  Flaws inner = flaws;
  inner.num_digits = 0;
  const Output output = [&](double value) {
    return inner.Apply(value, random);
  };
  double cost = 0.0;
  for (const Term& term : terms) {
    cost += CostOf(term, x, output);
  }
  return Printed(cost, flaws.num_digits);
}

double Program::Violation(const Vector& x) const {
  double most = 0.0;
  for (const Constraint& constraint : constraints) {
    const double value =
        constraint.value(x.data() + constraint.block * block_size());
    most = std::max(most, constraint.is_equality ? std::abs(value) : value);
  }
  return most;
}

}  // namespace ozd::refute
