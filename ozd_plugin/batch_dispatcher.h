#ifndef OZD_PLUGIN_BATCH_DISPATCHER_H_
#define OZD_PLUGIN_BATCH_DISPATCHER_H_

#include <functional>
#include <utility>

#include "ozd/evaluation_error.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Hands whole batches to a function that returns a column of values for each
// point.
class BatchDispatcher final : public Dispatcher {
 public:
  using Function = std::function<Matrix(const Matrix&)>;

  BatchDispatcher(Function function, const Task& task)
      : function_(std::move(function)),
        size_(task.start.size()),
        num_values_(task.objective->num_values()) {}

  void Run(Jobs* jobs) override {
    if (!jobs->MayStart()) {
      return;
    }
    points_.resize(size_, jobs->size());
    for (Index job = 0; job < jobs->size(); ++job) {
      points_.col(job) = Vector::Map(jobs->point(job), size_);
    }
    Matrix values = Matrix::Constant(num_values_, jobs->size(), kNaN);
    Remark remark;
    try {
      values = function_(points_);
    } catch (const EvaluationError& error) {
      remark = RemarkOf(error);
    }
    RequireOneEach(values.cols(), jobs->size());
    for (Index job = 0; job < jobs->size(); ++job) {
      Vector::Map(jobs->values(job), num_values_) = values.col(job);
      jobs->Finish(job, remark);
    }
  }

  // The points offered at once, when memory would suggest fewer.
  int concurrency() const override { return 64; }

  static void RequireOneEach(Index num_costs, Index num_points) {
    if (num_costs != num_points) {
      throw Stop{
          StopReason::ERROR,
          Concat("The batch function returned ", num_costs, " costs for ",
                 num_points, " points: it must return one for each column.")};
    }
  }

 private:
  Function function_;
  Index size_;
  Index num_values_;
  Matrix points_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_BATCH_DISPATCHER_H_
