#ifndef OZD_PLUGIN_GRID_MOVES_H_
#define OZD_PLUGIN_GRID_MOVES_H_

#include <vector>

#include "ozd_plugin/constraints/restrictions.h"

namespace ozd::internal {

// Pairs of steps, and models of them, take the square of so many evaluations.
constexpr Index kMaxPairedDimension = 40;

// Whole steps on a run's grid.
class GridMoves {
 public:
  explicit GridMoves(Restrictions* restrictions);

  // The coordinates that have a quantum.
  const std::vector<Index>& whole() const { return whole_; }
  Index num_sides() const { return 2 * static_cast<Index>(whole_.size()); }
  bool are_few() const { return num_sides() <= 2 * kMaxPairedDimension; }

  // Up and then down, for each of them.
  Matrix AxisSteps(Index first, Index count) const;

  Vector PointAt(const Vector& x, const Vector& step) const;

  // Under noise each is the mean of a few draws.
  Batch Probe(const Vector& x, const Matrix& steps) const;

  // Probes all over the box, and returns whether any point was new.
  bool FindNewPoints() const;

 private:
  Restrictions* restrictions_;
  std::vector<Index> whole_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_MOVES_H_
