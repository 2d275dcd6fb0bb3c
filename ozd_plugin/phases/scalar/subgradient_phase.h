#ifndef OZD_PLUGIN_PHASES_SCALAR_SUBGRADIENT_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_SUBGRADIENT_PHASE_H_

#include "ozd_plugin/differences/box_warp.h"
#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// For kinks and noise in dimensions too high for a frame: steps down the
// smoothed gradient that lengthen while it keeps its direction and shorten when
// it turns.
class SubgradientPhase final : public Phase {
 public:
  SubgradientPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  Search* search_;
  Sample current_;
  Vector scales_;
  BoxWarp warp_;
  GradientProbe probe_;
  Vector last_direction_;
  double length_;  // Of the step, and of the probes too, in scales.
  double radius_floor_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_SUBGRADIENT_PHASE_H_
