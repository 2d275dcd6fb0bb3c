#ifndef OZD_PLUGIN_RULES_RESIDUAL_PHASE_H_
#define OZD_PLUGIN_RULES_RESIDUAL_PHASE_H_

#include "ozd_plugin/probing/stencil.h"
#include "ozd_plugin/rules/phase.h"
#include "ozd_plugin/rules/residual_model.h"

namespace ozd::internal {

// Levenberg-Marquardt on a Jacobian from orthogonal probes: fine one-sided
// probes for FORWARD, and for CENTRAL wide ones that shrink with the steps.
class ResidualPhase final : public Phase {
 public:
  ResidualPhase(Search* search, Sample start, Differences differences,
                double trust_radius);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  struct Trial {
    Vector step;
    Sample sample;
    Vector unfolded;
  };

  void Linearize();
  void TakeSteps(PhaseReport* report);
  void TakeNoisyStep(PhaseReport* report);
  Trial Try(const Vector& step, const Vector& offset);
  void Correct(double promised, Trial* trial);
  void Resize(double ratio, const Vector& step);
  void AdaptProbeRadius(double step_length);
  Vector ModelStep(const Vector& offset) const;

  Search* search_;
  Differences differences_;
  Sample current_;
  Stencil stencil_;
  ResidualModel model_;
  Vector scales_;
  double trust_radius_;
  double probe_radius_;
  double probe_floor_;
  int num_failures_ = 0;
  double noise_ = 0.0;  // The norm of the residuals' noise.
  double cost_noise_ = 0.0;
  double num_blind_ = 0.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_RESIDUAL_PHASE_H_
