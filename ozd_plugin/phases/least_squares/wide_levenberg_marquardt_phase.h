#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_WIDE_LEVENBERG_MARQUARDT_PHASE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_WIDE_LEVENBERG_MARQUARDT_PHASE_H_

#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/damped_model.h"
#include "ozd_plugin/survey/jacobian_prober.h"

namespace ozd::internal {

// Levenberg-Marquardt on a block Jacobian from wide probes, along a random
// frame in each block. Each coordinate reaches as far as it needs to, and the
// rest of the radius narrows from step to step.
class WideLevenbergMarquardtPhase final : public Phase {
 public:
  WideLevenbergMarquardtPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  Sample Try(Vector step);
  bool Descend(DampedModel::Proposal proposal);

  Search* search_;
  Sample current_;
  JacobianProber prober_;
  DampedModel model_;
  double probe_radius_;
  double damping_radius_;
  int num_failures_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_WIDE_LEVENBERG_MARQUARDT_PHASE_H_
