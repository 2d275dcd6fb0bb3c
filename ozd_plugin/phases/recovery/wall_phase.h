#ifndef OZD_PLUGIN_PHASES_RECOVERY_WALL_PHASE_H_
#define OZD_PLUGIN_PHASES_RECOVERY_WALL_PHASE_H_

#include <vector>

#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/differences/wall_finder.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Slides along walls of failures or penalties. Each wall that blocks a step is
// measured and becomes a plane, and BFGS steps are solved within the planes. A
// step that a curved wall still blocks is pulled back inside.
class WallPhase final : public Phase {
 public:
  WallPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  struct Wall {
    Plane plane;
    double multiplier = 0.0;  // In the last step: how hard it pushed back.
  };

  PhaseReport StepBelowCeiling();
  void StepInside();
  Vector Gradient();
  void LearnCurvature(const Vector& gradient);
  Vector Solve(const Vector& gradient);
  Vector Inward() const;
  Sample PullBack(Vector* step);
  bool Discover(const Vector& step);
  void Accept(const Vector& step, Sample sample);

  Search* search_;
  Sample current_;
  Vector scales_;
  double ceiling_;
  WallFinder finder_;
  GradientProbe probe_;
  std::vector<Wall> walls_;
  Matrix hessian_;  // Of the cost, and of the walls times their multipliers.
  Vector last_step_;
  Vector last_pull_;  // The gradient before it, less what the walls have turned
                      // since.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_RECOVERY_WALL_PHASE_H_
