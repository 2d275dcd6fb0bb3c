#ifndef OZD_PLUGIN_GRID_NEIGHBORS_PHASE_H_
#define OZD_PLUGIN_GRID_NEIGHBORS_PHASE_H_

#include "ozd_plugin/grid/moves.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Moves the result on its grid until none of these gains: a step of any one or
// two parameters, and the moves along a valley that a quadratic model proposes,
// or under constraints a linear one.
//
// Where the steps of all the parameters simply add up, or noise hides them all,
// single ones are enough.
class NeighborsPhase final : public Phase {
 public:
  // The attempt that comes before the general phases, and makes few moves.
  static constexpr int kEarly = 1;

  NeighborsPhase(Search* search, const PhaseStart& start);

  PhaseReport Step() override;
  const Sample& current() const override { return best_->point(); }

 private:
  // Each returns whether the result has moved.
  bool TryAxes();
  bool TryPairs();
  bool TryModels();
  bool TryMoves(const Matrix& steps);
  bool TakeBest(const Reading& before, const Batch& batch);
  bool Challenge(const Vector& x);

  bool IsSeparable(const Vector& rises);
  Room FeasibleRoom(const Vector& x, const Vector& reach);
  void FollowGain(const Vector& from);

  Restrictions* restrictions_;
  FeasibleBest* best_;
  GridMoves moves_;
  std::int64_t num_moves_left_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_NEIGHBORS_PHASE_H_
