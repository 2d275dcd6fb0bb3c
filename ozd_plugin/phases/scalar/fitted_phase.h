#ifndef OZD_PLUGIN_PHASES_SCALAR_FITTED_PHASE_H_
#define OZD_PLUGIN_PHASES_SCALAR_FITTED_PHASE_H_

#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/fitted_model.h"

namespace ozd::internal {

// The most progress from the fewest evaluations of a scalar cost. After one
// frame of probes it steps within a trust region on a model of all its
// evaluations, and probes again only along a direction that they leave
// uncovered. With room in a batch, each step comes with longer ones and with
// frames around its end.
//
// The model is the least change to the last that explains the nearest points.
class FittedPhase final : public Phase {
 public:
  // Whether few enough evaluations are made at a time that waiting for each
  // one costs little. A local search of a smooth cost does as
  // well with fine probes, which stay close and leave idle parameters alone.
  static bool Suits(const Search& search);

  FittedPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return current_; }

 private:
  void ProbeFrame();
  bool TakeStep();
  bool TakeRound();
  void AddFrames(const Vector& center, double radius, Index first,
                 Matrix* steps);
  Vector Roomier(const Vector& step) const;
  Vector BoundedStep(Quadratic model, double radius) const;
  Vector PointAt(const Vector& step) const;
  double Evaluate(const Vector& step);
  Vector EvaluateAll(const Matrix& steps);
  double Radius() const;

  Search* search_;
  Vector origin_;
  Sample current_;
  Vector scales_;
  Room room_;  // From the origin. This and the model's points are in scales.
  FittedModel model_;
  Index width_;  // The points of a round.

  Index num_evaluations_ = 0;
  Index last_gain_at_ = 0;
  double cost_at_last_gain_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SCALAR_FITTED_PHASE_H_
