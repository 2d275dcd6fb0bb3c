#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_LEVENBERG_MARQUARDT_PHASE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_LEVENBERG_MARQUARDT_PHASE_H_

#include <memory>

#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/damped_model.h"
#include "ozd_plugin/steps/trust_strategy.h"
#include "ozd_plugin/survey/jacobian_prober.h"

namespace ozd::internal {

// Ceres's trust region minimizer on fine differences along the axes: the same
// steps, one to an iteration, and the same tests for stopping. It certifies
// the point only if its model, undamped, has little left to promise.
//
// The step s solves (J'J + diagonal(J'J) / radius) s = -J'r, or is the dogleg.
class LevenbergMarquardtPhase final : public Phase {
 public:
  LevenbergMarquardtPhase(Search* search, PhaseStart start);

  StepReport FirstGradient() override;
  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  using Proposal = DampedModel::Proposal;

  void Linearize();
  StepReport Describe() const;
  Sample Try(Proposal* proposal);
  void LookForFolds(const Sample& trial, double quality);
  double MovingCost() const;
  bool IsShort(const Sample& trial) const;

  // For a step that passed one of Ceres's tests, and lowered the cost by
  // `gain`.
  bool Certifies(const Vector& step, double gain, double cost);

  bool IsOutOfItsDepth(double quality);

  Search* search_;
  Sample current_;
  double first_cost_;
  JacobianProber prober_;
  DampedModel model_;
  std::unique_ptr<TrustStrategy> strategy_;
  StepJudge judge_;
  Differences differences_ = Differences::FORWARD;
  bool has_checked_ = false;      // For hidden directions.
  bool is_model_behind_ = false;  // By a long last step.
  bool has_missed_ = false;       // In what it promised for some step.
  double cost_error_ = 0.0;       // From rounding.
  int num_steps_ = 0;
  int num_cramped_steps_ = 0;
  int num_openings_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_LEVENBERG_MARQUARDT_PHASE_H_
