#ifndef OZD_PLUGIN_PHASES_SCALAR_R_ALGORITHM_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_R_ALGORITHM_PHASE_H_

#include <utility>

#include "ozd_plugin/phases/scalar/frame.h"

namespace ozd::internal {

// Steps of a set length down the smoothed gradient, whether or not the cost
// falls, in a frame that contracts across each kink they cross (Shor's
// r-algorithm). It leaves the ridges on which every descent method jams.
//
// The step is along -A g, and the frame A then contracts along the change in g.
// A search of the line through the phase's start and end follows a ridge.
class RAlgorithmPhase final : public Phase {
 public:
  RAlgorithmPhase(Search* search, PhaseStart start)
      : frame_(search, std::move(start)) {}

  PhaseReport Step() override;
  const Sample& current() const override { return frame_.current(); }

 private:
  Frame frame_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_R_ALGORITHM_PHASE_H_
