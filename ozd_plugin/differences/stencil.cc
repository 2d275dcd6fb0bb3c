#include "ozd_plugin/differences/stencil.h"

namespace ozd::internal {

void Stencil::Probe(const Sample& center, const ConstMatrixRef& directions,
                    Differences differences) {
  const bool central = differences == Differences::CENTRAL;
  const Index count = directions.cols();
  center_cost_ = center.cost;
  for (Side& side : sides_) {
    side.values.resize(center.values.size(), count);
    side.values.colwise() = center.values;
    side.costs.setConstant(count, center.cost);
    side.reach.setZero(count);
  }
  requests_.clear();
  for (Index i = 0; i < count; ++i) {
    requests_.push_back({i, 1.0});
    if (central) {
      requests_.push_back({i, -1.0});
    }
  }
  Evaluate(center, directions);

  for (const double reach : kRetryReaches) {
    requests_.clear();
    for (Index i = 0; i < count; ++i) {
      const bool lacks_ahead = ahead().reach[i] == 0.0;
      const bool lacks_behind = behind().reach[i] == 0.0;
      if (lacks_ahead && lacks_behind) {
        requests_.push_back({i, -reach});
        if (central || reach != kRetryReaches[0]) {
          requests_.push_back({i, reach});
        }
      } else if (central && (lacks_ahead || lacks_behind) &&
                 reach != kRetryReaches.back()) {
        requests_.push_back({i, lacks_ahead ? reach : -reach});
      }
    }
    if (requests_.empty()) {
      break;
    }
    Evaluate(center, directions);
  }
}

void Stencil::Evaluate(const Sample& center, const ConstMatrixRef& directions) {
  steps_.resize(directions.rows(), static_cast<Index>(requests_.size()));
  for (Index k = 0; k < steps_.cols(); ++k) {
    steps_.col(k) = requests_[k].reach * directions.col(requests_[k].direction);
  }
  if (warp_ != nullptr) {
    warp_->Apply(center.x, steps_);
  }
  evaluator_->Probe(center.x, steps_, &batch_);
  for (Index k = 0; k < steps_.cols(); ++k) {
    if (batch_.ok(k)) {
      const auto [direction, reach] = requests_[k];
      Side& side = sides_[reach > 0.0 ? 0 : 1];
      side.values.col(direction) = batch_.values.col(k);
      side.costs[direction] = batch_.costs[k];
      side.reach[direction] = reach;
    }
  }
}

Vector Stencil::InverseSpans() const {
  const auto spans = (ahead().reach - behind().reach).array();
  return (spans > 0.0).select(spans.inverse(), 0.0);
}

Vector Stencil::Slopes() const {
  Vector slopes = (ahead().costs - behind().costs).cwiseProduct(InverseSpans());
  // Sides of unequal reach measure the slope halfway between them.
  const Vector offsets = 0.5 * (ahead().reach + behind().reach);
  const Vector errors = Bends().cwiseProduct(offsets);
  return errors.array().isFinite().select(slopes - errors, slopes);
}

Vector Stencil::Bends() const {
  const auto slopes = [this](const Side& side) {
    return (side.costs.array() - center_cost_) / side.reach.array();
  };
  return 2.0 * (slopes(ahead()) - slopes(behind())) * InverseSpans().array();
}

Sample CenterInsideBounds(Evaluator* evaluator, const Sample& at,
                          const Vector& reach) {
  if (!evaluator->domain().is_bounded()) {
    return at;
  }
  const Room room = evaluator->domain().RoomAt(at.x);
  Vector shift =
      (room.down + reach).cwiseMax(0.0) + (room.up - reach).cwiseMin(0.0);
  for (int attempt = 0; attempt < kMaxTries && shift.any(); ++attempt) {
    if (Sample center = evaluator->Probe(at.x, shift); center.ok()) {
      return center;
    }
    shift *= 1.01;
  }
  return at;
}

}  // namespace ozd::internal
