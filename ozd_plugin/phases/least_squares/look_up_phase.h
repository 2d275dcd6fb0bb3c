#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_LOOK_UP_PHASE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_LOOK_UP_PHASE_H_

#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/damped_model.h"

namespace ozd::internal {

// Levenberg-Marquardt on a Jacobian in which the look-ups have wide probes, and
// all else has fine ones. Once their steps hide its gains, the blocks poll for
// lower steps nearby, in rounds that double.
class LookUpPhase final : public Phase {
 public:
  LookUpPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  void ProbeFinely();
  void Linearize();
  DampedModel::Proposal WithinStride(const Vector& wanted, double length) const;
  // Each returns whether it has gained enough to go on.
  bool Descend();
  bool Poll();

  Search* search_;
  LookUps* look_ups_;
  Sparsity smooth_terms_;
  Sample current_;
  Sample lowest_;
  BlockJacobian fine_;
  Eigen::ArrayX<bool> is_wide_;  // For each entry of a Jacobian.
  DampedModel model_;
  double damping_radius_;
  double stride_;  // The longest step, in reaches.
  int num_failures_ = 0;
  int num_frames_ = 0;  // That it has polled.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_LOOK_UP_PHASE_H_
