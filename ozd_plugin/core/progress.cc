#include "ozd_plugin/core/progress.h"

#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {

Progress::Progress(const Evaluator* evaluator, const StoppingRules& rules,
                   const Stopwatch& clock, std::vector<Callback> callbacks)
    : evaluator_(evaluator),
      limit_(rules.iterations),
      clock_(clock),
      callbacks_(std::move(callbacks)) {
  last_.iteration = -1;
}

void Progress::EndIteration(StepReport report, const Sample& current) {
  const double fixed_cost = evaluator_->objective().fixed_cost();
  const double cost = current.cost + fixed_cost;
  if (report.trial) {
    report.trial->cost += fixed_cost;
  }
  if (++last_.iteration > 0) {
    last_.cost_change = last_.cost - cost;
    last_.step_norm = (current.x - last_.parameters).norm();
  }
  last_.num_evaluations = evaluator_->num_evaluations();
  NoteBusiestPhase();
  last_.parameters = current.x;
  last_.cost = cost;
  last_.gradient_norm = report.gradient_norm;
  last_.gradient_max_norm = report.gradient_max_norm;
  last_.radius = report.radius;
  last_.cumulative_time_in_seconds = clock_.Seconds();

  RunCallbacks(report);
  evaluator_->CheckInterruptions();
  if (last_.iteration >= limit_.value) {
    throw limit_.Reached("number of iterations");
  }
  evaluator_->CheckBudget(1);
}

void Progress::NoteBusiestPhase() {
  const std::vector<Trace::Entry>& entries = evaluator_->trace().entries();
  counts_.resize(entries.size());
  std::int64_t most = 0;
  for (size_t i = 0; i < entries.size(); ++i) {
    if (const std::int64_t spent =
            entries[i].count - std::exchange(counts_[i], entries[i].count);
        spent > 0 && spent >= most) {
      most = spent;
      last_.phase = entries[i].phase;
    }
  }
}

void Progress::RunCallbacks(const StepReport& report) const {
  for (const Callback& callback : callbacks_) {
    const CallbackAction action = callback(last_, report);
    if (action == CallbackAction::TERMINATE_SUCCESSFULLY) {
      throw Stop{StopReason::REQUESTED,
                 "User callback returned SOLVER_TERMINATE_SUCCESSFULLY."};
    }
    if (action == CallbackAction::ABORT) {
      throw Stop{StopReason::ABORTED, "User callback returned SOLVER_ABORT."};
    }
  }
}

std::string ProgressLine(const Iteration& iteration) {
  std::string line;
  if (iteration.iteration == 0) {
    line =
        "iter           cost  cost_change  |gradient|     |step|     radius"
        "  evaluations  total_time  phase\n";
  }
  const std::string index = Concat(iteration.iteration);
  return line + RightAligned(index, 5).substr(1) +
         RightAligned(ScientificText(iteration.cost, 6), 15) +
         RightAligned(ScientificText(iteration.cost_change, 2), 13) +
         RightAligned(ScientificText(iteration.gradient_max_norm, 2), 12) +
         RightAligned(ScientificText(iteration.step_norm, 2), 11) +
         RightAligned(ScientificText(iteration.radius, 2), 11) +
         RightAligned(Concat(iteration.num_evaluations), 13) +
         RightAligned(ScientificText(iteration.cumulative_time_in_seconds, 2),
                      12) +
         "  " + iteration.phase;
}

}  // namespace ozd::internal
