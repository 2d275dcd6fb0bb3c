#ifndef OZD_PLUGIN_PROBING_SCALES_H_
#define OZD_PLUGIN_PROBING_SCALES_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Each coordinate's entry of a vector over the parameters, or 1 if it is
// curved.
Vector PerCoordinate(const Domain& domain, const Vector& per_parameter);

// Whether no coordinate differs between two points by more than its tolerance.
bool AreClose(const Domain& domain, const Vector& a, const Vector& b,
              const Vector& tolerances);

// The size of a large change in each coordinate. Radii are multiples of it.
class Scales {
 public:
  // Takes the user's scales if there are any, and the start's magnitudes if
  // not.
  Scales(const Domain& domain, const Vector& start, const Vector& given);

  // A start near zero says nothing of the scale, so this asks the cost: it
  // widens such a coordinate until the values respond to it.
  void Calibrate(Evaluator* evaluator, const Sample& start);

  // Whether the scales differ enough for Balance to matter.
  bool IsUneven() const;

  // Widens the steady scales of the coordinates that only happen to start
  // smaller than the others, as a gradient at the start shows.
  void Balance(const Vector& gradient);

  Vector At(const Vector& x) const;

  // For the scalar rules. They learn a metric slowly, so it matters more that
  // the scales stay even than that they follow x.
  Vector SteadyAt(const Vector& x) const;

  // For tiny radii, which must stay clear of the parameters' rounding error.
  Vector FineAt(const Vector& x) const;

  // Reduces the reach of probes to what fits on both sides of some point.
  Vector Fitted(const Vector& reach) const;

 private:
  const Domain* domain_;
  bool given_;
  Vector initial_;
  Vector balanced_;
  Vector widths_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PROBING_SCALES_H_
