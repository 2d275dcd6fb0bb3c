#ifndef OZD_PLUGIN_PHASES_SCALAR_LBFGS_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_LBFGS_PHASE_H_

#include <deque>

#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Limited-memory BFGS on the narrowest probes that the cost's rounding allows,
// one-sided for as long as that works. It is the cheapest descent, and it goes
// a long way on kinks too.
//
// The step is -t H g. The line search for t ends just past a kink, so that H
// learns of it.
class LbfgsPhase final : public Phase {
 public:
  LbfgsPhase(Search* search, PhaseStart start);

  StepReport FirstGradient() override;
  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  bool FindsKinks(const Vector& step);
  struct Pair {
    Vector step;
    Vector gradient_change;
  };

  Vector Gradient();
  void Remember(const Vector& gradient);
  Vector Direction(const Vector& gradient, const Vector& free) const;

  Search* search_;
  Sample current_;
  Vector scales_;
  Vector effects_;                // The steepest slopes so far, over a scale.
  Eigen::ArrayX<bool> is_level_;  // Where the last slope was 0.
  GradientProbe probe_;
  Differences differences_;
  int num_steps_ = 0;
  double radius_;
  std::deque<Pair> pairs_;
  Vector first_gradient_;  // Found ahead, until a step uses it.
  Vector last_step_;       // Empty if the last search failed.
  Vector last_gradient_;
  double inverse_curvature_ = 0.0;
  Vector free_;  // 1 where no bound holds the last gradient.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_LBFGS_PHASE_H_
