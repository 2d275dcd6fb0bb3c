#ifndef OZD_PLUGIN_PHASES_SCALAR_MOMENTUM_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_MOMENTUM_PHASE_H_

#include "ozd_plugin/differences/box_warp.h"
#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Nesterov's accelerated gradient method on the cost as wide probes smooth it.
// Their second differences give its mean curvature, and so the step. The radius
// follows the velocity, so the smoothing fades as the point settles. It holds
// no matrix, and its pace hardly depends on the dimension.
//
// A first attempt brakes whenever it is going uphill, which suits a maximum. A
// second keeps its speed, which suits a long valley.
class MomentumPhase final : public Phase {
 public:
  MomentumPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  bool IsCrawling(double bend);

  Search* search_;
  Sample current_;
  Vector scales_;
  BoxWarp warp_;
  GradientProbe probe_;
  double braking_cosine_;
  double radius_;
  double gain_;  // The share of Newton's step that it takes.
  Vector velocity_;
  Vector last_direction_;

  // The lowest costs of this window of steps, and of the last.
  double window_lowest_ = kInfinity;
  double last_lowest_ = kInfinity;
  int num_steps_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_MOMENTUM_PHASE_H_
