#ifndef OZD_PLUGIN_GRID_GRID_GATEWAY_H_
#define OZD_PLUGIN_GRID_GRID_GATEWAY_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/grid/grid.h"

namespace ozd::internal {

// Rounds points to a grid before they are evaluated, and answers from memory
// those that it has seen.
class GridGateway {
 public:
  GridGateway(Evaluator* evaluator, const Grid* grid, const Sample& start);

  // Rounds batch->points, and fills in their values and costs.
  void Evaluate(Batch* batch);

  // Evaluates again those of these points that it remembers as failed. If one
  // now succeeds, it forgets all failures and returns true.
  bool RetryFailures(const Matrix& points);

  // For a cost that has shown noise: every point is evaluated from now on.
  void Forget();

  // How many points in a row it has answered from memory.
  std::int64_t num_recalled() const { return memory_.num_recalled(); }

 private:
  Evaluator* evaluator_;
  const Grid* grid_;
  bool remembers_ = true;
  Memory memory_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_GRID_GATEWAY_H_
