#include "ozd_plugin/phases/scalar/lbfgs_phase.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/phases/line_search.h"

namespace ozd::internal {
namespace {

// In scales: the first step in a typical coordinate, and the most that a later
// one first tries in any. Longer crosses a wide basin sooner, and may leave it.
constexpr double kFirstStep = 0.134;
constexpr double kMaxStep = 3.0;

// The step that the pairs correct shrinks by at most this factor at a time.
// Slower keeps long steps along a kink, and overshoots as a smooth cost
// steepens.
constexpr double kHold = 0.95;

// A few coordinates go as far as five would.
double FirstLength(Index dimension) {
  return kFirstStep * std::sqrt(std::max<Index>(dimension, 5));
}

}  // namespace

LbfgsPhase::LbfgsPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      scales_(std::move(start.scales)),
      probe_(search->evaluator, nullptr),
      differences_(Differences::FORWARD),
      radius_(search->survey.roughness().FineRadius()) {
  if (!search->survey.roughness().AllowsFineProbes()) {
    differences_ = Differences::CENTRAL;
    radius_ = search->survey.roughness().CentralRadius();
  }
}

StepReport LbfgsPhase::FirstGradient() {
  first_gradient_ = Gradient();
  StepReport report;
  report.SetGradient(first_gradient_.cwiseProduct(
      search_->domain().RoomAt(current_.x).FreeAgainst(first_gradient_)));
  return report;
}

PhaseReport LbfgsPhase::Step() {
  PhaseReport report;
  const Vector gradient = first_gradient_.size() > 0
                              ? std::exchange(first_gradient_, Vector())
                              : Gradient();
  Remember(gradient);
  const Room room = search_->domain().RoomAt(current_.x);
  const Vector free = room.FreeAgainst(gradient);
  report.step.SetGradient(gradient.cwiseProduct(free));
  report.step.radius = radius_;

  Vector direction = Direction(gradient, free);
  direction.array() *= room.FreeAgainst(-direction).array();
  const double length =
      direction.cwiseQuotient(scales_).lpNorm<Eigen::Infinity>();
  report.promised_decrease = 0.5 * std::abs(gradient.dot(direction));
  report.promised_distance = length;
  direction *= std::min(1.0, kMaxStep / length);

  const double slope = gradient.dot(direction);
  LinePoint point;
  if (-slope > kEpsilon * std::abs(current_.cost)) {
    point = SearchLine(search_->evaluator, {&current_, direction, slope},
                       kMaxShortenings);
  }
  if (point.length == 0.0) {
    last_step_.resize(0);
    report.exhausted = std::exchange(differences_, Differences::CENTRAL) ==
                       Differences::CENTRAL;
    return report;
  }
  last_step_ = (point.length * direction).cwiseMax(room.down).cwiseMin(room.up);
  last_gradient_ = gradient;
  current_ = std::move(point.sample);
  return report;
}

Vector LbfgsPhase::Gradient() {
  const Vector reach = search_->survey.scales().Reach(current_.x, radius_);
  return probe_
      .Probe(current_, reach, differences_,
             search_->survey.roughness().AllowsFineProbes() ? nullptr
                                                            : &search_->random)
      .gradient.cwiseProduct(search_->survey.FineMask());
}

void LbfgsPhase::Remember(const Vector& gradient) {
  if (last_step_.size() == 0) {
    return;
  }
  Pair pair{last_step_, gradient - last_gradient_};
  const double curvature = pair.step.dot(pair.gradient_change);
  if (!(curvature > 0.0)) {
    return;
  }
  if (pairs_.empty()) {
    inverse_curvature_ = FirstLength(gradient.size()) /
                         last_gradient_.cwiseProduct(scales_).stableNorm();
  }
  // The longer of Barzilai and Borwein's two steps. The usual, shorter one
  // collapses at a kink, where the gradient jumps.
  inverse_curvature_ =
      std::max(pair.step.cwiseQuotient(scales_).squaredNorm() / curvature,
               kHold * inverse_curvature_);
  if (static_cast<Index>(pairs_.size()) == MaxNumPairs(gradient.size())) {
    pairs_.pop_front();
  }
  pairs_.push_back(std::move(pair));
}

// The two-loop recursion, over the coordinates that no bound holds.
Vector LbfgsPhase::Direction(const Vector& gradient, const Vector& free) const {
  Vector direction = -gradient.cwiseProduct(free);
  if (pairs_.empty()) {
    return FirstLength(gradient.size()) *
           direction.cwiseProduct(scales_).stableNormalized().cwiseProduct(
               scales_);
  }
  std::vector<double> weights(pairs_.size());
  std::vector<double> inverses(pairs_.size());
  for (size_t i = pairs_.size(); i-- > 0;) {
    const Pair& pair = pairs_[i];
    const double curvature =
        pair.step.cwiseProduct(free).dot(pair.gradient_change);
    inverses[i] = curvature > 0.0 ? 1.0 / curvature : 0.0;
    weights[i] = inverses[i] * pair.step.dot(direction);
    direction -= weights[i] * pair.gradient_change.cwiseProduct(free);
  }
  direction.array() *= inverse_curvature_ * scales_.array().square();
  for (size_t i = 0; i < pairs_.size(); ++i) {
    const Pair& pair = pairs_[i];
    direction +=
        (weights[i] - inverses[i] * pair.gradient_change.dot(direction)) *
        pair.step.cwiseProduct(free);
  }
  return direction;
}

}  // namespace ozd::internal
