#ifndef OZD_PLUGIN_SURVEY_SCALES_H_
#define OZD_PLUGIN_SURVEY_SCALES_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// A scale stands while it is within this factor of what was measured. The move
// that matters at one point is only a rough guide to the others.
constexpr double kScaleLeeway = 100.0;

// In scales: the furthest that a search spreads, or one step goes.
constexpr double kWidest = 1e3;

// Each coordinate's entry of a vector over the parameters, or 1 if it is
// curved.
Vector PerCoordinate(const Domain& domain, const Vector& per_parameter);

// The step of each coordinate's grid, or 0. The granularity may be empty.
Vector QuantaOf(const Domain& domain, const Vector& granularity);

// With each entry that has a quantum rounded to a multiple of it.
Vector RoundedTo(const Vector& quanta, const Vector& step);

// Whether no coordinate differs between two points by more than its tolerance.
bool AreClose(const Domain& domain, const Vector& a, const Vector& b,
              const Vector& tolerances);

// With those that differ little from their median made equal to it, for a phase
// that cannot learn them better. Scales that were measured on kinks scatter.
Vector Evened(const Vector& scales);

// The size of a large change in each coordinate. Radii are multiples of it.
class Scales {
 public:
  // Takes the user's scales if there are any, and the start's magnitudes if
  // not.
  Scales(const Domain& domain, const Vector& start, const Vector& given);

  // 1 for the coordinates whose magnitude may say nothing of their scale: those
  // near zero, and those so large that they may be offsets.
  Vector Suspects() const;

  // Moves a guessed scale only as far as it takes to fit one that was measured
  // to lie in this range.
  void Temper(Index j, double lowest, double highest);

  // Keeps a guessed scale at least this large.
  void Widen(Index j, double least);

  // Replaces a scale, unless the user gave it, with one measured where the
  // coordinate has this value. `least` holds either way.
  void Replace(Index j, double value, double measured, double least);

  // For a coordinate that has become curved.
  void Restart(Index j);

  // Goes back to the scales of the start, for a search that begins again there.
  void Loosen();

  // Whether the scales differ enough for Balance to matter.
  bool IsUneven() const;

  // Widens the steady scales of the coordinates that only happen to start
  // smaller than the others, as a gradient at the start shows.
  void Balance(const Vector& gradient);

  Vector At(const Vector& x) const;

  // For the scalar rules. They learn a metric slowly, so it matters more that
  // the scales stay even than that they follow x.
  Vector SteadyAt(const Vector& x) const;

  // Whether every coordinate has two bounds.
  bool IsBoxed() const { return widths_.allFinite(); }

  // For a search beyond the basin: the box's widths where there are any, and
  // elsewhere a few of the start's scales, which double from turn to turn.
  Vector Spans(int turn) const;

  // How far probes of this radius reach in each coordinate: clear of the
  // parameter's rounding error, and no further than fits on both sides of some
  // point.
  Vector Reach(const Vector& x, double radius) const;

 private:
  const Domain* domain_;
  bool given_;
  Vector start_;
  Vector floors_;
  Vector initial_;
  Vector balanced_;
  Vector first_;  // The initial ones, and their ceilings, before any Replace.
  Vector first_ceilings_;
  Vector widths_;
  Vector ceilings_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_SCALES_H_
