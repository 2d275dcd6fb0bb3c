#ifndef OZD_PLUGIN_DIFFERENCES_BLOCK_PROBE_H_
#define OZD_PLUGIN_DIFFERENCES_BLOCK_PROBE_H_

#include <array>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/sparsity.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

// What moving one coordinate did to the terms that see it.
struct AxisChange {
  double step = 0.0;  // As it was taken: 0 if a bound left no room.
  bool failed = false;
  double cost_change = 0.0;

  // Over the values that changed by more than their errors: how many they are,
  // and the squares of their changes and of themselves.
  int num_changed = 0;
  double squared_change = 0.0;
  double squared_values = 0.0;

  double squared_still_values = 0.0;  // The others.
  double squared_errors = 0.0;        // Of all the values.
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

  // Moves each coordinate alone by its step.
  std::vector<AxisChange> Changes(const Sample& at, const Vector& steps,
                                  const Vector& errors);

  Evaluator* evaluator() const { return evaluator_; }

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
  std::vector<Direction> directions_;
  std::vector<const TermList*> terms_;
  Batch batch_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_BLOCK_PROBE_H_
