#include "ozd_plugin/grid/grid_gateway.h"

namespace ozd::internal {
namespace {

// The memory starts afresh once it holds this many numbers. A cost that has
// been evaluated so often is cheap.
constexpr Index kMaxNumbers = Index{1} << 25;

std::vector<double> Key(const ConstVectorRef& x) {
  return {x.begin(), x.end()};
}

}  // namespace

GridGateway::GridGateway(Evaluator* evaluator, const Grid* grid,
                         const Sample& start)
    : evaluator_(evaluator),
      grid_(grid),
      memory_{{Key(start.x), start.values}} {}

void GridGateway::Forget() {
  remembers_ = false;
  memory_.clear();
  num_recalled_ = 0;
}

bool GridGateway::RetryFailures(const Matrix& points) {
  std::vector<Index> columns;
  for (Index i = 0; i < points.cols(); ++i) {
    const auto entry = memory_.find(Key(points.col(i)));
    if (entry != memory_.end() && !entry->second.allFinite()) {
      memory_.erase(entry);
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
  for (auto entry = memory_.begin(); entry != memory_.end();) {
    entry = entry->second.allFinite() ? std::next(entry) : memory_.erase(entry);
  }
  return true;
}

void GridGateway::Evaluate(Batch* batch) {
  const Index num_values = evaluator_->objective().num_values();
  for (Index i = 0; i < batch->size(); ++i) {
    grid_->Round(batch->points.col(i));
    evaluator_->domain().Clamp(batch->points.col(i));
  }
  if (!remembers_) {
    evaluator_->Evaluate(batch);
    return;
  }
  if (static_cast<Index>(memory_.size()) * (batch->points.rows() + num_values) >
      kMaxNumbers) {
    memory_.clear();
  }
  // A point that is not finite would upset the map's order, and only fails.
  const Vector failure = Vector::Constant(num_values, kNaN);
  std::vector<const Vector*> answers(batch->size(), &failure);
  std::vector<Index> columns;
  std::vector<Vector*> entries;
  for (Index i = 0; i < batch->size(); ++i) {
    ++num_recalled_;
    if (batch->points.col(i).allFinite()) {
      const auto [entry, is_new] =
          memory_.try_emplace(Key(batch->points.col(i)), failure);
      answers[i] = &entry->second;
      if (is_new) {
        columns.push_back(i);
        entries.push_back(&entry->second);
        num_recalled_ = 0;
      }
    }
  }
  fresh_.points = batch->points(Eigen::indexing::all, columns);
  if (fresh_.size() > 0) {
    evaluator_->Evaluate(&fresh_);
  }
  for (Index k = 0; k < fresh_.size(); ++k) {
    *entries[k] = fresh_.values.col(k);
  }
  batch->values.resize(num_values, batch->size());
  batch->costs.resize(batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    batch->values.col(i) = *answers[i];
    batch->costs[i] = evaluator_->CostOf(*answers[i]);
  }
}

}  // namespace ozd::internal
