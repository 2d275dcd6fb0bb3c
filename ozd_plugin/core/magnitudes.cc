#include "ozd_plugin/core/magnitudes.h"

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// The squares of these, and of small shares of them, are still normal numbers.
constexpr double kHuge = 1e140;
constexpr double kTiny = 1e-140;

}  // namespace

Vector Magnitudes(const Objective& objective, const Vector& values) {
  Vector magnitudes = values.tail(1 + objective.num_constraints()).cwiseAbs();
  magnitudes[0] =
      values.head(objective.num_cost_values()).lpNorm<Eigen::Infinity>();
  return magnitudes;
}

std::optional<std::string> CheckMagnitudes(const Objective& objective,
                                           const Vector& first,
                                           const Sample& result) {
  const auto complain = [](const std::string& what, double size) {
    return Concat(
        "The size of ", what, ", ", ScientificText(size, 1),
        ", is beyond the method's arithmetic, so the result may be no "
        "minimum. Change its units, or start nearer.");
  };
  if (const double size = result.x.lpNorm<Eigen::Infinity>(); size > kHuge) {
    return complain("a parameter", size);
  }
  const Vector last = Magnitudes(objective, result.values);
  for (int i = 0; i < last.size(); ++i) {
    const double size = std::max(first[i], last[i]);
    // A constraint may stand at a huge number for "far from binding".
    const bool is_huge =
        last[i] > kHuge &&
        (i == 0 || result.values[objective.num_cost_values() + i - 1] > 0.0);
    // A scalar cost that is too small to square looks flat, and says so.
    const bool is_tiny = size > 0.0 && size < kTiny &&
                         (i > 0 || objective.kind() != Objective::Kind::SCALAR);
    if (is_huge || is_tiny) {
      return complain(
          i == 0 ? "the cost's values" : objective.NameOfConstraint(i - 1),
          is_huge ? last[i] : size);
    }
  }
  return std::nullopt;
}

}  // namespace ozd::internal
