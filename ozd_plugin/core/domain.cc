#include "ozd_plugin/core/domain.h"

#include <algorithm>
#include <array>
#include <utility>

namespace ozd::internal {
namespace {

// Tangent spaces up to this size need no allocation to take a step.
constexpr int kSmallTangentSize = 32;

}  // namespace

void Domain::AddBlock(const ConstVectorRef& x, const ConstVectorRef& lower,
                      const ConstVectorRef& upper, Chart chart) {
  Block block{num_parameters_, static_cast<int>(x.size()), dimension(), 0,
              std::move(chart)};
  AddBounds(lower, upper, block.size);
  num_parameters_ += block.size;

  const bool flat = !block.chart.plus;
  has_manifold_ = has_manifold_ || !flat;
  const int tangent_size = flat ? block.size : block.chart.tangent_size;
  const std::vector<int> locals =
      flat ? std::vector<int>() : block.chart.FlatParameters(x);
  for (int tangent = 0; tangent < tangent_size; ++tangent) {
    const int local = flat ? tangent : locals[tangent];
    const int parameter = local == kCurved ? kCurved : block.offset + local;
    if (parameter == kCurved ||
        this->lower(parameter) < this->upper(parameter)) {
      parameter_of_.push_back(parameter);
      tangent_index_.push_back(tangent);
      ++block.num_coordinates;
    }
  }
  blocks_.push_back(std::move(block));
}

void Domain::AddBounds(const ConstVectorRef& lower, const ConstVectorRef& upper,
                       int size) {
  if (!is_bounded() && !(lower.array() > -kInfinity).any() &&
      !(upper.array() < kInfinity).any()) {
    return;
  }
  lower_.resize(num_parameters_ + size, -kInfinity);
  upper_.resize(num_parameters_ + size, kInfinity);
  std::copy(lower.begin(), lower.end(), lower_.begin() + num_parameters_);
  std::copy(upper.begin(), upper.end(), upper_.begin() + num_parameters_);
}

void Domain::Confine(const Vector& center, double distance) {
  center_ = center;
  distance_ = distance;
  lower_.resize(num_parameters_, -kInfinity);
  upper_.resize(num_parameters_, kInfinity);
  const auto edge = [distance](double from, double sign) {
    const double to = from + sign * distance;
    return std::abs(to - from) > distance ? std::nextafter(to, from) : to;
  };
  for (const int i : parameter_of_) {
    if (i != kCurved) {
      lower_[i] = std::max(lower_[i], edge(center[i], -1.0));
      upper_[i] = std::min(upper_[i], edge(center[i], 1.0));
    }
  }
}

Domain Domain::Within(const Vector& x, const Vector& lower,
                      const Vector& upper) const {
  Domain copy;
  for (const Block& block : blocks_) {
    copy.AddBlock(x.segment(block.offset, block.size),
                  lower.segment(block.offset, block.size),
                  upper.segment(block.offset, block.size), block.chart);
  }
  copy.center_ = center_;
  copy.distance_ = distance_;
  copy.rounding_ = rounding_;
  return copy;
}

void Domain::Round(VectorRef x) const {
  for (Index i = 0; rounds() && i < x.size(); ++i) {
    x[i] = rounding_(i, x[i], lower(i), upper(i));
  }
}

Vector Domain::Spacings(const Vector& x) const {
  Vector spacings = Vector::Zero(dimension());
  for (Index j = 0; rounds() && j < spacings.size(); ++j) {
    const int i = parameter_of(j);
    if (i == kCurved) {
      continue;
    }
    for (double step =
             kRoundingShare * std::max(std::abs(x[i]), kRoundingShare);
         spacings[j] == 0.0 && step < kInfinity; step *= 2.0) {
      const double next = rounding_(i, x[i] + step, -kInfinity, kInfinity);
      if (next == x[i] + step) {
        break;  // This one is not rounded.
      }
      spacings[j] = std::abs(next - x[i]);
    }
  }
  return spacings;
}

Vector Domain::lowers() const {
  return Vector::NullaryExpr(num_parameters_,
                             [this](Index i) { return lower(i); });
}

Vector Domain::uppers() const {
  return Vector::NullaryExpr(num_parameters_,
                             [this](Index i) { return upper(i); });
}

bool Domain::MakeLogarithmic(Index coordinate) {
  const int i = parameter_of_[coordinate];
  const auto block = std::upper_bound(
      blocks_.begin(), blocks_.end(), i,
      [](int parameter, const Block& one) { return parameter < one.offset; });
  if (i == kCurved || lower(i) > -kInfinity || upper(i) < kInfinity ||
      std::prev(block)->chart.plus) {
    return false;
  }
  is_logarithmic_.resize(parameter_of_.size(), 0);
  is_logarithmic_[coordinate] = 1;
  parameter_of_[coordinate] = kCurved;
  return true;
}

void Domain::Clamp(VectorRef x) const {
  for (Index i = 0; is_bounded() && i < x.size(); ++i) {
    x[i] = std::clamp(x[i], lower_[i], upper_[i]);
  }
}

Room Domain::RoomAt(const Vector& x) const {
  Room room{Vector::Constant(dimension(), -kInfinity),
            Vector::Constant(dimension(), kInfinity)};
  for (int j = 0; is_bounded() && j < dimension(); ++j) {
    const int i = parameter_of_[j];
    if (i != kCurved) {
      room.down[j] = lower_[i] - x[i];
      room.up[j] = upper_[i] - x[i];
    }
  }
  return room;
}

void Domain::Move(const double* x, const double* step, double* result) const {
  for (const Block& block : blocks_) {
    MoveBlock(block, x + block.offset, step + block.first_coordinate,
              result + block.offset);
  }
}

void Domain::MoveBlock(const Block& block, const double* x, const double* step,
                       double* result) const {
  if (block.chart.plus) {
    if (!MoveOnChart(block, x, step, result)) {
      std::fill_n(result, block.size, kNaN);
      return;
    }
  } else if (block.num_coordinates == block.size) {
    Vector::Map(result, block.size) =
        Vector::Map(x, block.size) + Vector::Map(step, block.size);
  } else {
    std::copy_n(x, block.size, result);
    for (int j = 0; j < block.num_coordinates; ++j) {
      result[tangent_index_[block.first_coordinate + j]] += step[j];
    }
  }
  for (int j = 0; !is_logarithmic_.empty() && j < block.num_coordinates; ++j) {
    if (is_logarithmic_[block.first_coordinate + j] != 0) {
      const int i = tangent_index_[block.first_coordinate + j];
      result[i] = x[i] * std::exp(step[j]);
    }
  }
  for (int i = 0; is_bounded() && i < block.size; ++i) {
    result[i] = std::clamp(result[i], lower_[block.offset + i],
                           upper_[block.offset + i]);
  }
  if (block.chart.plus && center_.size() > 0 &&
      (Vector::Map(result, block.size) -
       center_.segment(block.offset, block.size))
              .lpNorm<Eigen::Infinity>() > distance_) {
    std::fill_n(result, block.size, kNaN);
  }
}

bool Domain::MoveOnChart(const Block& block, const double* x,
                         const double* step, double* result) const {
  const auto coordinates = Vector::Map(step, block.num_coordinates);
  if ((coordinates.array() == 0.0).all()) {
    std::copy_n(x, block.size, result);
    return true;
  }
  if (!coordinates.allFinite()) {
    return false;
  }
  const int tangent_size = block.chart.tangent_size;
  if (block.num_coordinates == tangent_size) {
    return block.chart.plus(x, step, result);
  }
  std::array<double, kSmallTangentSize> small{};
  std::vector<double> large(tangent_size > kSmallTangentSize ? tangent_size
                                                             : 0);
  double* const delta = large.empty() ? small.data() : large.data();
  for (int j = 0; j < block.num_coordinates; ++j) {
    delta[tangent_index_[block.first_coordinate + j]] = step[j];
  }
  return block.chart.plus(x, delta, result);
}

Vector Domain::Moved(const Vector& x, const ConstVectorRef& step) const {
  Vector result(x.size());
  Move(x.data(), step.data(), result.data());
  return result;
}

}  // namespace ozd::internal
