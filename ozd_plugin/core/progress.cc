#include "ozd_plugin/core/progress.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

std::string Column(const std::string& text, size_t width) {
  return std::string(width - std::min(width - 1, text.size()), ' ') + text;
}

}  // namespace

Progress::Progress(const Evaluator* evaluator, const StoppingRules& rules,
                   const Stopwatch& clock, std::vector<Callback> callbacks)
    : evaluator_(evaluator),
      limit_(rules.iterations),
      clock_(clock),
      callbacks_(std::move(callbacks)) {
  last_.iteration = -1;
}

void Progress::EndIteration(const StepReport& report, const Sample& current) {
  const double cost = current.cost + evaluator_->objective().fixed_cost();
  if (++last_.iteration > 0) {
    last_.cost_change = last_.cost - cost;
    last_.step_norm = (current.x - last_.parameters).norm();
  }
  last_.num_evaluations = evaluator_->num_evaluations();
  last_.parameters = current.x;
  last_.cost = cost;
  last_.gradient_norm = report.gradient_norm;
  last_.gradient_max_norm = report.gradient_max_norm;
  last_.radius = report.radius;
  last_.cumulative_time_in_seconds = clock_.Seconds();

  RunCallbacks();
  evaluator_->CheckInterruptions();
  if (last_.iteration >= limit_.value) {
    throw Stop{TerminationType::NO_CONVERGENCE,
               Concat("Maximum number of iterations reached. Raise ",
                      limit_.option, " = ", limit_.value, " to go on.")};
  }
  evaluator_->CheckBudget(1);
}

void Progress::RunCallbacks() const {
  for (const Callback& callback : callbacks_) {
    const CallbackAction action = callback(last_);
    if (action == CallbackAction::TERMINATE_SUCCESSFULLY) {
      throw Stop{TerminationType::USER_SUCCESS,
                 "User callback returned SOLVER_TERMINATE_SUCCESSFULLY."};
    }
    if (action == CallbackAction::ABORT) {
      throw Stop{TerminationType::USER_FAILURE,
                 "User callback returned SOLVER_ABORT."};
    }
  }
}

std::string ProgressLine(const Iteration& iteration) {
  std::string line;
  if (iteration.iteration == 0) {
    line =
        "iter           cost  cost_change  |gradient|     |step|     radius"
        "  evaluations  total_time\n";
  }
  const std::string index = Concat(iteration.iteration);
  return line + Column(index, 5).substr(1) +
         Column(ScientificText(iteration.cost, 6), 15) +
         Column(ScientificText(iteration.cost_change, 2), 13) +
         Column(ScientificText(iteration.gradient_max_norm, 2), 12) +
         Column(ScientificText(iteration.step_norm, 2), 11) +
         Column(ScientificText(iteration.radius, 2), 11) +
         Column(Concat(iteration.num_evaluations), 13) +
         Column(ScientificText(iteration.cumulative_time_in_seconds, 2), 12);
}

}  // namespace ozd::internal
