#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_AVERAGED_PHASE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_AVERAGED_PHASE_H_

#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/damped_model.h"
#include "ozd_plugin/survey/jacobian_prober.h"

namespace ozd::internal {

// Gauss-Newton on noisy residuals. Each step is measured twice over. What the
// two halves agree on is signal, and says how far to go; what they differ in is
// noise, and says when to average more, and when that would no longer pay.
//
// The step is the damped one, times 1 - noise / promised decrease.
class AveragedPhase final : public Phase {
 public:
  AveragedPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  int NumCenterDraws() const;
  Sample Average(const Vector& step);

  bool Descend(double share, double allowance);

  Search* search_;
  Sample current_;
  JacobianProber prober_;
  DampedModel model_;
  BlockJacobian other_half_;
  double first_cost_;
  double damping_radius_;
  int num_repeats_ = 1;
  int num_quiet_steps_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_AVERAGED_PHASE_H_
