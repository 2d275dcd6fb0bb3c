#include "ozd_plugin/survey/axis_ladder.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// Longer rungs save evaluations and step over more. It is irrational, so that
// the steps of a staircase cannot line up with them.
constexpr double kRung = 7.38905609893065;

// In scales: how far a coordinate that changes nothing is followed, and one
// that is already clear. Further would upset more code than it helps.
constexpr double kMaxSilentReach = 1e4;
constexpr double kMaxClearReach = 0.1;

// A change counts from this many times the noise on, and is clear once its
// second difference is below this share of it.
constexpr double kAudible = 4.0;
constexpr double kClearError = 0.1;
constexpr double kSmoothError = 1e-3;

// A change that grows by this much from rung to rung is the cost's own shape.
constexpr double kRegularGrowth = 3.0;

class Climb {
 public:
  Climb(double scale, double noise)
      : scale_(scale), floor_(noise), noise_(noise) {}

  // Returns whether to go on to the next rung.
  bool Read(const AxisChange& change, double reach) {
    double size = 0.0;
    bool has_room = false;
    for (const AxisChange::Side& side : change.sides) {
      if (side.ok()) {
        size = std::max(size, std::sqrt(side.squared_change));
        has_room = has_room || std::abs(side.step) > 0.5 * reach;
        if (side.cost_change < finding_.best_change) {
          finding_.best_change = side.cost_change;
          finding_.best_step = side.step;
        }
      }
    }
    const bool may_widen =
        has_room && reach < kMaxSilentReach * std::max(scale_, 1.0);
    if (size <= kAudible * floor_) {
      was_silent_ = true;
      return may_widen && !finding_.responds;
    }
    if (!finding_.responds) {
      finding_.responds = true;
      finding_.reach = reach;
      has_jumped_ = was_silent_ &&
                    size > kAudible * floor_ * kRung * kRung * kRegularGrowth;
      noise_ = was_silent_ ? std::max(noise_, size / kRung) : noise_;
    }
    num_regular_ = last_size_ > 0.0 && size > kRegularGrowth * last_size_
                       ? num_regular_ + 1
                       : 0;
    const bool is_bowl =
        last_size_ > 0.0 &&
        std::abs(size / (last_size_ * kRung * kRung) - 1.0) < kClearError;
    last_size_ = size;
    ++num_heard_;

    const bool is_two_sided = change.sides[0].ok() && change.sides[1].ok();
    noise_ = is_two_sided ? std::max(noise_, std::sqrt(change.squared_bend))
                          : noise_;
    // One draw of noise can look clean. A change that grew is no such luck.
    const double error = std::max(
        noise_ / (is_two_sided ? std::sqrt(change.squared_slope) : size),
        num_regular_ > 0 ? 0.0 : 1.0);
    const bool is_clearer = error < 0.5 * finding_.error;
    if (error < finding_.error) {
      finding_.error = error;
      finding_.reach = reach;
    }
    finding_.is_smooth =
        !has_jumped_ && (finding_.error < kSmoothError ||
                         (num_regular_ > 0 && num_regular_ + 1 == num_heard_));
    if (is_bowl && !was_silent_ && num_heard_ == 2) {
      return false;
    }
    if (finding_.error < kClearError) {
      return may_widen && (is_clearer || num_regular_ < 2) &&
             reach * kRung <= kMaxClearReach * scale_;
    }
    return may_widen && (is_clearer || num_regular_ < 2) &&
           (reach < scale_ || num_heard_ < 3);
  }

  const AxisFinding& finding() const { return finding_; }

 private:
  double scale_;
  double floor_;
  double noise_;  // The largest second difference so far.
  double last_size_ = 0.0;
  int num_regular_ = 0;
  int num_heard_ = 0;
  bool was_silent_ = false;
  bool has_jumped_ = false;
  AxisFinding finding_;
};

}  // namespace

std::vector<AxisFinding> ClimbAxes(BlockProbe* probe, const Sample& at,
                                   const LadderRange& range) {
  std::vector<Climb> climbs;
  climbs.reserve(range.first.size());
  for (Index j = 0; j < range.first.size(); ++j) {
    climbs.emplace_back(range.scales[j], range.noise[j]);
  }
  for (Vector reach = range.first; reach.any();) {
    const std::vector<AxisChange> changes = probe->Changes(at, reach);
    for (Index j = 0; j < reach.size(); ++j) {
      reach[j] = reach[j] > 0.0 && climbs[j].Read(changes[j], reach[j])
                     ? kRung * reach[j]
                     : 0.0;
    }
  }
  std::vector<AxisFinding> findings;
  findings.reserve(climbs.size());
  for (const Climb& climb : climbs) {
    findings.push_back(climb.finding());
  }
  return findings;
}

}  // namespace ozd::internal
