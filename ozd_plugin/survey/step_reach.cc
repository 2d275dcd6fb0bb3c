#include "ozd_plugin/survey/step_reach.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// The gaps below which slopes are sure, agree well, and are related.
constexpr double kSureGap = 0.02;
constexpr double kFineGap = 0.1;
constexpr double kRelatedGap = 0.7;

// A doubled reach must change the values this much more, and leave at most this
// share of the gap.
constexpr double kLeastGrowth = 1.2;
constexpr double kMostGapLeft = 0.8;

// A first step below this share of the residuals is their rounding error.
constexpr double kLeastStep = 1e-7;

// A few early steps may be near by chance. After so many, the search ends if
// the change is this many times the residuals, or nothing has improved for so
// many doublings.
constexpr int kNumChanceSteps = 3;
constexpr double kLargeStepChange = 2.0;
constexpr int kMaxIdleDoublings = 2;

// So many coordinates agree if their quartiles are within the first factor. The
// others may lie beyond those by the second.
constexpr size_t kMinPeers = 5;
constexpr double kMaxPeerSpread = 5.0;
constexpr double kPeerLeeway = 2.0;

}  // namespace

bool StepReach::Read(const Reading& reading) {
  if (most_change_ == 0.0 && reading.change > 0.0 &&
      reading.change < kLeastStep * reading.residuals) {
    return false;
  }
  const bool has_grown = reading.change > kLeastGrowth * most_change_;
  most_change_ = std::max(most_change_, reading.change);
  num_growths_ += has_grown ? 1 : 0;
  const bool is_early = num_growths_ < kNumChanceSteps;
  const bool was_related = least_gap_ < kRelatedGap;
  if (has_grown && (!was_related || reading.gap < kMostGapLeft * least_gap_)) {
    best_ = reading.reach / std::sqrt(2.0);
    least_gap_ = is_early ? kInfinity : reading.gap;
    num_idle_ = 0;
  } else if (!is_early) {
    ++num_idle_;
  }
  if (least_gap_ < kRelatedGap) {
    return least_gap_ >= kSureGap && num_idle_ < kMaxIdleDoublings;
  }
  return is_early || (num_idle_ < 2 * kMaxIdleDoublings &&
                      reading.change < kLargeStepChange * reading.residuals);
}

double StepReach::best() const {
  return num_growths_ >= kNumChanceSteps ? best_ : 0.0;
}

bool StepReach::is_coarse() const { return !(least_gap_ < kFineGap); }

Vector Pooled(const Domain& domain, Vector reach) {
  std::map<std::pair<int, int>, std::vector<Index>> peers;
  for (const Domain::Block& block : domain.blocks()) {
    for (int k = 0; k < block.num_coordinates; ++k) {
      if (reach[block.first_coordinate + k] > 0.0) {
        peers[{block.num_coordinates, k}].push_back(block.first_coordinate + k);
      }
    }
  }
  for (const auto& [place, coordinates] : peers) {
    const Vector own = reach(coordinates);
    const double low = Quantile({own.begin(), own.end()}, 0.25);
    const double high = Quantile({own.begin(), own.end()}, 0.75);
    if (coordinates.size() >= kMinPeers && high <= kMaxPeerSpread * low) {
      reach(coordinates) =
          own.cwiseMax(low / kPeerLeeway).cwiseMin(high * kPeerLeeway);
    }
  }
  return reach;
}

}  // namespace ozd::internal
