#include "adapters/ceres/solve_gradient_problem.h"

#include <algorithm>
#include <atomic>
#include <utility>
#include <vector>

#include "adapters/ceres/last_pass.h"
#include "adapters/ceres/problem_layout.h"
#include "adapters/ceres/reporting.h"
#include "adapters/ceres/type_names.h"
#include "ceres/version.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

using CeresOptions = ceres::GradientProblemSolver::Options;
using CeresSummary = ceres::GradientProblemSolver::Summary;

// What a scratch gradient holds until it is written.
constexpr double kUnwritten = 0.7310585786300049;

// Calls the function itself: GradientProblem::Evaluate shares one buffer.
class FirstOrderObjective final : public Objective {
 public:
  FirstOrderObjective(const ceres::FirstOrderFunction* function,
                      const Options& options)
      : function_(function) {
    if (TakesScratch(*function, options)) {
      scratch_.assign(options.num_concurrent_evaluations,
                      Vector::Constant(function->NumParameters(), kUnwritten));
    }
  }

  Remark Evaluate(const double* x, double* values, int worker) override {
    values[0] = kNaN;
    if (!function_->Evaluate(
            x, values, scratch_.empty() ? nullptr : scratch_[worker].data())) {
      values[0] = kNaN;
      has_returned_false_ = true;
    }
    return {};
  }

  // Whether it has failed before it wrote any gradient. Null is then safe at
  // the same point, and it may be only the gradient that it cannot give.
  bool HasRefusedScratch() const {
    return has_returned_false_ && !scratch_.empty() &&
           std::all_of(scratch_.begin(), scratch_.end(), [](const Vector& one) {
             return (one.array() == kUnwritten).all();
           });
  }

  void DropScratch() { scratch_.clear(); }

 private:
  const ceres::FirstOrderFunction* function_;
  std::vector<Vector> scratch_;
  std::atomic<bool> has_returned_false_ = false;
};

// A start that fails with a scratch gradient may get a second run, with null.
Result RunFirstOrder(Task task, FirstOrderObjective* objective,
                     const TaskRunner& runner) {
  Result first = RunWithLastPass(task, runner);
  const std::int64_t num_spent = first.summary.num_evaluations;
  if (!std::isnan(first.summary.initial_cost) ||
      !objective->HasRefusedScratch() ||
      task.options->gradient_argument != GradientArgument::AUTOMATIC ||
      num_spent >= task.rules.evaluations.value) {
    return first;
  }
  objective->DropScratch();
  if (task.rules.evaluations.value < kUnlimited) {
    task.rules.evaluations = task.rules.evaluations.After(num_spent);
  }
  Result second = RunWithLastPass(std::move(task), runner);
  second.summary.num_evaluations += num_spent;
  second.summary.num_failed_evaluations += num_spent;
  for (const auto& [phase, count] : first.summary.evaluations_by_phase) {
    second.summary.evaluations_by_phase[phase] += count;
  }
  return second;
}

Summary MinimizeFirstOrder(const CeresOptions& ceres_options,
                           const ceres::GradientProblem& problem,
                           double* parameters, CeresSummary* ceres_summary,
                           const Options& options, const TaskRunner& runner) {
  if (parameters == nullptr) {
    return Failure(
        Violation("parameters", "null", "it must point to the start"));
  }
  if (const auto error = CheckCeresOptions(ceres_options)) {
    return Failure(*error);
  }
  if (const auto error = CheckOptions(options)) {
    return Failure(*error);
  }
  FirstOrderObjective objective(problem.function(), options);
  auto user = Vector::Map(parameters, problem.NumParameters());
  Task task;
  task.options = &options;
  task.objective = &objective;
  task.rules = RulesOf(ceres_options);
  task.listener = IterationForwarder(
      ceres_options, [&user](const Vector& x) { user = x; },
      &ceres_summary->iterations);

  // A copy, which holds the start until there is a result to take its place.
  Vector x = user;
  try {
    Summary summary =
        MinimizeBlock(std::move(task), ChartOf(problem.manifold()), x,
                      [&](const Task& whole) {
                        return RunFirstOrder(whole, &objective, runner);
                      });
    user = x;
    return summary;
  } catch (...) {
    user = x;
    throw;
  }
}

void Describe(const ceres::GradientProblem& problem, const Summary& run,
              CeresSummary* summary) {
  CopyOutcome(run, summary);
  summary->num_parameters = problem.NumParameters();
  summary->num_tangent_parameters = problem.NumTangentParameters();
#if CERES_VERSION_MAJOR == 2 && CERES_VERSION_MINOR == 1
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
  summary->num_local_parameters = problem.NumTangentParameters();
#pragma GCC diagnostic pop
#endif
  summary->num_cost_evaluations = Saturated(run.num_evaluations);
  summary->cost_evaluation_time_in_seconds = run.evaluation_time_in_seconds;
  summary->num_gradient_evaluations = 0;
  summary->gradient_evaluation_time_in_seconds = 0.0;
  summary->max_lbfgs_rank = 0;
}

}  // namespace

bool TakesScratch(const ceres::FirstOrderFunction& function,
                  const Options& options) {
  if (options.gradient_argument != GradientArgument::AUTOMATIC) {
    return options.gradient_argument == GradientArgument::SCRATCH;
  }
  const std::string name = TypeNameOf(function);
  const std::string family = name.substr(0, name.find('<'));
  return family != "ceres::AutoDiffFirstOrderFunction" &&
         family != "ceres::NumericDiffFirstOrderFunction" &&
         family != "ozd::NumericDiffFirstOrderFunction";
}

Summary SolveGradientProblem(const CeresOptions& ceres_options,
                             const ceres::GradientProblem& problem,
                             double* parameters, CeresSummary* ceres_summary,
                             const Options& options, const TaskRunner& runner) {
  *ceres_summary = {};
  Summary summary = MinimizeFirstOrder(ceres_options, problem, parameters,
                                       ceres_summary, options, runner);
  Describe(problem, summary, ceres_summary);
  return summary;
}

}  // namespace ozd::internal
