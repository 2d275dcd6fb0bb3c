#include "ozd_plugin/task.h"

#include <sys/resource.h>

#include <optional>

#include "ozd_plugin/constraints/step_model.h"
#include "ozd_plugin/core/grid.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/journal/journal.h"
#include "ozd_plugin/loop.h"
#include "ozd_plugin/paper/assumptions.h"
#include "ozd_plugin/paper/paper_rule.h"

namespace ozd::internal {
namespace {

constexpr double kBytesPerMegabyte = 1 << 20;

// A smaller problem is spared a system call.
constexpr double kLeastCheckedMegabytes = 10.0;

std::optional<std::string> CheckMemory(const Task& task, const Shape& shape) {
  const Options& options = *task.options;
  const double n = task.domain.num_parameters();
  const double m = task.objective->num_values();
  const double bytes =
      (task.objective->num_constraints() > 0
           ? StepModel::Bytes(task.domain, *task.objective, shape)
           : 0.0) +
      sizeof(double) * (n + m) * task.num_concurrent_evaluations +
      (options.method == Method::PAPER
           ? PaperRule::Bytes(options.paper, task.domain, *task.objective)
           : shape.bytes());
  const double megabytes = std::ceil(bytes / kBytesPerMegabyte);
  rlimit limit{};
  if (megabytes > kLeastCheckedMegabytes && getrlimit(RLIMIT_AS, &limit) == 0 &&
      bytes > static_cast<double>(limit.rlim_cur)) {
    return Concat("The problem needs about ", megabytes,
                  " MB of memory, more than the process's limit, ulimit -v.");
  }
  if (megabytes <= static_cast<double>(options.max_memory_in_megabytes)) {
    return std::nullopt;
  }
  return Concat("The problem needs about ",
                static_cast<std::int64_t>(megabytes),
                " MB of memory, more than max_memory_in_megabytes = ",
                options.max_memory_in_megabytes, ".");
}

// Answers its first job, the start, with values that are already known.
class PrimedDispatcher final : public Dispatcher {
 public:
  PrimedDispatcher(Dispatcher* dispatcher, const Task& task)
      : dispatcher_(dispatcher), values_(task.start_values) {}

  void Run(Jobs* jobs) override {
    if (values_.size() == 0) {
      dispatcher_->Run(jobs);
      return;
    }
    Vector::Map(jobs->values(0), values_.size()) = values_;
    values_.resize(0);
    jobs->Finish(0, {});
  }
  int concurrency() const override { return dispatcher_->concurrency(); }

 private:
  Dispatcher* dispatcher_;
  Vector values_;
};

}  // namespace

Summary Failure(const std::string& message) {
  Summary summary;
  summary.message = kMessagePrefix + message;
  return summary;
}

std::optional<std::string> CheckTask(const Task& task) {
  if (auto error = CheckRules(task.rules)) {
    return error;
  }
  if (auto error = Grid::Check(task.options->granularity, task.domain,
                               *task.objective)) {
    return error;
  }
  if (task.options->method == Method::PAPER) {
    if (task.options->granularity.any() ||
        task.objective->num_constraints() > 0) {
      return Violation("method", "PAPER",
                       "it takes neither constraints nor a granularity");
    }
    if (auto error = CheckPaperOptions(task.options->paper, task.domain)) {
      return error;
    }
  }
  const double distance = task.options->max_distance_from_start;
  const double largest = task.start.lpNorm<Eigen::Infinity>();
  if (distance < 2.0 * kEpsilon * largest) {
    return Violation(
        "max_distance_from_start", distance,
        Concat("it must exceed the rounding of a parameter as large as ",
               largest));
  }
  return std::nullopt;
}

Vector AllowedStart(const Task& task) {
  const Grid grid(task.options->granularity);
  Vector x = task.start;
  grid.Round(x);
  (grid.any() ? grid.Tighten(task.domain, x) : task.domain).Clamp(x);
  task.domain.Round(x);
  return x;
}

Result RunTask(const Task& task, Dispatcher* dispatcher) {
  if (const auto error = CheckTask(task)) {
    return {Failure(*error), {}};
  }
  const Shape shape(
      task.domain, *task.objective, task.linear_solver,
      task.options->method == Method::PAPER
          ? 0.0
          : kBytesPerMegabyte *
                static_cast<double>(task.options->max_memory_in_megabytes));
  if (const auto error = CheckMemory(task, shape)) {
    return {Failure(*error), {}};
  }
  std::optional<Journal> journal;
  try {
    if (task.journal == nullptr && !task.options->journal.empty()) {
      journal.emplace(task.options->journal,
                      DescribeProblem(task.domain, *task.objective, task.start,
                                      task.options->journal_label));
    }
  } catch (const Stop& stop) {
    return {Failure(stop.message), {}};
  }
  PrimedDispatcher primed(dispatcher, task);
  return RunLoop(task, &shape, &primed, journal ? &*journal : task.journal);
}

Result RunTaskOnThreads(const Task& task) {
  return LoopOnThreads(task, RunTask);
}

Result LoopOnThreads(const Task& task, const TaskLoop& loop) {
  ThreadDispatcher dispatcher(task.objective, task.num_concurrent_evaluations);
  Result result = loop(task, &dispatcher);
  if (dispatcher.concurrency() < task.num_concurrent_evaluations) {
    result.summary.warnings.push_back(
        Concat("The system had no room for the threads of "
               "ozd::Options::num_concurrent_evaluations = ",
               task.num_concurrent_evaluations, ", so ",
               dispatcher.concurrency(), " ran at once."));
  }
  return result;
}

Summary MinimizeBlock(Task task, const Chart& chart, VectorRef x,
                      const TaskRunner& runner) {
  const Options& options = *task.options;
  if (const auto error = CheckOptions(options)) {
    return Failure(*error);
  }
  if (const auto error = CheckStart(options, x)) {
    return Failure(*error);
  }
  task.start = x;
  task.domain.AddBlock(x, options.lower_bounds, options.upper_bounds, chart);
  task.rules = ApplyOptions(options, task.domain.num_parameters(), task.rules);
  task.num_concurrent_evaluations = options.num_concurrent_evaluations;
  const Result result = runner(task);
  if (result.summary.IsSolutionUsable()) {
    x = result.x;
  }
  return result.summary;
}

}  // namespace ozd::internal
