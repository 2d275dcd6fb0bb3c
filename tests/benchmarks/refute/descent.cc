#include "tests/benchmarks/refute/descent.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

namespace ozd::refute {
namespace {

constexpr double kLongestStep = 0.1;
constexpr double kHighestRidge = 1e-3;
constexpr double kRoundedViolation = 1e-10;
constexpr int kNumProjections = 6;

// The steps of one run for each parameter of a block, and the first step's
// length in each run.
constexpr int kStepsEach = 250;
constexpr std::array<double, 3> kFirstLengths = {1e-2, 1e-5, 0.1};

// Moves some consecutive blocks, all by the same step.
class Walker {
 public:
  Walker(const Program& program, Index first, Index count, Vector* x)
      : program_(program),
        first_(first),
        count_(count),
        x_(*x),
        allowed_(std::max(program.Violation(*x), kRoundedViolation)) {
    for (const Term& term : program.terms) {
      if (Moves(term.block) || (term.sees_next && Moves(term.block + 1))) {
        terms_.push_back(&term);
      }
    }
    cost_ = Cost(x_);
  }

  void Walk(double length, int num_steps, Random* random) {
    const Index n = program_.block_size();
    const double learning = 2.0 / (static_cast<double>(n * n) + 6.0);
    Matrix shape = Matrix::Identity(n, n);
    for (int i = 0; i < num_steps; ++i) {
      if (i % 5 == 0) {
        Try(std::pow(1e-5, random->Uniform()) * random->Normal() *
            Vector::Unit(n, static_cast<Index>((*random)() % n)));
        continue;
      }
      const Vector z = random->NormalVector(n);
      const Vector direction = shape * z;
      const double before = cost_;
      const bool is_taken = Try(length * direction);
      if (cost_ < before) {
        const double gain = std::sqrt(1.0 + 4.0 * learning * z.squaredNorm());
        shape += (gain - 1.0) / z.squaredNorm() * direction * z.transpose();
        shape /= shape.norm();
      }
      length = std::clamp(length * (is_taken ? 1.4 : 0.92), 1e-13, 1.0);
    }
  }

 private:
  bool Moves(Index block) const {
    return block >= first_ && block < first_ + count_;
  }

  double Cost(const Vector& x) const {
    double cost = 0.0;
    for (const Term* const term : terms_) {
      cost += program_.CostOf(*term, x, clean_);
    }
    return cost;
  }

  // Newton's steps in the continuous parameters. Returns whether it holds.
  bool Project(const Constraint& constraint, Vector* x) const {
    const Index n = program_.block_size();
    for (int i = 0; i < kNumProjections; ++i) {
      double* const own = x->data() + constraint.block * n;
      const double value = constraint.value(own);
      if ((constraint.is_equality ? std::abs(value) : value) <= allowed_) {
        return true;
      }
      Vector slopes = Vector::Zero(n);
      for (Index j = 0; j < n; ++j) {
        const double before = own[j];
        own[j] += 1e-7 * program_.units[j];
        slopes[j] = (constraint.value(own) - value) / 1e-7;
        own[j] = before;
        const bool is_held =
            (program_.granularity.size() > 0 &&
             program_.granularity[j] > 0.0) ||
            (program_.lower.size() > 0 &&
             before == (value * slopes[j] > 0.0 ? program_.lower
                                                : program_.upper)[j]);
        slopes[j] = is_held ? 0.0 : slopes[j];
      }
      Vector::Map(own, n) -=
          value / slopes.squaredNorm() * slopes.cwiseProduct(program_.units);
      *x = WithinLimits(program_, *x);
    }
    return false;
  }

  // Infinite if it cannot be made feasible.
  double CostAfter(const Vector& move, Vector* x) const {
    *x = WithinLimits(program_, x_ + move);
    for (const Constraint& constraint : program_.constraints) {
      if (Moves(constraint.block) && !Project(constraint, x)) {
        return kInfinity;
      }
    }
    return Cost(*x);
  }

  // The step is in the parameters' sizes.
  bool Try(Vector step) {
    const Index n = program_.block_size();
    const Vector sizes =
        x_.segment(first_ * n, n).cwiseAbs().cwiseMax(program_.units);
    Vector longest = kLongestStep * sizes;
    step *= std::min(1.0, kLongestStep / step.lpNorm<Eigen::Infinity>());
    step.array() *= sizes.array();
    if (program_.granularity.size() > 0) {
      const Vector steps = 1.01 * program_.granularity;
      step.array() *= steps.cwiseQuotient(longest).array().max(1.0);
      longest = longest.cwiseMax(steps);
    }
    Vector move = Vector::Zero(x_.size());
    move.segment(first_ * n, count_ * n) = step.replicate(count_, 1);
    Vector x;
    const double cost = CostAfter(move, &x);
    if (!(cost <= cost_) || ((x - x_)
                                 .cwiseAbs()
                                 .reshaped(n, program_.num_blocks())
                                 .rowwise()
                                 .maxCoeff()
                                 .array() > 1.5 * longest.array())
                                .any()) {
      return false;
    }
    Vector between;
    for (const double share : {0.25, 0.5, 0.75}) {
      const double height = CostAfter(share * (x - x_), &between);
      // Half of a step of a grid may be no point that could be left or reached.
      if (!(height <= (1.0 + kHighestRidge) * cost_) &&
          program_.granularity.size() == 0) {
        return false;
      }
    }
    x_ = std::move(x);
    cost_ = cost;
    return true;
  }

  const Program& program_;
  Index first_;
  Index count_;
  Vector& x_;
  double allowed_;
  const Output clean_ = Unchanged;
  std::vector<const Term*> terms_;
  double cost_ = 0.0;
};

}  // namespace

Vector WithinLimits(const Program& program, Vector x) {
  for (Index i = 0; i < x.size(); ++i) {
    const Index j = i % program.block_size();
    double lower = program.lower.size() > 0 ? program.lower[j] : -kInfinity;
    double upper = program.upper.size() > 0 ? program.upper[j] : kInfinity;
    if (const double step =
            program.granularity.size() > 0 ? program.granularity[j] : 0.0;
        step > 0.0) {
      x[i] = step * std::round(x[i] / step);
      lower = step * std::ceil(lower / step);
      upper = step * std::floor(upper / step);
    }
    x[i] = std::min(std::max(x[i], lower), upper);
  }
  return x;
}

Vector Descend(const Program& program, Vector x, Effort effort) {
  Random random(1);
  const Index num_blocks = program.num_blocks();
  const int num_steps = kStepsEach * static_cast<int>(program.block_size()) /
                        (num_blocks > 1 ? 4 : 1);
  for (const double length : kFirstLengths) {
    for (Index block = 0; block < num_blocks; ++block) {
      Walker(program, block, 1, &x).Walk(length, num_steps, &random);
    }
    if (effort == Effort::BRIEF) {
      break;
    }
    if (num_blocks > 1) {
      Walker(program, 0, num_blocks, &x).Walk(length, num_steps, &random);
    }
  }
  return x;
}

}  // namespace ozd::refute
