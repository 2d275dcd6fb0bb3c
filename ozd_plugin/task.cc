#include "ozd_plugin/task.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/journal/journal.h"
#include "ozd_plugin/paper/assumptions.h"
#include "ozd_plugin/paper/paper_rule.h"
#include "ozd_plugin/rules/automatic_rule.h"

namespace ozd::internal {
namespace {

constexpr const char* kMessagePrefix = "O-ZD: ";

// Iterations in a row with no successful evaluation after which the cost is
// taken to have stopped working.
constexpr int kMaxBarrenIterations = 12;

// A parameter within this share of max_distance_from_start was held back by it.
constexpr double kHeldBackShare = 0.999;

constexpr double kBytesPerMegabyte = 1 << 20;

std::optional<std::string> CheckMemory(const Task& task, const Shape& shape) {
  const Options& options = *task.options;
  const double n = task.domain.num_parameters();
  const double m = task.objective->num_values();
  const double bytes =
      sizeof(double) * (n + m) * task.num_concurrent_evaluations +
      (options.method == Method::PAPER
           ? PaperRule::Bytes(options.paper, task.domain, *task.objective)
           : shape.bytes());
  const double megabytes = std::ceil(bytes / kBytesPerMegabyte);
  if (megabytes <= static_cast<double>(options.max_memory_in_megabytes)) {
    return std::nullopt;
  }
  return Concat("The problem needs about ",
                static_cast<std::int64_t>(megabytes),
                " MB of memory, more than max_memory_in_megabytes = ",
                options.max_memory_in_megabytes, ".");
}

std::optional<std::string> CheckTask(const Task& task, const Shape& shape) {
  if (auto error = CheckRules(task.rules)) {
    return error;
  }
  if (task.options->method == Method::PAPER) {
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
  return CheckMemory(task, shape);
}

std::vector<Callback> AllCallbacks(const Task& task) {
  std::vector<Callback> callbacks = task.callbacks;
  if (task.options->callback) {
    callbacks.emplace_back(std::cref(task.options->callback));
  }
  return callbacks;
}

Vector ClampedStart(const Task& task) {
  Vector x = task.start;
  task.domain.Clamp(x);
  return x;
}

// A copy, which the run may reshape while a journal keeps to the task's own.
Domain WorkingDomain(const Task& task, const Vector& start) {
  Domain domain = task.domain;
  if (task.options->max_distance_from_start < kInfinity) {
    domain.Confine(start, task.options->max_distance_from_start);
  }
  return domain;
}

class Minimizer {
 public:
  Minimizer(const Task& task, const Shape* shape, Dispatcher* dispatcher,
            Journal* journal)
      : task_(task),
        shape_(shape),
        journal_(journal),
        start_(ClampedStart(task)),
        domain_(WorkingDomain(task, start_)),
        evaluator_({&domain_, task.objective, dispatcher, task.rules,
                    task.clock, journal, task.options->stop_requested}),
        progress_(&evaluator_, task.rules, task.clock, AllCallbacks(task)) {}

  Result Run() {
    try {
      Start();
      while (true) {
        const std::int64_t num_successes = evaluator_.num_successes();
        const StepReport report = rule_->Step();
        if (report.end) {
          RecordStop(*report.end);
          break;
        }
        CheckStillEvaluating(num_successes);
        progress_.EndIteration(report, Current());
      }
    } catch (const Stop& stop) {
      RecordStop(stop);
    }
    try {
      if (rule_ && summary_.IsSolutionUsable()) {
        rule_->Finish(&summary_);
      }
    } catch (const Stop& stop) {
      RecordStop(stop);
    }
    return Conclude();
  }

 private:
  void Start() {
    const Sample start = evaluator_.EvaluateEndpoint(start_);
    if (!start.ok()) {
      throw Stop{TerminationType::FAILURE,
                 "The cost could not be evaluated at the start. " + Reason()};
    }
    summary_.initial_cost = start.cost;
    if (task_.domain.dimension() == 0) {
      throw Stop{TerminationType::CONVERGENCE, "No parameter is free to move."};
    }
    rule_ = MakeRule(start);
    progress_.EndIteration({}, start);
  }

  std::unique_ptr<StepRule> MakeRule(const Sample& start) {
    const Options& options = *task_.options;
    if (options.method == Method::PAPER) {
      summary_.warnings = BrokenAssumptions(options.paper, task_.domain);
      return std::make_unique<PaperRule>(&evaluator_, options, start);
    }
    return std::make_unique<AutomaticRule>(
        &evaluator_, options, task_.rules,
        SearchSetup{shape_, task_.trust_region, task_.linear_solver_record},
        start);
  }

  // In the parameter that is furthest.
  double DistanceFromStart(const Vector& x) const {
    return (x - start_).lpNorm<Eigen::Infinity>();
  }

  void CheckStillEvaluating(std::int64_t num_successes_before) {
    num_barren_ =
        evaluator_.num_successes() > num_successes_before ? 0 : num_barren_ + 1;
    if (num_barren_ >= kMaxBarrenIterations) {
      throw Stop{TerminationType::NO_CONVERGENCE, kNothingEvaluates};
    }
  }

  std::string Reason() const {
    return evaluator_.failure_reason().empty()
               ? "It returned false, NaN or infinity, or left a value "
                 "unwritten."
               : evaluator_.failure_reason();
  }

  const Sample& Current() const {
    const Sample* estimate = rule_ ? rule_->Estimate() : nullptr;
    return estimate != nullptr ? *estimate : evaluator_.best();
  }

  void RecordStop(const Stop& stop) {
    summary_.termination_type = stop.type;
    summary_.message = kMessagePrefix + stop.message;
    const double distance = task_.options->max_distance_from_start;
    if (stop.type == TerminationType::CONVERGENCE &&
        DistanceFromStart(Current().x) >= kHeldBackShare * distance) {
      summary_.termination_type = TerminationType::NO_CONVERGENCE;
      summary_.message =
          Concat(kMessagePrefix,
                 "The result is as far from the start as it may be. Raise "
                 "ozd::Options::max_distance_from_start = ",
                 distance, " to go on.");
    }
    if (stop.message == kNothingEvaluates) {
      summary_.message += " " + Reason();
      if (!(Current().cost < summary_.initial_cost)) {
        summary_.termination_type = TerminationType::FAILURE;
      }
    } else if (!evaluator_.best().ok()) {
      summary_.termination_type = TerminationType::FAILURE;
    } else if (!evaluator_.failure_reason().empty()) {
      summary_.warnings.push_back(
          Concat(evaluator_.num_failures(),
                 " evaluations failed. The last to say why: ", Reason()));
    }
    summary_.num_iterations =
        std::max<std::int64_t>(progress_.last().iteration, 0);
    if (summary_.num_iterations > 0) {
      summary_.smoothed_gradient_norm = progress_.last().gradient_norm;
    }
  }

  Result Conclude() {
    Vector x;
    summary_.final_cost = summary_.initial_cost;
    if (summary_.IsSolutionUsable()) {
      x = Current().x;
      summary_.final_cost = Current().cost;
      KeepJournalsBest(&x);
    }
    summary_.initial_cost += task_.objective->fixed_cost();
    summary_.final_cost += task_.objective->fixed_cost();
    summary_.num_evaluations = evaluator_.num_evaluations();
    summary_.num_failed_evaluations = evaluator_.num_failures();
    summary_.num_replayed_evaluations = evaluator_.num_replayed();
    summary_.evaluation_time_in_seconds = evaluator_.seconds_evaluating();
    summary_.total_time_in_seconds = task_.clock.Seconds();
    return {summary_, std::move(x)};
  }

  // A journal written with another seed or budget may hold a better point than
  // this run reached. The run does not start from it, as it could then not be
  // replayed itself. On a noisy cost the lowest record is only the luckiest.
  void KeepJournalsBest(Vector* x) {
    if (journal_ == nullptr || (rule_ && rule_->Estimate() != nullptr)) {
      return;
    }
    for (const Record& record : journal_->records()) {
      const double cost = evaluator_.CostOf(record.values);
      if (cost < summary_.final_cost &&
          DistanceFromStart(record.x) <=
              task_.options->max_distance_from_start) {
        summary_.final_cost = cost;
        *x = record.x;
      }
    }
  }

  const Task& task_;
  const Shape* shape_;
  Journal* journal_;
  Vector start_;
  Domain domain_;
  Evaluator evaluator_;
  Progress progress_;
  std::unique_ptr<StepRule> rule_;
  Summary summary_;
  int num_barren_ = 0;
};

}  // namespace

Summary Failure(const std::string& message) {
  Summary summary;
  summary.message = kMessagePrefix + message;
  return summary;
}

Result RunTask(const Task& task, Dispatcher* dispatcher) {
  const Shape shape(
      task.domain, *task.objective, task.linear_solver,
      task.options->method == Method::PAPER
          ? 0.0
          : kBytesPerMegabyte *
                static_cast<double>(task.options->max_memory_in_megabytes));
  if (const auto error = CheckTask(task, shape)) {
    return {Failure(*error), {}};
  }
  std::optional<Journal> journal;
  try {
    if (!task.options->journal.empty()) {
      journal.emplace(task.options->journal,
                      DescribeProblem(task.domain, *task.objective, task.start,
                                      task.options->journal_label));
    }
  } catch (const Stop& stop) {
    return {Failure(stop.message), {}};
  }
  return Minimizer(task, &shape, dispatcher, journal ? &*journal : nullptr)
      .Run();
}

Result RunTaskOnThreads(const Task& task) {
  ThreadDispatcher dispatcher(task.objective, task.num_concurrent_evaluations);
  return RunTask(task, &dispatcher);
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
