#include "ozd_plugin/survey/offsets.h"

#include <algorithm>

#include "ozd_plugin/probing/stencil.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {
namespace {

// Smaller parameters do well enough with their magnitude as their scale.
constexpr double kLargeMagnitude = 1e3;

// Probes go down from this share of the magnitudes, a tenth at a
// time.
constexpr double kFirstShare = 1e-4;
constexpr int kNumRungs = 10;

// Ratios of second to first differences: below the first there is no offset to
// find, and below the second a probe is within the cost's features.
constexpr double kStraight = 0.01;
constexpr double kResolved = 0.1;

// A smooth cost straightens in proportion to the probe. Noise does not.
constexpr double kStraightening = 0.3;

// Parameters within this ratio of each other are tested together.
constexpr double kGroupRatio = 30.0;

// The distance over which the cost bends along a step with these entries, which
// are tried at shorter and shorter lengths. Infinite if it is straight or
// rough.
double BendingDistance(Evaluator* evaluator, const Sample& start,
                       const Vector& longest) {
  Stencil stencil(evaluator);
  const double first = longest.lpNorm<Eigen::Infinity>();
  double last_ratio = kInfinity;
  for (int rung = 0; rung < kNumRungs && first > 0.0; ++rung) {
    const double length = first * std::pow(0.1, rung);
    stencil.Probe(start, longest.cwiseMin(length).cwiseMax(-length),
                  Differences::CENTRAL);
    const Vector rise =
        (stencil.ahead().values - start.values) / stencil.ahead().reach[0];
    const Vector fall =
        (stencil.behind().values - start.values) / stencil.behind().reach[0];
    const double ratio =
        2.0 * (rise - fall).stableNorm() / (rise + fall).stableNorm();
    if (last_ratio < kResolved && ratio < kStraightening * last_ratio) {
      return 10.0 * length / last_ratio;
    }
    if ((rung == 0 && ratio < kStraight) || !(rise.any() || fall.any())) {
      break;
    }
    last_ratio = ratio;
  }
  return kInfinity;
}

}  // namespace

Vector ScaleCeilings(Evaluator* evaluator, const Sample& start,
                     Random* random) {
  Vector untested = PerCoordinate(evaluator->domain(), start.x).cwiseAbs();
  Vector ceilings = Vector::Constant(untested.size(), kInfinity);
  const Room room = evaluator->domain().RoomAt(start.x);
  while (untested.maxCoeff() >= kLargeMagnitude) {
    const auto in_group =
        (untested.array() >=
         std::max(untested.maxCoeff() / kGroupRatio, kLargeMagnitude))
            .eval();
    const Vector signs = random->NormalVector(untested.size()).array().sign();
    const Vector longest = in_group.select(
        (kFirstShare * untested).cwiseMin(room.up).cwiseMin(-room.down), 0.0);
    const double distance =
        BendingDistance(evaluator, start, signs.cwiseProduct(longest));
    ceilings = in_group.select(std::max(distance, 1.0), ceilings);
    untested = in_group.select(0.0, untested);
  }
  return ceilings;
}

}  // namespace ozd::internal
