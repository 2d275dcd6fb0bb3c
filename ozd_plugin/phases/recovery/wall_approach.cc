#include "ozd_plugin/phases/recovery/wall_approach.h"

#include <utility>

namespace ozd::internal {
namespace {

// A wall within this many reaches may have held the probes back.
constexpr double kSight = 16.0;

constexpr int kNumHalvings = 8;

}  // namespace

WallApproach::WallApproach(Vector center, const Vector& reach, double ceiling)
    : position_(std::move(center)),
      sight_(kSight * reach),
      ceiling_(ceiling),
      free_(Vector::Zero(2 * reach.size())),
      blocked_(Vector::Ones(2 * reach.size())) {}

bool WallApproach::is_done() const { return round_ > 2 * kNumHalvings; }

Vector WallApproach::Trial() const {
  return position_ + (round_ == kNumHalvings ? to_corner_ : to_plane_);
}

Matrix WallApproach::Ask(Index count) const {
  if (round_ >= kNumHalvings) {
    return Trial();
  }
  const Index n = position_.size();
  const Vector shares = 0.5 * (free_ + blocked_);
  Matrix points = position_.replicate(1, count);
  points.leftCols(n).diagonal() += shares.head(n).cwiseProduct(sight_);
  points.middleCols(n, n).diagonal() -= shares.tail(n).cwiseProduct(sight_);
  return points;
}

void WallApproach::Tell(const Vector& costs) {
  if (round_ < kNumHalvings) {
    for (Index i = 0; i < free_.size(); ++i) {
      (costs[i] < ceiling_ ? free_ : blocked_)[i] =
          0.5 * (free_[i] + blocked_[i]);
    }
  } else if (costs[0] < ceiling_) {
    position_ = Trial();
    to_plane_ *= round_ == kNumHalvings ? 0.0 : 0.5;
  } else if (round_ > kNumHalvings) {
    to_plane_ *= 0.5;
  }
  if (++round_ == kNumHalvings) {
    ChooseWays();
  }
}

void WallApproach::ChooseWays() {
  const Index n = position_.size();
  const Eigen::ArrayXd is_met = (blocked_.array() < 1.0).cast<double>();
  // A coordinate with walls on both sides stays between them.
  const Eigen::ArrayXd side = is_met.head(n) - is_met.tail(n);
  const auto nearer = [&](const Vector& shares) -> Eigen::ArrayXd {
    return shares.head(n).cwiseMin(shares.tail(n));
  };
  to_corner_ = side * nearer(free_) * sight_.array();
  const Eigen::ArrayXd normal = side / nearer(blocked_);
  to_plane_ = normal * sight_.array() / std::max(normal.square().sum(), 1.0);
}

}  // namespace ozd::internal
