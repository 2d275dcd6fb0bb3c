#ifndef OZD_PLUGIN_TASK_H_
#define OZD_PLUGIN_TASK_H_

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ozd/minimize.h"
#include "ozd/options.h"
#include "ozd_plugin/core/dispatcher.h"
#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/progress.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/steps/linear/linear_solver_options.h"
#include "ozd_plugin/steps/trust_region_options.h"

namespace ozd::internal {

struct Result {
  Summary summary;
  Vector x;  // Meaningful if the summary says that the solution is usable.
  Vector values = {};  // At x, if the task has an observer.
};

// It is told, before each batch after the start, how the run would end there
// and which phase is at work.
using RunObserver = std::function<void(const Result&, std::string_view phase)>;

// More evaluations around a usable result, which count as the run's own. A
// limit ends the work with its Stop. Parameters on a grid are held.
struct Sequel {
  const char* phase = "";
  std::function<void(Evaluator* evaluator, const Sample& result)> work;

  // The search ends early enough to leave the budget and the time for these.
  std::int64_t num_reserved = 0;
};

// A problem as the loop sees it, whichever interface it came through.
struct Task {
  const Options* options = nullptr;
  Objective* objective = nullptr;
  Domain domain;
  Vector start;
  StoppingRules rules;
  Stopwatch clock;
  // Stands in for Ceres's callbacks, and so hears of the gradient at the start
  // and of steps that fail. It runs before the one in the options.
  Callback listener;
  int num_concurrent_evaluations = 1;
  TrustRegionOptions trust_region;
  LinearSolverOptions linear_solver;
  LinearSolverRecord* linear_solver_record = nullptr;  // May be null.

  // If not empty, the values at the start, which the caller has evaluated.
  Vector start_values;

  RunObserver observer;  // May be empty.
  Sequel sequel;

  // If not null, it stands in for the file that the options name.
  Recorder* journal = nullptr;
};

constexpr const char* kMessagePrefix = "O-ZD: ";

Summary Failure(const std::string& message);

constexpr const char* kStartFailed =
    "The cost could not be evaluated at the start.";

// The first thing wrong with a task's settings, if any.
std::optional<std::string> CheckTask(const Task& task);

// The first point that a sound task evaluates: within its bounds and on its
// grid.
Vector AllowedStart(const Task& task);

// Checks the task, opens its journal and runs the loop. Only an exception from
// the user's code leaves it.
Result RunTask(const Task& task, Dispatcher* dispatcher);

// Runs a task in some place: on this machine's threads, or across machines.
using TaskRunner = std::function<Result(const Task&)>;
Result RunTaskOnThreads(const Task& task);

// The same with another loop in the place of RunTask.
using TaskLoop = std::function<Result(const Task&, Dispatcher*)>;
Result LoopOnThreads(const Task& task, const TaskLoop& loop);

// Minimizes over one block of parameters with the options' bounds and scales,
// and writes a usable result to x. The caller fills in the task's options and
// objective, and may fill in its rules and listener.
Summary MinimizeBlock(Task task, const Chart& chart, VectorRef x,
                      const TaskRunner& runner);

// ozd::Minimize, in any place.
Summary MinimizeFunction(const std::function<double(const Vector&)>& cost,
                         Vector* x, const Options& options,
                         const TaskRunner& runner);

// ozd::MinimizeBatch, with a task's observer.
Summary MinimizeBatchFunction(const std::function<Vector(const Matrix&)>& costs,
                              Vector* x, const Options& options,
                              const RunObserver& observer);

// ozd::MinimizeConstrained, in any place.
Summary MinimizeConstrainedFunction(
    const std::function<ConstrainedValues(const Vector&)>& function, Vector* x,
    const Options& options, const TaskRunner& runner);

// ozd::MinimizeConstrainedBatch, with a task's observer.
Summary MinimizeConstrainedBatchFunction(
    const std::function<std::vector<ConstrainedValues>(const Matrix&)>&
        function,
    Vector* x, const Options& options, const RunObserver& observer);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_TASK_H_
