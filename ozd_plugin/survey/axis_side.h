#ifndef OZD_PLUGIN_SURVEY_AXIS_SIDE_H_
#define OZD_PLUGIN_SURVEY_AXIS_SIDE_H_

#include <vector>

#include "ozd_plugin/differences/block_probe.h"

namespace ozd::internal {

// How the coordinates are to be climbed.
struct Ladder {
  enum class Depth {
    // One way, and only until a change shows that is not far from a large one.
    GLANCE,
    // One way, and only until the scale can be foreseen.
    SHALLOW,
    // Both ways, until the scale is reached, and downhill as far as it goes.
    DEEP,
  };

  Depth depth = Depth::DEEP;
  Vector values;  // Of the coordinates.
  Vector first;   // Each one's first rung, or 0 to leave it alone.
  Vector scales;  // As they are believed to be.
  Vector errors;  // Of the objective's values. A smaller change is none.
  bool is_random = false;

  // What there is to gain. A change in residuals is also large if it is as
  // large as they are.
  double level = 0.0;
  bool is_scalar = false;

  // How far each is followed while it changes nothing, unless the whole cost is
  // flat.
  Vector idle_reaches = {};

  // Whether the whole cost is flat if none of these coordinates changes it.
  bool may_be_flat = false;
};

// The moves of one coordinate in one direction. It chooses each from those
// before.
class AxisSide {
 public:
  struct Rung {
    bool is_silent() const { return size == 0.0; }
    bool has_failed() const { return size == kInfinity; }

    double reach;
    double size;   // Of the change in the values.
    double level;  // The size that would be a large one.
    double cost_change;
    int num_changed;
    double noise = 0.0;  // The size that random noise can reach.

    // The values that changed hold next to nothing of the cost, as a prior does
    // beside a term that is stepped.
    bool is_partial = false;

    bool is_steady = false;  // The noise has ceased here.
  };

  AxisSide(const Ladder* ladder, Index coordinate, double sign, double room);

  // The step to try, or 0 if it has seen enough.
  double next() const { return sign_ * next_; }
  void Read(const AxisChange& change);

  // The next few steps, if it goes on widening by whole rungs.
  std::vector<double> Guesses(Index count) const;

  // Has it try one more reach, and no other.
  void Ask(double reach);

  // Has a side that stopped at its idle reach go on.
  void Extend();

  // From short to long. The indices below are rungs().size() if there is none.
  const std::vector<Rung>& rungs() const { return rungs_; }
  double sign() const { return sign_; }

  size_t FirstHeard() const;

  // The first rung at which the change grew faster than a smooth one could.
  size_t FirstEdge() const;

  // The first rung that failed for good, or jumped far above both its own level
  // and this size.
  size_t FirstBarrier(double usual_size) const;

  // Whether all that the parameter changed is its own rounding error.
  bool Cancels() const;

  // Whether the cost holds up to the parameter's zero, and fails from there on.
  bool EndsAtZero() const;

  // Whether a rung below `end` made a large change, or nearly.
  bool HasLargeChange(size_t end) const;

  // The reach at which the change would be a large one, judging by the rungs
  // below `end`. Infinite if they do not tell.
  double Scale(size_t end) const;

 private:
  void HearPlateau();
  bool IsEdge(size_t i) const;
  bool IsRoundingError(size_t i) const;
  bool IsFalling(size_t i) const;
  double Foresee(size_t i) const;
  double Narrow() const;
  double Bisect(size_t barrier) const;
  double Widen() const;
  bool SeemsIdle() const;
  bool IsHeld() const;
  double NextWider() const;

  const Ladder* ladder_;
  Index coordinate_;
  double sign_;
  double room_;
  double next_;
  double idle_reach_;
  bool is_choosing_ = true;
  std::vector<Rung> rungs_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_AXIS_SIDE_H_
