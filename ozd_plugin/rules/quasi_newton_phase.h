#ifndef OZD_PLUGIN_RULES_QUASI_NEWTON_PHASE_H_
#define OZD_PLUGIN_RULES_QUASI_NEWTON_PHASE_H_

#include <deque>

#include "ozd_plugin/probing/gradient_probe.h"
#include "ozd_plugin/rules/phase.h"

namespace ozd::internal {

// Limited-memory BFGS on fine one-sided probes. It is the cheapest way down
// while the cost looks smooth, and needs O(d) memory.
class QuasiNewtonPhase final : public Phase {
 public:
  static constexpr int kMaxNumPairs = 60;

  QuasiNewtonPhase(Search* search, Sample start);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  struct Pair {
    Vector step;
    Vector gradient_change;
  };

  void TakeStep(PhaseReport* report);
  Vector Gradient();
  void Remember(const Vector& gradient);
  Vector Direction(const Vector& gradient, const Vector& free) const;

  Search* search_;
  Sample current_;
  GradientProbe probe_;
  Differences differences_ = Differences::FORWARD;
  std::deque<Pair> pairs_;
  Vector scales_;
  Vector last_step_;
  Vector last_gradient_;
  double inverse_curvature_ = 0.0;
  int num_failures_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_QUASI_NEWTON_PHASE_H_
