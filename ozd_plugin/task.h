#ifndef OZD_PLUGIN_TASK_H_
#define OZD_PLUGIN_TASK_H_

#include <functional>
#include <string>
#include <vector>

#include "ozd/options.h"
#include "ozd_plugin/core/dispatcher.h"
#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/progress.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/linear/linear_solver_options.h"
#include "ozd_plugin/rules/trust_region_options.h"

namespace ozd::internal {

// A problem as the loop sees it, whichever interface it came through.
struct Task {
  const Options* options = nullptr;
  Objective* objective = nullptr;
  Domain domain;
  Vector start;
  StoppingRules rules;
  Stopwatch clock;
  std::vector<Callback> callbacks;  // Run before the one in the options.
  int num_concurrent_evaluations = 1;
  TrustRegionOptions trust_region;
  LinearSolverOptions linear_solver;
  LinearSolverRecord* linear_solver_record = nullptr;  // May be null.
};

struct Result {
  Summary summary;
  Vector x;  // Meaningful if the summary says that the solution is usable.
};

Summary Failure(const std::string& message);

// The loop. It checks the task, evaluates the start, and steps until something
// stops it. Only an exception from the user's code leaves it.
Result RunTask(const Task& task, Dispatcher* dispatcher);

// Runs a task in some place: on this machine's threads, or across machines.
using TaskRunner = std::function<Result(const Task&)>;
Result RunTaskOnThreads(const Task& task);

// Minimizes over one block of parameters with the options' bounds and scales,
// and writes a usable result to x. The caller fills in the task's options and
// objective, and may fill in its rules and callbacks.
Summary MinimizeBlock(Task task, const Chart& chart, VectorRef x,
                      const TaskRunner& runner);

// ozd::Minimize, in any place.
Summary MinimizeFunction(const std::function<double(const Vector&)>& cost,
                         Vector* x, const Options& options,
                         const TaskRunner& runner);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_TASK_H_
