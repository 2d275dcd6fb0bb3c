#ifndef OZD_PLUGIN_PHASES_SCALAR_NEWTON_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_NEWTON_PHASE_H_

#include <optional>
#include <vector>

#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// Newton's method on a full quadratic model, from probes along a frame and
// along each pair of its directions. It is dear, and leaves no valley unseen,
// so it can certify a minimum of a scalar cost. Rounded parameters move by
// whole steps, which shows the cost beneath the steps exactly.
//
// The step is -inverse(|H|) g, rounded one stepped parameter at a time.
class NewtonPhase final : public Phase {
 public:
  static constexpr int kMaxDimension = 50;

  NewtonPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  // The model is in the frame's coordinates.
  std::optional<Quadratic> Fit();
  bool Predicts(const Quadratic& model);
  Vector OnTheGrid(Vector step, Matrix inverse) const;
  bool Move(const Vector& step);

  Search* search_;
  Sample current_;
  Matrix frame_;  // A column for each coordinate that is free to move.
  std::vector<Index> stepped_;  // The columns that are whole steps.
  Matrix axes_;  // Of the last model, with the stepped coordinates held.
  double noise_;
  double lowest_cost_;
  int num_steps_ = 0;
  int num_poor_steps_ = 0;
  int num_steps_uphill_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_NEWTON_PHASE_H_
