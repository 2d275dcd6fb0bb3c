#ifndef OZD_PLUGIN_GRID_REFIT_PHASE_H_
#define OZD_PLUGIN_GRID_REFIT_PHASE_H_

#include <optional>
#include <vector>

#include "ozd_plugin/grid/moves.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Moves one parameter by a step or a few on its grid, and fits the others again
// by SQP. Then the same for each two steps of which one mends a constraint that
// the other breaks. It ends when none of these gains.
class RefitPhase final : public Phase {
 public:
  static bool Suits(const Restrictions& restrictions);

  RefitPhase(Search* search, const PhaseStart& start);

  PhaseReport Step() override;
  const Sample& current() const override { return best_->point(); }

 private:
  Index NumRefits() const;
  std::vector<Vector> Exchanges() const;
  // Returns whether the result has moved.
  bool Refit(const Vector& step);

  Restrictions* restrictions_;
  FeasibleBest* best_;
  GridMoves moves_;
  // Whether SQP has learned the curvature at the result.
  bool has_true_model_;

  // The next refit: an index of GridMoves::AxisSteps, and how many of those.
  Index turn_ = 0;
  double stride_ = 1.0;

  // From the result.
  Index num_fruitless_ = 0;
  std::optional<std::vector<Vector>> exchanges_;  // Those that are left.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_REFIT_PHASE_H_
