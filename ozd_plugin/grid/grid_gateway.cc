#include "ozd_plugin/grid/grid_gateway.h"

namespace ozd::internal {

GridGateway::GridGateway(Evaluator* evaluator, const Grid* grid,
                         const Sample& start)
    : evaluator_(evaluator), grid_(grid), memory_(start.values.size()) {
  memory_.Add(start);
}

void GridGateway::Forget() {
  remembers_ = false;
  memory_.Clear();
}

bool GridGateway::RetryFailures(const Matrix& points) {
  std::vector<Index> columns;
  for (Index i = 0; i < points.cols(); ++i) {
    if (memory_.ForgetFailure(points.col(i))) {
      columns.push_back(i);
    }
  }
  if (columns.empty()) {
    return false;
  }
  Batch batch{points(Eigen::indexing::all, columns), {}, {}};
  Evaluate(&batch);
  if (!batch.costs.array().isFinite().any()) {
    return false;
  }
  memory_.ForgetFailures();
  return true;
}

void GridGateway::Evaluate(Batch* batch) {
  for (Index i = 0; i < batch->size(); ++i) {
    grid_->Round(batch->points.col(i));
    evaluator_->domain().Clamp(batch->points.col(i));
  }
  if (!remembers_) {
    evaluator_->Evaluate(batch);
    return;
  }
  memory_.Answer(batch, [this](Batch* fresh) { evaluator_->Evaluate(fresh); });
  batch->costs.resize(batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    batch->costs[i] = evaluator_->CostOf(batch->values.col(i));
  }
}

}  // namespace ozd::internal
