#include "tests/same/problem.h"

#include <cmath>
#include <functional>
#include <limits>
#include <string_view>

namespace ozd::same {

using Eigen::VectorXd;

std::uint64_t HashOf(const double* numbers, Eigen::Index size) {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(numbers), size * sizeof(double)});
}

Problem::Problem(Trouble trouble, int size, std::uint64_t seed, Points* points)
    : trouble_(trouble), bits_(seed), points_(points) {
  const auto draw = [this](Eigen::Index count) {
    VectorXd numbers(count);
    for (double& number : numbers) {
      number = Uniform();
    }
    return numbers;
  };
  design_ = draw((size + 3) * size).reshaped(size + 3, size) / std::sqrt(size);
  design_.diagonal().array() += 1.0;
  misfit_ = (seed % 2 == 0 ? 0.05 : 0.0) * draw(size + 3);
  answer_ = 2.0 * draw(size);
  units_ =
      ((trouble == Trouble::UNITS ? 12.0 : 0.0) * draw(size)).array().exp();
  start_ = units_.array() * (answer_.array() + 1.5 + 0.5 * draw(size).array());
  if (trouble == Trouble::BOX || trouble == Trouble::RIPPLES) {
    lower_ = answer_.array() - 3.0;
    upper_ = answer_.array() + 3.0;
    lower_[0] = answer_[0] + 0.3;
  }
}

double Problem::Uniform() {
  return static_cast<double>(bits_() >> 11) * 0x1p-52 - 1.0;
}

VectorXd Problem::Offsets(const VectorXd& x) const {
  VectorXd seen = x.cwiseQuotient(units_);
  if (trouble_ == Trouble::STAIRS || trouble_ == Trouble::ONE_STAIR) {
    auto stairs = seen.head(trouble_ == Trouble::STAIRS ? size() : 1);
    stairs = (8.0 * stairs).array().round() / 8.0;
  } else if (trouble_ == Trouble::IDLE) {
    seen[size() - 1] = 0.0;
  }
  return seen - answer_;
}

VectorXd Problem::Residuals(const VectorXd& x) {
  points_->push_back(HashOf(x.data(), x.size()));
  const VectorXd offsets = Offsets(x);
  const Eigen::ArrayXd linear = design_ * offsets;
  Eigen::ArrayXd r = linear + 0.1 * linear.cube() + misfit_.array();
  const bool is_outside = offsets.mean() < 0.2;
  constexpr double kFailure = std::numeric_limits<double>::quiet_NaN();
  const auto noise = [&](double level) {
    return r.unaryExpr([&](double value) { return value + level * Uniform(); })
        .eval();
  };
  switch (trouble_) {
    case Trouble::KINKS:
      return r.abs().sqrt();
    case Trouble::FLOAT:
      return r.cast<float>().cast<double>();
    case Trouble::DIGITS:
      return (1e3 * r).round() / 1e3;
    case Trouble::NOISE:
      return noise(1e-3);
    case Trouble::HEAVY_NOISE:
      return noise(1.0);
    case Trouble::WALL:
      return r + (is_outside ? kFailure : 0.0);
    case Trouble::NOISY_WALL:
      return noise(1e-2) + (is_outside ? kFailure : 0.0);
    case Trouble::PENALTY:
      return is_outside ? r.setConstant(1e4) : r;
    case Trouble::PLATEAU:
      return offsets.lpNorm<Eigen::Infinity>() > 0.9 ? r.setConstant(5.0) : r;
    case Trouble::HOLES:
      return r + (x != start_ && points_->back() % 16 == 0 ? kFailure : 0.0);
    case Trouble::RIPPLES:
      return r + 0.5 * (7.0 * linear).sin();
    default:
      return r;
  }
}

double Problem::Inequality(const VectorXd& x) const {
  const VectorXd offsets = x.cwiseQuotient(units_) - answer_;
  return (offsets.array() - 1.0).square().mean() - 0.5;
}

double Problem::Equality(const VectorXd& x) const {
  const VectorXd offsets = x.cwiseQuotient(units_) - answer_;
  return offsets[0] + 0.2 * offsets[1] * offsets[1] - 0.6;
}

}  // namespace ozd::same
