#ifndef OZD_PLUGIN_PHASES_SCALAR_NEWTON_FRAME_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_NEWTON_FRAME_PHASE_H_

#include <utility>

#include "ozd_plugin/phases/scalar/frame.h"

namespace ozd::internal {

// Newton steps in a frame that second differences and BFGS updates make round,
// and whose size follows the steps. It suits costs that are smooth beneath
// their rounding, noise or ripples.
//
// Probes lie at x +- A p_i for the frame A. The step is -A g / c, for the mean
// second difference c.
class NewtonFramePhase final : public Phase {
 public:
  NewtonFramePhase(Search* search, PhaseStart start)
      : search_(search), frame_(search, std::move(start)) {}

  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return frame_.current(); }

 private:
  void ApplyBfgs(double curvature);

  // Each returns the length of the step that it took, in the frame.
  double Descend(const Vector& newton);
  double StepBlindly(const Vector& newton);

  Search* search_;
  Frame frame_;
  double bend_ = 0.0;  // The second difference along a column of the frame.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_NEWTON_FRAME_PHASE_H_
