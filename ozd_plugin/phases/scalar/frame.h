#ifndef OZD_PLUGIN_PHASES_SCALAR_FRAME_H_
#define OZD_PLUGIN_PHASES_SCALAR_FRAME_H_

#include "ozd_plugin/differences/box_warp.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// A point, and a matrix A that sets the size and shape of the probes around it:
// they are x +- A G e_i for a Haar matrix G. Steps and gradients are in the
// frame's coordinates, and are carried along whenever it changes.
class Frame {
 public:
  // The second differences of one round of probes, after flooring.
  struct Curvature {
    double mean;
    double geometric_mean;
  };

  Frame(Search* search, PhaseStart start);

  // If nothing changed the cost, it resizes the frame and returns false.
  bool Probe(PhaseReport* report);

  // After a Probe: shortens the directions that bent most, by their bend to
  // this power.
  Curvature EvenOut(double rate);

  // Multiplies the frame's length along a unit vector, or along all.
  void Dilate(const Vector& unit, double factor);
  void Scale(double factor);

  Sample Try(const Vector& step);
  LinePoint SearchAlong(const Vector& step, int max_rounds);
  void Move(const Vector& step, Sample sample);

  // Moves to the lowest of the last probes if it costs less than this.
  bool MoveToProbeBelow(double cost);

  const Sample& current() const { return current_; }
  Sample* mutable_current() { return &current_; }
  const Matrix& columns() const { return frame_; }
  const Vector& gradient() const { return gradient_; }
  const Vector& last_gradient() const { return last_gradient_; }

  // Before a Move, the step that led from the last gradient to this one, or 0.
  const Vector& last_step() const { return last_step_; }

 private:
  void Stretch(const Vector& factors);

  Search* search_;
  Sample current_;
  BoxWarp warp_;
  Stencil stencil_;
  Matrix frame_;
  Matrix probed_frame_;
  Vector gradient_;
  Vector last_gradient_;
  Vector last_step_;
  bool has_moved_ = false;
  int num_flat_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_FRAME_H_
