#include "ozd_plugin/survey/scales.h"

#include <algorithm>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// A scale follows its parameter's magnitude down to this share of the first.
// Lower suits parameters that shrink; higher, those that must cross zero.
constexpr double kScaleFloor = 0.1;

// Below this a start is zero in all but name.
constexpr double kMinScale = 1e-30;

// How much more than the typical coordinate a widened one may move the cost.
constexpr double kBalanceAllowance = 4.0;

// Scales that lie within this ratio are not worth a gradient to balance.
constexpr double kUnevenRatio = 4.0;

// Scales within this factor of their median may differ only by chance.
constexpr double kScaleScatter = 10.0;

// A steady scale grows only once its parameter is this many times as large.
constexpr double kSteadyRange = 3.0;

// Without a box, a restart begins within a span of this many scales, or one of
// so many that each double it. Further finds other basins, and more of them are
// useless.
constexpr double kFirstSpan = 3.0;
constexpr int kNumSpans = 4;

double UpperQuartile(const Vector& values) {
  return Quantile({values.begin(), values.end()}, 0.75);
}

}  // namespace

Vector PerCoordinate(const Domain& domain, const Vector& per_parameter) {
  Vector result(domain.dimension());
  for (Index j = 0; j < result.size(); ++j) {
    const int i = domain.parameter_of(j);
    result[j] = i == Domain::kCurved ? 1.0 : per_parameter[i];
  }
  return result;
}

Vector Evened(const Vector& scales) {
  return (kScaleScatter * scales)
      .cwiseMin(Quantile({scales.begin(), scales.end()}, 0.5))
      .cwiseMax(scales / kScaleScatter);
}

Vector QuantaOf(const Domain& domain, const Vector& granularity) {
  return Vector::NullaryExpr(domain.dimension(), [&](Index j) {
    const int i = domain.parameter_of(j);
    return granularity.size() > 0 && i != Domain::kCurved ? granularity[i]
                                                          : 0.0;
  });
}

Vector RoundedTo(const Vector& quanta, const Vector& step) {
  return (quanta.array() > 0.0)
      .select((step.array() / quanta.array()).round() * quanta.array(), step);
}

bool AreClose(const Domain& domain, const Vector& a, const Vector& b,
              const Vector& tolerances) {
  const Vector change = (a - b).cwiseAbs();
  for (const Domain::Block& block : domain.blocks()) {
    for (int j = block.first_coordinate;
         j < block.first_coordinate + block.num_coordinates; ++j) {
      const int i = domain.parameter_of(j);
      if ((i == Domain::kCurved
               ? change.segment(block.offset, block.size).maxCoeff()
               : change[i]) > tolerances[j]) {
        return false;
      }
    }
  }
  return true;
}

Scales::Scales(const Domain& domain, const Vector& start, const Vector& given)
    : domain_(&domain),
      given_(given.size() > 0),
      start_(PerCoordinate(domain, start)),
      floors_(Vector::Zero(start_.size())),
      initial_(PerCoordinate(domain, given_ ? given : start).cwiseAbs()) {
  const Room room = domain.RoomAt(start);
  ceilings_ = widths_ = room.up - room.down;
  if (!given_) {
    initial_ = (initial_.array() < kMinScale).select(1.0, initial_);
  }
  first_ = balanced_ = initial_ = initial_.cwiseMin(widths_);
  first_ceilings_ = ceilings_;
}

Vector Scales::Suspects() const {
  const auto magnitudes = start_.array().abs();
  return (given_ ? 0.0 : 1.0) *
         (magnitudes < kSmallMagnitude || magnitudes > kLargeMagnitude)
             .cast<double>();
}

void Scales::Temper(Index j, double lowest, double highest) {
  if (given_ || !(lowest > 0.0 && lowest < kInfinity)) {
    return;
  }
  first_ceilings_[j] = ceilings_[j] =
      std::min(widths_[j], kScaleLeeway * highest);
  const double least =
      std::abs(start_[j]) < kSmallMagnitude ? lowest / kScaleLeeway : 0.0;
  first_[j] = balanced_[j] = initial_[j] =
      std::min(std::max(initial_[j], least), ceilings_[j]);
}

void Scales::Widen(Index j, double least) {
  floors_[j] =
      given_ ? floors_[j] : std::min(std::max(floors_[j], least), widths_[j]);
}

void Scales::Replace(Index j, double value, double measured, double least) {
  floors_[j] = std::min(least, widths_[j]);
  if (!given_ && measured > 0.0 && measured < kInfinity) {
    start_[j] = value;
    balanced_[j] = initial_[j] = std::min(
        std::max(measured, kRoundingShare * std::abs(value)), widths_[j]);
    ceilings_[j] = std::min(kSteadyRange * initial_[j], widths_[j]);
  }
}

void Scales::Restart(Index j) {
  start_[j] = first_[j] = balanced_[j] = initial_[j] = 1.0;
  first_ceilings_[j] = ceilings_[j] = kInfinity;
  floors_[j] = 0.0;
}

void Scales::Loosen() {
  balanced_ = initial_ = first_;
  ceilings_ = first_ceilings_;
}

bool Scales::IsUneven() const {
  return !given_ &&
         UpperQuartile(initial_) > kUnevenRatio * initial_.minCoeff();
}

void Scales::Balance(const Vector& gradient) {
  const double typical_scale = UpperQuartile(initial_);
  const double typical_response =
      UpperQuartile(initial_.cwiseProduct(gradient).cwiseAbs());
  for (Index j = 0; j < initial_.size(); ++j) {
    const double allowed =
        kBalanceAllowance * typical_response / std::abs(gradient[j]);
    if (domain_->parameter_of(j) != Domain::kCurved && allowed > initial_[j]) {
      balanced_[j] = std::max(initial_[j],
                              std::min({allowed, typical_scale, ceilings_[j]}));
    }
  }
}

Vector Scales::At(const Vector& x) const {
  if (given_) {
    return initial_.cwiseMax(floors_);
  }
  const Vector values = PerCoordinate(*domain_, x);
  return values.cwiseAbs()
      .cwiseMax(kScaleFloor * initial_)
      .cwiseMin(ceilings_.cwiseMax((values - start_).cwiseAbs()))
      .cwiseMax(floors_);
}

Vector Scales::SteadyAt(const Vector& x) const {
  return (At(x) / kSteadyRange).cwiseMax(balanced_).cwiseMax(floors_);
}

Vector Scales::Spans(int turn) const {
  const double multiple = kFirstSpan * (1 << turn % kNumSpans);
  return widths_.array().isFinite().select(widths_,
                                           multiple * first_.cwiseMax(floors_));
}

Vector Scales::Reach(const Vector& x, double radius) const {
  return (radius * At(x))
      .cwiseMax(kRoundingShare * PerCoordinate(*domain_, x).cwiseAbs())
      .cwiseMin(0.5 * widths_);
}

}  // namespace ozd::internal
