#ifndef OZD_PLUGIN_PROBING_BLOCK_PROBE_H_
#define OZD_PLUGIN_PROBING_BLOCK_PROBE_H_

#include <array>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/sparsity.h"
#include "ozd_plugin/linear/block_jacobian.h"
#include "ozd_plugin/probing/stencil.h"

namespace ozd::internal {

// What moving one coordinate both ways did to the terms that see it.
struct AxisChange {
  struct Side {
    double step = 0.0;  // 0 if a bound left no room.
    bool failed = false;
    double squared_change = 0.0;  // Of the values.
    double cost_change = 0.0;

    bool ok() const { return step != 0.0 && !failed; }
  };

  std::array<Side, 2> sides;  // Ahead, and behind.

  // Of the first and second differences of the values, if both sides are ok.
  double squared_slope = 0.0;
  double squared_bend = 0.0;
};

// Probes all the blocks of a color with one evaluation, of only those terms
// that see a block that moves. A coordinate whose reach is 0 stays still.
class BlockProbe {
 public:
  // A wider block is turned in slices of this many coordinates, which bounds
  // the cost of a frame.
  static constexpr int kSliceWidth = 10;

  BlockProbe(Evaluator* evaluator, const Sparsity* sparsity)
      : evaluator_(evaluator), sparsity_(sparsity) {}

  // Replaces the columns of the coordinates that move, probing along the axes.
  void Axes(const Sample& at, const Vector& reach, Differences differences,
            BlockJacobian* jacobian);

  // Adds to those columns, probing both ways along a random orthogonal frame in
  // each block.
  void Frames(const Sample& at, const Vector& reach, Random* random,
              BlockJacobian* jacobian);

  std::vector<AxisChange> Changes(const Sample& at, const Vector& reach);

 private:
  // The same coordinate, by its index, of the blocks of a color that move.
  struct Direction {
    const Sparsity::Color& moving() const { return is_whole ? *color : part; }

    const Sparsity::Color* color;
    int index;
    bool is_whole;
    Sparsity::Color part;
  };

  // The values of a cell's term at the center and on each side.
  struct Values {
    int size;
    const double* center;
    std::array<const double*, 2> sides;
  };

  template <typename Moves>
  Direction MakeDirection(const Sparsity::Color& color, int index,
                          Moves moves) const;
  template <typename Moves, typename Step, typename Read>
  void Run(const Sample& at, int num_sides, Moves moves, Step step, Read read);
  template <typename Read>
  void RunAxes(const Sample& at, const Vector& reach, int num_sides, Read read);

  // Returns the reach of the coordinates that no side could evaluate, and 0 for
  // the others.
  Vector TryAxes(const Sample& at, const Vector& reach, Differences differences,
                 BlockJacobian* jacobian);

  Evaluator* evaluator_;
  const Sparsity* sparsity_;
  std::array<Vector, 2> steps_;  // Along the axes, as they were taken.
  Vector tangent_;
  Batch batch_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PROBING_BLOCK_PROBE_H_
