#ifndef OZD_PLUGIN_PHASES_RECOVERY_WALL_APPROACH_H_
#define OZD_PLUGIN_PHASES_RECOVERY_WALL_APPROACH_H_

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Under noise CMA-ES keeps its center as far from a wall as its probes reach.
// The wall itself has no noise, so bisections can close that gap: they find it
// along each axis, and then go to the corner that those walls make, or else
// straight at the one plane.
class WallApproach {
 public:
  // A cost above the ceiling is beyond a wall.
  WallApproach(Vector center, const Vector& reach, double ceiling);

  Index num_points() const { return free_.size(); }

  // Every approach takes the same number of rounds.
  bool is_done() const;

  // The points of a round. `count` is at least num_points(), and is kept to
  // until the walls are found. After that a round is one point.
  Matrix Ask(Index count) const;
  void Tell(const Vector& costs);

  const Vector& position() const { return position_; }

 private:
  void ChooseWays();
  Vector Trial() const;

  Vector position_;
  Vector sight_;  // How far each axis is searched.
  double ceiling_;
  int round_ = 0;

  // Shares of the sight, up each axis and then down each: the furthest that is
  // known to be free, and the nearest that is blocked or was not tried.
  Vector free_;
  Vector blocked_;

  Vector to_corner_;
  Vector to_plane_;  // What is left to try of it.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_RECOVERY_WALL_APPROACH_H_
