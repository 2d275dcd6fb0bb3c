#include "ozd_plugin/differences/box_warp.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// Steps slow down within this share of a scale from a bound. Wider makes a face
// easier to settle on, and distorts more of the interior.
constexpr double kMargin = 0.05;

}  // namespace

BoxWarp::BoxWarp(const Domain& domain, const Vector& x, const Vector& scales) {
  for (Index j = 0; domain.is_bounded() && j < domain.dimension(); ++j) {
    const int i = domain.parameter_of(j);
    if (i == Domain::kCurved ||
        (domain.lower(i) == -kInfinity && domain.upper(i) == kInfinity)) {
      continue;
    }
    Axis axis{j,   i, domain.lower(i), domain.upper(i), kMargin * scales[j],
              x[i]};
    const double margin = axis.margin;
    if (const double gap = x[i] - axis.lower; gap < margin) {
      axis.position = axis.lower - margin + 2.0 * std::sqrt(margin * gap);
    } else if (const double gap = axis.upper - x[i]; gap < margin) {
      axis.position = axis.upper + margin - 2.0 * std::sqrt(margin * gap);
    }
    axes_.push_back(axis);
  }
}

double BoxWarp::Axis::Fold(double free) const {
  const double low = lower - margin;
  const double high = upper + margin;
  if (free < low || free > high) {
    const double period = 2.0 * (high - low);
    free = free < low ? low + std::abs(std::remainder(free - low, period))
                      : high - std::abs(std::remainder(free - high, period));
  }
  if (free < lower + margin) {
    return lower + (free - low) * (free - low) / (4.0 * margin);
  }
  if (free > upper - margin) {
    return upper - (free - high) * (free - high) / (4.0 * margin);
  }
  return free;
}

void BoxWarp::Apply(const Vector& x, Eigen::Ref<Matrix> steps) const {
  for (auto step : steps.colwise()) {
    for (const Axis& axis : axes_) {
      step[axis.coordinate] =
          axis.Fold(axis.position + step[axis.coordinate]) - x[axis.parameter];
    }
  }
}

double BoxWarp::StepOf(const Vector& x, Index coordinate,
                       double free_step) const {
  const auto axis = std::lower_bound(
      axes_.begin(), axes_.end(), coordinate,
      [](const Axis& one, Index j) { return one.coordinate < j; });
  return axis == axes_.end() || axis->coordinate != coordinate
             ? free_step
             : axis->Fold(axis->position + free_step) - x[axis->parameter];
}

void BoxWarp::Advance(const Vector& step) {
  for (Axis& axis : axes_) {
    axis.position += step[axis.coordinate];
  }
}

}  // namespace ozd::internal
