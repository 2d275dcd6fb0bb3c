#ifndef OZD_PLUGIN_NOISE_ROUGHNESS_H_
#define OZD_PLUGIN_NOISE_ROUGHNESS_H_

#include <optional>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/noise/reading.h"

namespace ozd::internal {

// Rays start where double precision still looks smooth and float32 no longer
// does. Faster growth saves evaluations and blurs the result.
constexpr double kFirstRay = 1e-7;
constexpr double kRayGrowth = 20.0;

// Double precision stays below this even beside large constants, and single
// precision does not.
constexpr double kMaxSmoothResolution = 1e-9;

// A wide probe or a scale is at least this many resolutions. Longer lowers the
// noise and adds bias.
constexpr double kResolutionsPerRadius = 10.0;

// The move that stands well clear of rounding, in resolutions.
constexpr double kClearSignal = 1e3;

// Noise below this share of a cost, or of its fall, hides little.
constexpr double kFaintNoise = 5e-3;

// How a cost behaves at the smallest scales.
struct Roughness {
  // Whether one-sided differences at a tiny radius mean anything.
  bool AllowsFineProbes() const;
  double FineRadius() const;

  // The least radius for wide probes, and the one that balances rounding
  // against the bias of a central difference.
  double MinWideRadius() const;
  double CentralRadius() const;

  // Whether it shows no more rounding than double precision leaves.
  bool IsSmooth() const;

  // The radius below which a difference is mostly rounding or noise.
  double resolution = kEpsilon;

  // Whether one point gives different values each time.
  bool random = false;

  // How far each value was from a straight line, in the probes that told.
  Vector errors = {};
};

// A measurement that stays within a few times `reach`, which it may widen a
// little. Empty unless the values proved smooth or random.
std::optional<Roughness> GlanceAtRoughness(Evaluator* evaluator,
                                           const Sample& at, Vector* reach,
                                           Random* random);

// Probes on a ray at growing radii, until the values stand clear of their
// errors. It takes three evaluations of a smooth cost, and a few more of a
// rounded one. The point is evaluated again, to tell noise, unless the first
// probes miss a line by less than `max_exact_error`.
Roughness MeasureRoughness(Evaluator* evaluator, const Sample& at,
                           const Vector& scales, Random* random,
                           double max_exact_error = 0.0);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_ROUGHNESS_H_
