#include "ozd_plugin/survey/scales.h"

#include <algorithm>
#include <vector>

#include "ozd_plugin/survey/offsets.h"

namespace ozd::internal {
namespace {

// A scale follows its parameter's magnitude down to this share of the first.
// Lower suits parameters that shrink; higher, those that must cross zero.
constexpr double kScaleFloor = 0.1;

// A start this many times as large as its parameter has become was only far
// away.
constexpr double kFarRatio = 100.0;

constexpr double kMinRelativeReach = 1e3 * kEpsilon;

// Starts below this are checked against the cost, at an evaluation or more
// each.
constexpr double kSuspectMagnitude = 1e-2;

// A check moves a coordinate by this share of its scale.
constexpr double kCheckRadius = 0.1;

// The relative response below which a scale is too small. The bar is lower from
// 1 upward, where widening takes the user's code far from the start.
constexpr double kWeakResponse = 1e-3;
constexpr double kWeakResponseAboveOne = 1e-7;
constexpr double kWidening = 100.0;
constexpr double kMaxScale = 1e12;

// Below this a start is zero in all but name.
constexpr double kMinScale = 1e-30;

// Smooth residuals seldom need a parameter moved by more than this many spans.
constexpr double kMaxSpans = 100.0;

// How much more than the typical coordinate a widened one may move the cost.
constexpr double kBalanceAllowance = 4.0;

// Scales that lie within this ratio are not worth a gradient to balance.
constexpr double kUnevenRatio = 4.0;

// A steady scale grows only once its parameter is this many times as large.
constexpr double kSteadyRange = 3.0;

// How much the values change, relative to their size, when each of these
// coordinates moves alone.
Vector Responses(Evaluator* evaluator, const Sample& start,
                 const std::vector<Index>& coordinates, const Vector& scales) {
  const Room room = evaluator->domain().RoomAt(start.x);
  const Index size = static_cast<Index>(coordinates.size());
  Vector responses(size);
  Batch batch;
  for (Index first = 0; first < size; first += evaluator->max_batch_size()) {
    const Index count = std::min(evaluator->max_batch_size(), size - first);
    Matrix steps = Matrix::Zero(scales.size(), count);
    for (Index i = 0; i < count; ++i) {
      const Index j = coordinates[first + i];
      steps(j, i) =
          (room.up[j] >= -room.down[j] ? kCheckRadius : -kCheckRadius) *
          scales[j];
    }
    evaluator->Probe(start.x, steps, &batch);
    for (Index i = 0; i < count; ++i) {
      const double change = (batch.values.col(i) - start.values).stableNorm();
      responses[first + i] = !batch.ok(i) ? kInfinity
                             : change == 0.0
                                 ? 0.0
                                 : change / start.values.stableNorm();
    }
  }
  return responses;
}

}  // namespace

double UpperQuartile(Vector values) {
  const auto nth = values.begin() + 3 * (values.size() - 1) / 4;
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

Vector PerCoordinate(const Domain& domain, const Vector& per_parameter) {
  Vector result(domain.dimension());
  for (Index j = 0; j < result.size(); ++j) {
    const int i = domain.parameter_of(j);
    result[j] = i == Domain::kCurved ? 1.0 : per_parameter[i];
  }
  return result;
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
      first_magnitudes_(start_.cwiseAbs()),
      initial_(PerCoordinate(domain, given_ ? given : start).cwiseAbs()) {
  const Room room = domain.RoomAt(start);
  ceilings_ = widths_ = room.up - room.down;
  if (!given_) {
    initial_ = (initial_.array() < kMinScale).select(1.0, initial_);
  }
  balanced_ = initial_ = initial_.cwiseMin(widths_);
}

void Scales::Calibrate(Evaluator* evaluator, const Sample& start,
                       Random* random) {
  if (given_) {
    return;
  }
  ceilings_ = ceilings_.cwiseMin(ScaleCeilings(evaluator, start, random));
  balanced_ = initial_ = initial_.cwiseMin(ceilings_);
  const Vector& magnitudes = first_magnitudes_;
  std::vector<Index> suspects;
  for (Index j = 0; j < magnitudes.size(); ++j) {
    if (magnitudes[j] < kSuspectMagnitude && initial_[j] < widths_[j]) {
      suspects.push_back(j);
    }
  }
  const double share = 1.0 / static_cast<double>(magnitudes.size());
  Vector tried = initial_;
  while (!suspects.empty()) {
    const Vector responses = Responses(evaluator, start, suspects, tried);
    std::vector<Index> weak;
    for (Index i = 0; i < responses.size(); ++i) {
      const Index j = suspects[i];
      if (responses[i] > 1.0) {
        continue;  // Too far: the scale before stands.
      }
      balanced_[j] = initial_[j] = tried[j];
      const bool below_one = tried[j] < 1.0;
      const bool too_small =
          below_one ? responses[i] < kWeakResponse * share
                    : responses[i] > 0.0 &&
                          responses[i] < kWeakResponseAboveOne * share;
      const double limit = std::min(widths_[j], below_one ? 1.0 : kMaxScale);
      if (too_small && tried[j] < limit) {
        tried[j] = std::min(kWidening * tried[j], limit);
        weak.push_back(j);
      }
    }
    suspects = weak;
  }
}

void Scales::Adopt(const Vector& spans, const Vector& reach) {
  const double share = 1.0 / static_cast<double>(spans.size());
  for (Index j = 0; !given_ && j < spans.size(); ++j) {
    if (spans[j] == kInfinity) {
      continue;
    }
    if (first_magnitudes_[j] < kSuspectMagnitude) {
      const double for_unit_response = share * spans[j] / kCheckRadius;
      initial_[j] = std::max(
          {initial_[j], std::min(10.0 * kWeakResponse * for_unit_response, 1.0),
           10.0 * kWeakResponseAboveOne * for_unit_response});
    }
    ceilings_[j] = std::min(
        widths_[j], std::max(kMaxSpans * spans[j], kMaxSpans * reach[j]));
    balanced_[j] = initial_[j] = std::min(initial_[j], ceilings_[j]);
  }
}

void Scales::Raise(Index j, double scale) {
  scale = std::min(scale, widths_[j]);
  floors_[j] = std::max(floors_[j], scale);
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

Vector Scales::Reach(const Vector& x, double radius) const {
  return (radius * At(x))
      .cwiseMax(kMinRelativeReach * PerCoordinate(*domain_, x).cwiseAbs())
      .cwiseMin(0.5 * widths_);
}

bool Scales::Shrink(const Vector& x) {
  const Vector sizes = PerCoordinate(*domain_, x).cwiseAbs().cwiseMax(1.0);
  const auto is_far = (initial_.array() > kFarRatio * sizes.array() &&
                       first_magnitudes_.array() > kFarRatio * sizes.array())
                          .eval();
  if (given_ || !is_far.any()) {
    return false;
  }
  initial_ = is_far.select(sizes, initial_);
  balanced_ = is_far.select(sizes, balanced_);
  return true;
}

}  // namespace ozd::internal
