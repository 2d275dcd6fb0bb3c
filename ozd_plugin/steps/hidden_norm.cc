#include "ozd_plugin/steps/hidden_norm.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace ozd::internal {
namespace {

// A component that is weaker than this share of the first may be only the bend
// of what is inside.
constexpr double kLeastComponent = 0.1;

// A new component is 0 at the first point. It may miss that by this share of
// its changes.
constexpr double kMaxAsymmetry = 0.1;

// Planes whose slopes differ by less than the first share may be one facet that
// bends. Once there are two facets, the second share holds.
constexpr double kLeastFacetAngle = 0.2;
constexpr double kLeastLaterFacetAngle = 0.02;

// A plane lies below its norm, up to this share of its change on the way.
// The second share is more than rounding.
constexpr double kMaxOvershoot = 0.01;
constexpr double kRoundedOvershoot = 1e-4;

// The facets that are kept from step to step.
constexpr size_t kFacetsPerCoordinate = 4;

}  // namespace

void HiddenNorm::Append(const Vector& function) {
  functions_.conservativeResize(size() + 1, function.size());
  functions_.bottomRows(1) = function.transpose();
}

bool HiddenNorm::Add(const Tangent& tangent) {
  const double change = tangent.gradient.cwiseProduct(tangent.reach).norm();
  if (!(change > 0.0 && change < kInfinity && tangent.value > 0.0)) {
    return false;
  }
  Vector plane(1 + tangent.gradient.size());
  plane << tangent.value - tangent.gradient.dot(tangent.offset),
      tangent.gradient;
  if (size() == 0) {
    Append(plane);
    first_offset_ = tangent.offset;
    return true;
  }
  return norm_ == Norm::MAX ? AddFacet(plane, tangent.reach, change)
                            : AddComponent(plane, tangent, change);
}

bool HiddenNorm::AddComponent(const Vector& plane, const Tangent& tangent,
                              double change) {
  const Vector cosines =
      (functions_.col(0) + Slopes() * tangent.offset) / tangent.value;
  const double squared_sine = 1.0 - cosines.squaredNorm();
  const Vector rest = plane - functions_.transpose() * cosines;
  const auto slopes = rest.tail(rest.size() - 1);
  const double rest_change = slopes.cwiseProduct(tangent.reach).norm();
  // Far from its kink, a length's gradient turns slowly.
  const double usual_change = change * std::min(change / tangent.value, 1.0);
  if (!(squared_sine > 0.0) || rest_change < kLeastComponent * usual_change ||
      std::abs(rest[0] + slopes.dot(first_offset_)) >
          kMaxAsymmetry * rest_change) {
    return false;
  }
  Append(rest / std::sqrt(squared_sine));
  return true;
}

bool HiddenNorm::AddFacet(const Vector& plane, const Vector& reach,
                          double change) {
  const double overshoot = std::abs(plane[0]) - value_;
  has_overshot_ = has_overshot_ || overshoot > kRoundedOvershoot * change;
  if (overshoot > kMaxOvershoot * change) {
    return false;
  }
  const Vector changes = plane.tail(reach.size()).cwiseProduct(reach);
  const double least =
      (size() > 1 ? kLeastLaterFacetAngle : kLeastFacetAngle) * changes.norm();
  for (Index k = 0; k < size(); ++k) {
    const Vector known = Slopes().row(k).transpose().cwiseProduct(reach);
    if (std::min((changes - known).norm(), (changes + known).norm()) < least) {
      return false;
    }
  }
  Append(plane);
  return true;
}

void HiddenNorm::Inherit(const HiddenNorm& last, const Vector& step,
                         const Vector& reach) {
  if (norm_ != Norm::MAX || last.norm_ != Norm::MAX) {
    return;
  }
  has_overshot_ = has_overshot_ || last.has_overshot_;
  Matrix planes = last.functions_;
  planes.col(0) += last.Slopes() * step;
  std::vector<Index> order(planes.rows());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&planes](Index a, Index b) {
    return std::abs(planes(a, 0)) > std::abs(planes(b, 0));
  });
  order.resize(
      std::min<size_t>(order.size(), kFacetsPerCoordinate * planes.cols()));
  for (const Index k : order) {
    AddFacet(planes.row(k), reach,
             last.Slopes().row(k).transpose().cwiseProduct(step).norm());
  }
}

Vector HiddenNorm::Values() const {
  const Vector values = functions_.col(0);
  if (norm() == Norm::MAX) {
    return values.cwiseMax(-value_).cwiseMin(value_);
  }
  return value_ * values.stableNormalized();
}

}  // namespace ozd::internal
