#include "tests/benchmarks/constraints/trial.h"

#include <algorithm>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {
namespace {

// CEC 2006's own allowance, which its best known points make use of.
constexpr double kAllowance = 1e-4;

// How far above the best known cost a solution may be, as a share of it.
constexpr double kCostShare = 1e-3;
constexpr double kNoisyCostShare = 1e-2;

// Each value is multiplied by 1 + kNoise z. A constraint also gets kNoise z' of
// what a tenth of the box changes it by.
constexpr double kNoise = 1e-3;

// The kink adds about this share of the cost across the box.
constexpr double kKinkShare = 0.3;

Vector Constraints(const ConstrainedValues& values) {
  Vector all(values.inequalities.size() + values.equalities.size());
  all << values.inequalities, values.equalities;
  return all;
}

double SixDigits(double value) {
  return internal::ParseNumber<double>(internal::ScientificText(value, 5))
      .value_or(value);
}

}  // namespace

Trial::Trial(const ConstrainedProblem& problem, Guise guise, std::uint64_t seed)
    : problem_(problem),
      guise_(guise),
      seed_(seed),
      random_(internal::Hash().Add(problem.name).value() + seed),
      start_(RandomPoint()),
      lowest_(problem.function(problem.best_known).cost),
      num_left_(200 * static_cast<int>(start_.size() + 1)),
      best_seen_(start_) {
  // Some problems have a pole on part of the box.
  while (!std::isfinite(problem.function(start_).cost +
                        Constraints(problem.function(start_)).sum())) {
    best_seen_ = start_ = RandomPoint();
  }
  const Vector widths = problem.upper - problem.lower;
  const Index n = widths.size();
  kink_ = kKinkShare * std::abs(lowest_) *
          random_.NormalVector(n).normalized().cwiseQuotient(widths);
  const Vector at_best = Constraints(Clean(problem.best_known));
  noises_.setZero(at_best.size());
  for (Index j = 0; guise == Guise::NOISY && j < n; ++j) {
    constexpr double kStep = 1e-7;
    const Vector x =
        problem.best_known + kStep * widths[j] * Vector::Unit(n, j);
    noises_ +=
        (kNoise * 0.1 / kStep * (Constraints(Clean(x)) - at_best)).cwiseAbs2();
  }
  noises_ = noises_.cwiseSqrt();
  allowances_ = noises_.cwiseMax(kAllowance);
}

Vector Trial::RandomPoint() {
  return problem_.lower +
         (problem_.upper - problem_.lower)
             .cwiseProduct(random_.UniformVector(problem_.lower.size()));
}

// The kinked guise has the largest inequality in place of them all, and a kink
// in the cost. Neither moves the solution.
ConstrainedValues Trial::Clean(const Vector& x) const {
  ConstrainedValues values = problem_.function(x);
  if (guise_ == Guise::KINKED) {
    values.cost += std::abs(kink_.dot(x - problem_.best_known));
    if (values.inequalities.size() > 0) {
      values.inequalities = Vector::Constant(1, values.inequalities.maxCoeff());
    }
  }
  return values;
}

bool Trial::IsFeasible(const ConstrainedValues& values) const {
  return (Constraints({0.0, values.inequalities, values.equalities.cwiseAbs()})
              .array() <= allowances_.array())
      .all();
}

ConstrainedValues Trial::Evaluate(const Vector& x) {
  ConstrainedValues values = Clean(x);
  Index k = 0;
  const auto disguise = [this](double value, double noise) {
    if (guise_ == Guise::NOISY) {
      value *= 1.0 + kNoise * random_.Normal();
      return value + noise * random_.Normal();
    }
    return guise_ == Guise::SIX_DIGITS ? SixDigits(value) : value;
  };
  values.cost = disguise(values.cost, 0.0);
  for (Vector* const constraints : {&values.inequalities, &values.equalities}) {
    for (double& value : *constraints) {
      value = disguise(value, noises_[k++]);
    }
  }
  ++num_made_;
  if (--num_left_ >= 0 && values.cost < best_cost_ && IsFeasible(values)) {
    best_cost_ = values.cost;
    best_seen_ = x;
    if (best_cost_ - lowest_ <= kNoisyCostShare * std::abs(lowest_)) {
      num_to_come_near_ = std::min<double>(num_to_come_near_, num_made_);
    }
  }
  return values;
}

bool Trial::IsSolvedAt(const Vector& x) const {
  const ConstrainedValues values = Clean(x);
  return IsFeasible(values) &&
         values.cost - lowest_ <=
             (guise_ == Guise::NOISY ? kNoisyCostShare : kCostShare) *
                 std::abs(lowest_);
}

}  // namespace ozd::benchmark
