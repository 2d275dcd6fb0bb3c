#include <filesystem>
#include <fstream>
#include <utility>

#include "ozd/minimize.h"
#include "ozd_plugin/batch_dispatcher.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/trace.h"
#include "ozd_plugin/journal/format.h"
#include "ozd_plugin/task.h"

namespace ozd {
namespace internal {
namespace {

using Function = std::function<ConstrainedValues(const Vector&)>;

using BatchFunction =
    std::function<std::vector<ConstrainedValues>(const Matrix&)>;

// The cost, the inequalities and the equalities, in that order.
class ConstrainedObjective final : public Objective {
 public:
  ConstrainedObjective(const Function& function, Index size)
      : function_(function), size_(size) {}

  void SetCounts(const ConstraintCounts& counts) {
    counts_ = counts;
    constraints_ = counts.Relations();
  }

  // Takes the counts from the first evaluation, and returns its values.
  Vector Discover(const Vector& start) {
    const ConstrainedValues first = function_(start);
    SetCounts({first.inequalities.size(), first.equalities.size()});
    return Flatten(first);
  }

  int num_values() const override { return 1 + num_constraints(); }

  Remark Evaluate(const double* x, double* values, int /*worker*/) override {
    Vector::Map(values, num_values()) =
        Flatten(function_(Vector::Map(x, size_)));
    return {};
  }

  Vector Flatten(const ConstrainedValues& given) const {
    Vector values = Vector::Constant(num_values(), kNaN);
    // A function that gives up need not fill in the constraints.
    if (!std::isfinite(given.cost)) {
      return values;
    }
    if (given.inequalities.size() != counts_.num_inequalities ||
        given.equalities.size() != counts_.num_equalities) {
      throw Stop{
          StopReason::ERROR,
          Concat("The number of constraints changed from ",
                 counts_.num_inequalities, " inequalities and ",
                 counts_.num_equalities, " equalities to ",
                 given.inequalities.size(), " and ", given.equalities.size(),
                 ": every call must give the same.")};
    }
    values << given.cost, given.inequalities, given.equalities;
    return values;
  }

 private:
  const Function& function_;
  Index size_;
  ConstraintCounts counts_;
};

std::optional<ConstraintCounts> CountsInJournal(const std::string& path) {
  if (std::error_code ignored;
      !std::filesystem::is_regular_file(path, ignored)) {
    return std::nullopt;
  }
  std::ifstream file(path, std::ios::binary);
  return ReadConstraintCounts(file);
}

}  // namespace

Summary MinimizeConstrainedFunction(const Function& function, Vector* x,
                                    const Options& options,
                                    const TaskRunner& runner) {
  if (x == nullptr) {
    return Failure(Violation("x", "null", "it must point to the start"));
  }
  if (!function) {
    return Failure(Violation("function", "empty", "it must hold a function"));
  }
  ConstrainedObjective objective(function, x->size());
  Task outline;
  outline.options = &options;
  outline.objective = &objective;
  return MinimizeBlock(std::move(outline), {}, *x, [&](Task task) -> Result {
    if (const auto error = CheckTask(task)) {
      return {Failure(*error), {}};
    }
    if (const auto counts = CountsInJournal(options.journal)) {
      objective.SetCounts(*counts);
      return runner(task);
    }
    try {
      task.start_values = objective.Discover(AllowedStart(task));
    } catch (const EvaluationError& error) {
      Summary failure = Failure(Concat(kStartFailed, " ", error.what()));
      failure.evaluations_by_phase[kStartPhase] = failure.num_evaluations =
          failure.num_failed_evaluations = 1;
      return {failure, {}};
    } catch (const Stop& stop) {
      return {Failure(stop.message), {}};
    }
    return runner(task);
  });
}

Summary MinimizeConstrainedBatchFunction(const BatchFunction& function,
                                         Vector* x, const Options& options,
                                         const RunObserver& observer) {
  // For the start, whose values say how many constraints there are.
  Function one;
  if (function) {
    one = [&function](const Vector& point) {
      const std::vector<ConstrainedValues> values = function(point);
      BatchDispatcher::RequireOneEach(static_cast<Index>(values.size()), 1);
      return values[0];
    };
  }
  return MinimizeConstrainedFunction(one, x, options, [&](Task task) {
    const auto& objective =
        dynamic_cast<const ConstrainedObjective&>(*task.objective);
    task.observer = observer;
    BatchDispatcher dispatcher(
        [&](const Matrix& points) {
          const std::vector<ConstrainedValues> given = function(points);
          Matrix values(objective.num_values(), given.size());
          for (Index i = 0; i < values.cols(); ++i) {
            values.col(i) = objective.Flatten(given[i]);
          }
          return values;
        },
        task);
    return RunTask(task, &dispatcher);
  });
}

}  // namespace internal

Summary MinimizeConstrained(
    const std::function<ConstrainedValues(const Eigen::VectorXd&)>& function,
    Eigen::VectorXd* x, const Options& options) {
  return internal::MinimizeConstrainedFunction(function, x, options,
                                               internal::RunTaskOnThreads);
}

Summary MinimizeConstrainedBatch(
    const std::function<std::vector<ConstrainedValues>(const Eigen::MatrixXd&)>&
        function,
    Eigen::VectorXd* x, const Options& options) {
  return internal::MinimizeConstrainedBatchFunction(function, x, options,
                                                    nullptr);
}

}  // namespace ozd
