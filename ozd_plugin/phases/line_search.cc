#include "ozd_plugin/phases/line_search.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <map>

#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {
namespace {

// A parabola's minimum within this share of the best length is not worth an
// evaluation. Tighter gives the curvature updates better steps.
constexpr double kLengthAccuracy = 0.2;

// The most that one round lengthens or shortens the step.
constexpr double kMaxExpansion = 2.0;
constexpr double kMaxContraction = 0.15;

// The lengths of a round, as many as a batch has room for, and from
// kManyDimensions on at least so many.
constexpr std::array<double, 8> kSpread = {1.0,  0.45, 2.2, 0.15,
                                           0.05, 0.7,  1.5, 4.5};
constexpr Index kNumUsualLengths = 5;

using Costs = std::map<double, double>;  // By length.

// A step that gains this share of what the slope promises has stopped short of
// any kink. It would teach BFGS nothing, and the next would jam on the same
// kink, so the search prefers a point just past it (Goldstein's condition).
constexpr double kLinearShare = 0.9;

bool IsLinear(const Line& line, double length, double cost) {
  return cost - line.from->cost < kLinearShare * length * line.slope;
}

// Where to look next, given the lowest point so far.
double NextLength(const Costs& costs, Costs::const_iterator best,
                  double slope) {
  const auto from_slope = [&](Costs::const_iterator at) {
    const auto [length, cost] = *at;
    const double excess = cost - costs.begin()->second - slope * length;
    return excess > 0.0 ? -0.5 * slope * length * length / excess : kInfinity;
  };
  const auto after = std::next(best);
  if (best == costs.begin()) {
    return after->second == kInfinity
               ? 0.5 * after->first
               : std::clamp(from_slope(after), kMaxContraction * after->first,
                            0.5 * after->first);
  }
  if (after != costs.end() && after->second == kInfinity) {
    return best->first;
  }
  const double longest = after == costs.end()
                             ? kMaxExpansion * best->first
                             : 0.5 * (best->first + after->first);
  if (costs.size() == 2) {
    return std::min(from_slope(best), longest);
  }
  const auto middle = after == costs.end() ? std::prev(best) : best;
  const auto [a, cost_a] = *std::prev(middle);
  const auto [b, cost_b] = *middle;
  const auto [c, cost_c] = *std::next(middle);
  const double first = (cost_b - cost_a) / (b - a);
  const double second = ((cost_c - cost_b) / (c - b) - first) / (c - a);
  if (!std::isfinite(second)) {
    return best->first;
  }
  return second > 0.0 ? std::min(0.5 * (a + b - first / second), longest)
                      : longest;
}

}  // namespace

LinePoint SearchLine(Evaluator* evaluator, const Line& line, int max_rounds) {
  const auto most = static_cast<Index>(kSpread.size());
  const Index width = std::clamp<Index>(
      evaluator->batch_size(),
      line.direction.size() < kManyDimensions ? 1 : kNumUsualLengths, most);
  Costs costs = {{0.0, line.from->cost}};
  LinePoint best{0.0, *line.from};
  Batch batch;
  double length = 1.0;
  for (int round = 0; round < max_rounds; ++round) {
    const Vector lengths = length * Vector::Map(kSpread.data(), width);
    Matrix steps = line.direction * lengths.transpose();
    if (line.warp != nullptr) {
      line.warp->Apply(line.from->x, steps);
    }
    evaluator->Probe(line.from->x, steps, &batch);
    for (Index i = 0; i < width; ++i) {
      costs.emplace(lengths[i], batch.costs[i]);
      if (batch.costs[i] < best.sample.cost) {
        best = {lengths[i], batch.sample(i)};
      }
    }
    const auto lowest = costs.find(best.length);
    const auto after = std::next(lowest);
    if (IsLinear(line, best.length, best.sample.cost)) {
      for (Index i = 0; i < width; ++i) {
        if (lengths[i] > best.length && batch.costs[i] < line.from->cost &&
            !IsLinear(line, lengths[i], batch.costs[i])) {
          return {lengths[i], batch.sample(i)};
        }
      }
      if (after != costs.end() && after->second < kInfinity) {
        length = 0.5 * (best.length + after->first);
        continue;
      }
    }
    length = NextLength(costs, lowest, line.slope);
    const bool is_bracketed =
        best.length > 0.0 && after != costs.end() && costs.size() > 3;
    if (is_bracketed ||
        !(std::abs(length - best.length) > kLengthAccuracy * best.length)) {
      break;
    }
  }
  return best;
}

Sample SearchThrough(Evaluator* evaluator, const Sample& low,
                     const Sample& high) {
  const Domain& domain = evaluator->domain();
  const Vector step =
      PerCoordinate(domain, low.x) - PerCoordinate(domain, high.x);
  if (!step.any()) {
    return low;
  }
  Sample beyond = evaluator->Probe(low.x, step);
  const double slope = 0.5 * (beyond.cost - high.cost);
  const double bend = beyond.cost + high.cost - 2.0 * low.cost;
  const double length =
      std::clamp(-slope / std::max(bend, 0.0), -kScaleLeeway, kScaleLeeway);
  if (!beyond.ok() || !(slope * length < 0.0)) {
    return low;
  }
  Sample found =
      SearchLine(evaluator, {&low, length * step, length * slope}, kMaxTries)
          .sample;
  return found.cost < beyond.cost ? found : beyond;
}

}  // namespace ozd::internal
