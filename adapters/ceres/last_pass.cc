#include "adapters/ceres/last_pass.h"

namespace ozd::internal {

Result RunWithLastPass(Task task, const TaskRunner& runner) {
  const std::int64_t budget = task.rules.evaluations.value;
  if (budget > 1 && budget < kUnlimited) {
    task.rules.evaluations = task.rules.evaluations.After(1);
  }
  Result result = runner(task);
  Summary& summary = result.summary;
  const bool has_seen_only_the_start =
      summary.num_evaluations <= 1 && summary.num_replayed_evaluations == 0;
  if (has_seen_only_the_start || summary.num_evaluations >= budget) {
    return result;
  }
  const Stopwatch stopwatch;
  const Vector x = summary.IsSolutionUsable() ? result.x : AllowedStart(task);
  Vector unused(task.objective->num_values());
  EvaluateOrFail(task.objective, x.data(), nullptr, unused.data(), 0);
  ++summary.num_evaluations;
  ++summary.evaluations_by_phase[kLastPassPhase];
  summary.evaluation_time_in_seconds += stopwatch.Seconds();
  summary.total_time_in_seconds = task.clock.Seconds();
  return result;
}

}  // namespace ozd::internal
