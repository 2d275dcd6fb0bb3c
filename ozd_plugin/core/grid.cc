#include "ozd_plugin/core/grid.h"

#include <vector>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// The powers of ten that a double holds exactly, and the most digits that a
// person would have typed.
constexpr int kMaxDecimals = 22;
constexpr double kMaxNumerator = 1e7;

}  // namespace

Grid::Grid(const Vector& granularity)
    : granularity_(granularity),
      numerators_(granularity),
      denominators_(Vector::Ones(granularity.size())) {
  for (Index i = 0; i < granularity.size(); ++i) {
    const double step = granularity[i];
    const auto fits = [&](double denominator) {
      const double numerator = std::round(step * denominator);
      if (numerator > kMaxNumerator || numerator / denominator != step) {
        return false;
      }
      numerators_[i] = numerator;
      denominators_[i] = denominator;
      return true;
    };
    bool is_done = step == 0.0 || fits(std::round(1.0 / step));
    for (int decimals = 0; !is_done && decimals <= kMaxDecimals; ++decimals) {
      is_done = fits(std::pow(10.0, decimals));
    }
  }
}

std::optional<std::string> Grid::Check(const Vector& granularity,
                                       const Domain& domain,
                                       const Objective& objective) {
  std::vector<bool> is_flat(domain.num_parameters(), false);
  for (Index j = 0; j < domain.dimension(); ++j) {
    if (domain.parameter_of(j) != Domain::kCurved) {
      is_flat[domain.parameter_of(j)] = true;
    }
  }
  const Grid grid(granularity);
  for (int i = 0; i < granularity.size(); ++i) {
    const auto complain = [&](const std::string& rule) {
      return Violation("granularity of " + objective.NameOf(i), granularity[i],
                       rule);
    };
    const double lower = domain.lower(i);
    const double upper = domain.upper(i);
    if (!(granularity[i] >= 0.0 && granularity[i] < kInfinity)) {
      return complain("it must be at least 0 and finite");
    }
    if (granularity[i] > 0.0 && grid.Inside(i, lower, 1.0) > upper) {
      return complain(Concat("a multiple of it must lie within the bounds, [",
                             lower, ", ", upper, "]"));
    }
    if (granularity[i] > 0.0 && lower < upper && !is_flat[i]) {
      return complain(
          "it must be 0 for a parameter that a manifold ties to others, or "
          "holds");
    }
  }
  return std::nullopt;
}

// Adding 0 turns -0 into 0.
double Grid::Value(Index i, double count) const {
  return count * numerators_[i] / denominators_[i] + 0.0;
}

double Grid::Inside(Index i, double bound, double side) const {
  const double count = std::round(bound / granularity_[i]);
  return !std::isfinite(count)                    ? bound
         : side * (Value(i, count) - bound) < 0.0 ? Value(i, count + side)
                                                  : Value(i, count);
}

void Grid::Round(VectorRef x) const {
  for (Index i = 0; i < granularity_.size(); ++i) {
    // Beyond that, the grid is finer than a double.
    if (const double count = x[i] / granularity_[i];
        std::abs(count) < 1.0 / kEpsilon) {
      x[i] = Value(i, std::round(count));
    }
  }
}

Domain Grid::Tighten(const Domain& domain, const Vector& x) const {
  Vector lower = domain.lowers();
  Vector upper = domain.uppers();
  for (Index i = 0; i < granularity_.size(); ++i) {
    if (granularity_[i] > 0.0) {
      lower[i] = Inside(i, lower[i], 1.0);
      upper[i] = Inside(i, upper[i], -1.0);
    }
  }
  return domain.Within(x, lower, upper);
}

Domain Grid::Hold(const Domain& domain, const Vector& x) const {
  const auto is_held = granularity_.array() > 0.0;
  return any() ? domain.Within(x, is_held.select(x, domain.lowers()),
                               is_held.select(x, domain.uppers()))
               : domain;
}

}  // namespace ozd::internal
