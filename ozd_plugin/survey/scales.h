#ifndef OZD_PLUGIN_SURVEY_SCALES_H_
#define OZD_PLUGIN_SURVEY_SCALES_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

double UpperQuartile(Vector values);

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
  // widens such a coordinate until the values respond to it. It also narrows
  // those whose magnitude is only an offset.
  void Calibrate(Evaluator* evaluator, const Sample& start, Random* random);

  // The same without a probe, from the spans and the reach of a fine Jacobian.
  void Adopt(const Vector& spans, const Vector& reach);

  // Keeps a coordinate's scale at least this large from now on.
  void Raise(Index j, double scale);

  // Forgets the start for the coordinates that have come in from far away.
  // Returns whether there were any.
  bool Shrink(const Vector& x);

  // Whether the scales differ enough for Balance to matter.
  bool IsUneven() const;

  // Widens the steady scales of the coordinates that only happen to start
  // smaller than the others, as a gradient at the start shows.
  void Balance(const Vector& gradient);

  Vector At(const Vector& x) const;

  // For the scalar rules. They learn a metric slowly, so it matters more that
  // the scales stay even than that they follow x.
  Vector SteadyAt(const Vector& x) const;

  // How far probes of this radius reach in each coordinate: clear of the
  // parameter's rounding error, and no further than fits on both sides of some
  // point.
  Vector Reach(const Vector& x, double radius) const;

 private:
  const Domain* domain_;
  bool given_;
  Vector start_;
  Vector floors_;
  Vector first_magnitudes_;
  Vector initial_;
  Vector balanced_;
  Vector widths_;
  Vector ceilings_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_SCALES_H_
