#include "ozd_plugin/phases/recovery/cma_es_run.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// Progress is judged over this many steps, and one more for each coordinate.
constexpr int kWindow = 10;

// Under noise the pairs start at this multiple of the usual, and double while
// the noise hides all progress, up to the second for each coordinate. That is
// for noise of this share of the fall or more, and less noise needs fewer in
// proportion.
constexpr int kNoisyGrowth = 3;
constexpr double kMaxGrowthEach = 3.0;
constexpr double kLoudShare = 0.06;

// The fall counts up to this many times the cost, since noise that multiplies a
// cost hides as much of it as ever.
constexpr double kMaxFallPerCost = 50.0;

// Probes whose median has fallen by this many deviations of the noise have
// gained.
constexpr double kLeastFall = 0.2;

// Under noise, probes have to reach further than a step should go.
constexpr double kNoisyStepShare = 0.6;

// The frame widens by this while the probes scatter less than this many times
// as much as the noise alone.
constexpr double kNoisyWidening = 1.1;
constexpr double kLeastScatter = 1.6;

// A drift this many times as long as chance would give is real.
constexpr double kDrift = 1.3;

// It has lost to its rival once its probes differ by less than this share of
// the gap. Less finds a few more basins, and spends longer in the wrong ones.
constexpr double kFutileSpread = 0.05;

// The cost that a quarter of the probes share, or NaN.
double CommonCost(Vector costs) {
  std::sort(costs.begin(), costs.end());
  for (Index i = 0, j = costs.size() / 4; j < costs.size(); ++i, ++j) {
    if (costs[i] == costs[j]) {
      return costs[i];
    }
  }
  return kNaN;
}

// Around a noisy center, probes without noise are on a plateau. They rank last,
// though many noisy ones are higher.
void FailPlateau(const Vector& center_draws, Vector* probes) {
  const double common = CommonCost(*probes);
  if (center_draws.minCoeff() < std::min(center_draws.maxCoeff(), common)) {
    *probes = (probes->array() == common).select(kInfinity, *probes);
  }
}

}  // namespace

CmaEsRun::CmaEsRun(const Setup& setup)
    : setup_(setup),
      search_(setup.widths, setup.is_random ? kNoisyStepShare : 1.0),
      num_pairs_(CmaEs::BaseNumPairs(setup.widths.size()) *
                 (setup.is_random ? kNoisyGrowth : 1) * setup.growth),
      window_((kWindow + static_cast<int>(setup.widths.size())) *
              (setup.is_random && setup.growth > 1 ? 2 : 1)),
      ceiling_(setup.ceiling),
      estimate_(search_.center()),
      center_sum_(search_.center()) {}

Matrix CmaEsRun::Ask(int num_pairs, Random* random) {
  Matrix points(estimate_.size(), 2 * num_pairs + num_center_draws());
  points.leftCols(2 * num_pairs) = search_.Ask(num_pairs, random);
  points.rightCols(num_center_draws()).colwise() = search_.center();
  return points;
}

void CmaEsRun::Tell(Vector costs) {
  costs = (costs.array() < setup_.ceiling).select(costs, kInfinity);
  Vector probes = costs.head(costs.size() - num_center_draws());
  if (setup_.is_random) {
    FailPlateau(costs.tail(num_center_draws()), &probes);
  }
  const Vector center = search_.center();
  const bool ties = search_.Tell(probes);
  if (setup_.is_random) {
    // A center beyond a wall is no estimate.
    const double typical = Quantile({probes.begin(), probes.end()}, 0.25);
    ceiling_ = std::fmin(
        setup_.ceiling,
        typical + 1e2 * std::max({std::abs(typical),
                                  typical - probes.minCoeff(), setup_.noise}));
    const bool is_inside = costs.tail(num_center_draws()).minCoeff() < ceiling_;
    estimate_ = is_inside ? center : estimate_;
    FollowNoise(probes, costs.tail(num_center_draws()));
  } else {
    FollowGains(probes, ties);
  }
  const double size = search_.Reach().cwiseQuotient(setup_.widths).maxCoeff();
  is_done_ = is_done_ || !(size > setup_.narrowest && size < setup_.widest);
}

// A search that starts wide gets lower as a whole long before it beats a lucky
// probe.
void CmaEsRun::FollowGains(const Vector& costs, bool ties) {
  const double median = Quantile({costs.begin(), costs.end()}, 0.25);
  const bool gains = costs.minCoeff() < lowest_ - setup_.tolerance ||
                     median < lowest_median_ - setup_.tolerance;
  lowest_ = std::min(lowest_, costs.minCoeff());
  lowest_median_ = std::fmin(lowest_median_, median);
  const bool is_flat = ties && costs.maxCoeff() == lowest_ && num_steps_ == 0;
  num_steps_ = gains || is_flat ? 0 : num_steps_ + 1;
  const double excess = lowest_ - setup_.rival;
  const bool is_beaten =
      excess >= 0.0 && !ties &&
      median - lowest_ < std::max(kFutileSpread * excess, setup_.tie);
  is_done_ = is_beaten || num_steps_ > 2 * window_;
}

void CmaEsRun::FollowNoise(const Vector& costs, const Vector& draws) {
  std::copy_if(draws.begin(), draws.end(), std::back_inserter(draws_),
               [](double draw) { return draw < kInfinity; });
  center_sum_ += estimate_;
  const std::vector<double>& known =
      static_cast<int>(draws_.size()) >= kWindow ? draws_ : last_draws_;
  // Wider probes would only meet more of a wall or a plateau.
  steps_in_the_open_ =
      costs.maxCoeff() < ceiling_ && std::isnan(CommonCost(costs))
          ? steps_in_the_open_ + 1
          : -window_;
  if (!known.empty() && steps_in_the_open_ > 0) {
    const std::vector<double> recent(
        known.end() -
            std::min<Index>(static_cast<Index>(known.size()), 2 * kWindow),
        known.end());
    if (RobustDeviation({costs.begin(), costs.end()}) <
        kLeastScatter * RobustDeviation(recent)) {
      search_.Scale(kNoisyWidening);
    }
  }
  medians_.push_back(Quantile({costs.begin(), costs.end()}, 0.5));
  if (++num_steps_ < window_) {
    return;
  }
  // Noise that multiplies the cost dies away with it.
  if (draws_.empty() ||
      (std::isnan(CommonCost(costs)) &&
       costs.maxCoeff() - costs.minCoeff() < setup_.tolerance)) {
    is_done_ = true;
    return;
  }
  EndWindow();
}

void CmaEsRun::EndWindow() {
  const double median = Quantile(draws_, 0.5);
  const double deviation = RobustDeviation(draws_);
  const double probes = Quantile(std::exchange(medians_, {}), 0.5);
  // A center that keeps its direction is gaining, though its draws cannot show
  // it.
  const bool is_drifting = search_.TakeDrift() > kDrift;
  const bool gains = last_draws_.empty() || is_drifting ||
                     probes < lowest_median_ - kLeastFall * deviation ||
                     (median < Quantile(last_draws_, 0.25) &&
                      Quantile(last_draws_, 0.5) - median > setup_.tolerance);
  lowest_median_ = std::fmin(lowest_median_, probes);
  if (!gains) {
    const double fall = std::clamp(setup_.top_cost - median, 0.0,
                                   kMaxFallPerCost * std::abs(median));
    is_done_ = num_pairs_ >= std::fmin(deviation / (kLoudShare * fall), 1.0) *
                                 kMaxGrowthEach *
                                 static_cast<double>(estimate_.size()) *
                                 CmaEs::BaseNumPairs(estimate_.size());
    num_pairs_ *= 2;
    estimate_ = is_done_ ? Vector(center_sum_ / num_steps_) : estimate_;
  }
  num_steps_ = 0;
  center_sum_.setZero();
  last_draws_ = std::exchange(draws_, {});
}

}  // namespace ozd::internal
