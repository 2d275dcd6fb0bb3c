#include "ozd/minimize.h"

#include <utility>
#include <vector>

#include "ozd_plugin/batch_dispatcher.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/task.h"

namespace ozd {
namespace internal {
namespace {

class FunctionObjective final : public Objective {
 public:
  FunctionObjective(const std::function<double(const Vector&)>& cost,
                    Index size, int num_workers)
      : cost_(cost), size_(size), points_(num_workers) {}

  Remark Evaluate(const double* x, double* values, int worker) override {
    points_[worker] = Vector::Map(x, size_);
    values[0] = cost_(points_[worker]);
    return {};
  }

 private:
  const std::function<double(const Vector&)>& cost_;
  Index size_;
  std::vector<Vector> points_;
};

}  // namespace

Summary MinimizeFunction(const std::function<double(const Vector&)>& cost,
                         Vector* x, const Options& options,
                         const TaskRunner& runner) {
  if (x == nullptr) {
    return Failure(Violation("x", "null", "it must point to the start"));
  }
  if (!cost) {
    return Failure(Violation("cost", "empty", "it must hold a function"));
  }
  if (const auto error = CheckOptions(options)) {
    return Failure(*error);
  }
  FunctionObjective objective(cost, x->size(),
                              options.num_concurrent_evaluations);
  Task task;
  task.options = &options;
  task.objective = &objective;
  return MinimizeBlock(std::move(task), {}, *x, runner);
}

Summary MinimizeBatchFunction(const std::function<Vector(const Matrix&)>& costs,
                              Vector* x, const Options& options,
                              const RunObserver& observer) {
  // The same cost, a point at a time. The dispatcher below goes past it.
  std::function<double(const Vector&)> cost;
  if (costs) {
    cost = [&costs](const Vector& point) { return costs(point)[0]; };
  }
  return MinimizeFunction(cost, x, options, [&](Task task) {
    task.observer = observer;
    BatchDispatcher dispatcher(
        [&costs](const Matrix& points) -> Matrix {
          return costs(points).transpose();
        },
        task);
    return RunTask(task, &dispatcher);
  });
}

}  // namespace internal

Summary Minimize(const std::function<double(const Eigen::VectorXd&)>& cost,
                 Eigen::VectorXd* x, const Options& options) {
  return internal::MinimizeFunction(cost, x, options,
                                    internal::RunTaskOnThreads);
}

Summary MinimizeBatch(
    const std::function<Eigen::VectorXd(const Eigen::MatrixXd&)>& costs,
    Eigen::VectorXd* x, const Options& options) {
  return internal::MinimizeBatchFunction(costs, x, options, nullptr);
}

}  // namespace ozd
