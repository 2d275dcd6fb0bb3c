#include "ozd_plugin/differences/wall_finder.h"

#include <vector>

#include "ozd_plugin/differences/stencil.h"

namespace ozd::internal {

Vector WallFinder::Crossings(const Matrix& from, const Vector& direction,
                             const Range& range) {
  // The furthest t known to be free, and the nearest known to be blocked.
  Vector free = Vector::Constant(from.cols(), -kInfinity);
  Vector blocked = -free;
  const auto next_for = [&](Index i) {
    if (free[i] > -kInfinity && blocked[i] < kInfinity) {
      return blocked[i] - free[i] > 2.0 * range.precision
                 ? 0.5 * (free[i] + blocked[i])
                 : kNaN;
    }
    const double next = blocked[i] < kInfinity  ? kRung * blocked[i]
                        : free[i] == -kInfinity ? -range.first
                        : free[i] < 0.0         ? range.first
                                                : kRung * free[i];
    return std::abs(next) <= kRung * range.furthest ? next : kNaN;
  };
  while (true) {
    std::vector<Index> open;
    std::vector<double> lengths;
    for (Index i = 0; i < from.cols(); ++i) {
      if (const double next = next_for(i); !std::isnan(next)) {
        open.push_back(i);
        lengths.push_back(next);
      }
    }
    if (open.empty()) {
      return (blocked - free).array().isFinite().select(free, kNaN);
    }
    Matrix steps(from.rows(), open.size());
    for (Index k = 0; k < steps.cols(); ++k) {
      steps.col(k) =
          (from.col(open[k]) + lengths[k] * direction).cwiseProduct(*scales_);
    }
    evaluator_->Probe(*x_, steps, &batch_);
    for (Index k = 0; k < steps.cols(); ++k) {
      (batch_.ok(k) ? free : blocked)[open[k]] = lengths[k];
    }
  }
}

std::optional<Plane> WallFinder::Measure(const Vector& from,
                                         const Vector& direction,
                                         double furthest) {
  const double length =
      Crossings(from, direction, {kSpacing, furthest, 0.1 * kPrecision})[0];
  if (std::isnan(length)) {
    return std::nullopt;
  }
  const Vector point = from + length * direction;
  const Room room = evaluator_->domain().RoomAt(*x_);
  const Vector sides = (room.up.cwiseQuotient(*scales_) - point)
                           .array()
                           .cwiseMax(0.0)
                           .matrix()
                           .unaryExpr([](double up) {
                             return up > kSpacing ? kSpacing : -kSpacing;
                           });
  const Vector shifts =
      Crossings(Matrix(sides.asDiagonal()).colwise() + point, direction,
                {kPrecision, kSpacing * kSpacing / kPrecision, kPrecision});
  if (!shifts.allFinite()) {
    return std::nullopt;
  }
  // Each wall lies half a bracket beyond the last free point.
  const Vector normal = -(shifts.array() + kPrecision)
                             .matrix()
                             .cwiseQuotient(sides)
                             .stableNormalized();
  return normal.dot(direction) > 0.0
             ? std::optional(Plane{normal, normal.dot(point)})
             : std::nullopt;
}

bool WallFinder::Confirms(const Plane& plane, const Vector& from,
                          double precision) {
  const Vector point =
      from + (plane.slack - plane.normal.dot(from)) * plane.normal;
  Matrix steps(point.size(), 2);
  steps << point - precision * plane.normal, point + precision * plane.normal;
  evaluator_->Probe(*x_, scales_->asDiagonal() * steps, &batch_);
  return batch_.ok(0) && !batch_.ok(1);
}

}  // namespace ozd::internal
