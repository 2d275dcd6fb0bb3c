#include "adapters/ceres/reporting.h"

#include <algorithm>
#include <iostream>
#include <limits>

#include "adapters/ceres/logging.h"

namespace ozd::internal {

ceres::IterationSummary IterationForwarder::Summarize(
    const Iteration& iteration, const StepReport& report) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const bool is_first = history_->empty();
  ceres::IterationSummary last;
  if (is_first) {
    // A gradient that is not yet known must pass no test for a small one.
    last.gradient_norm = last.gradient_max_norm = kLargest;
    last.trust_region_radius = region_ ? region_->first_radius : 0.0;
  } else {
    last = history_->back();
  }
  const StepReport::Trial trial = report.trial.value_or(
      StepReport::Trial{iteration.cost, iteration.cost_change,
                        iteration.step_norm, iteration.step_norm > 0.0});

  ceres::IterationSummary summary;
  summary.iteration = Saturated(iteration.iteration);
  summary.step_is_valid = !is_first || region_;
  summary.step_is_successful =
      is_first ? summary.step_is_valid : trial.is_accepted;
  summary.cost_change = std::max(trial.cost_change, -kLargest);
  // A probe may have ended a little below a step that was taken.
  summary.cost = trial.is_accepted && trial.cost < lowest_cost_
                     ? iteration.cost
                     : std::min(trial.cost, kLargest);
  summary.step_norm = std::isnan(trial.step_norm) ? kLargest : trial.step_norm;
  if (is_first || trial.is_accepted) {
    summary.step_is_nonmonotonic = !(summary.cost < lowest_cost_);
    lowest_cost_ = std::min(lowest_cost_, summary.cost);
  }
  summary.gradient_norm =
      report.has_gradient ? report.gradient_norm : last.gradient_norm;
  summary.gradient_max_norm =
      report.has_gradient ? report.gradient_max_norm : last.gradient_max_norm;
  if (region_) {
    summary.eta = is_first ? region_->eta : 0.0;
    summary.trust_region_radius =
        report.region ? report.region->radius : last.trust_region_radius;
    // A step with no model behind it has gained all that it promised, or not.
    summary.relative_decrease = report.region
                                    ? std::max(report.region->ratio, -kLargest)
                                : is_first ? 0.0
                                           : (trial.is_accepted ? 1.0 : -1.0);
    summary.linear_solver_iterations = report.region && !is_first ? 1 : 0;
  } else if (trial.is_accepted) {
    summary.step_size = 1.0;
  }
  summary.cumulative_time_in_seconds = iteration.cumulative_time_in_seconds;
  summary.iteration_time_in_seconds =
      iteration.cumulative_time_in_seconds - last.cumulative_time_in_seconds;
  return summary;
}

CallbackAction IterationForwarder::operator()(const Iteration& iteration,
                                              const StepReport& report) {
  const ceres::IterationSummary summary = Summarize(iteration, report);
  history_->push_back(summary);

  if (write_state_) {
    write_state_(iteration.parameters);
  }
  if (log_ == Log::STDOUT) {
    std::cout << ProgressLine(iteration) << std::endl;
  } else if (log_ == Log::VLOG) {
    VLOG(1) << ProgressLine(iteration);
  }
  for (ceres::IterationCallback* const callback : callbacks_) {
    const ceres::CallbackReturnType verdict = (*callback)(summary);
    if (verdict != ceres::SOLVER_CONTINUE) {
      return verdict == ceres::SOLVER_ABORT
                 ? CallbackAction::ABORT
                 : CallbackAction::TERMINATE_SUCCESSFULLY;
    }
  }
  return CallbackAction::CONTINUE;
}

ceres::TerminationType ToCeres(TerminationType type) {
  switch (type) {
    case TerminationType::CONVERGENCE:
      return ceres::CONVERGENCE;
    case TerminationType::NO_CONVERGENCE:
      return ceres::NO_CONVERGENCE;
    case TerminationType::USER_SUCCESS:
      return ceres::USER_SUCCESS;
    case TerminationType::USER_FAILURE:
      return ceres::USER_FAILURE;
    case TerminationType::FAILURE:
      break;
  }
  return ceres::FAILURE;
}

TerminationType FromCeres(ceres::TerminationType type) {
  for (const TerminationType own :
       {TerminationType::CONVERGENCE, TerminationType::NO_CONVERGENCE,
        TerminationType::USER_SUCCESS, TerminationType::USER_FAILURE}) {
    if (ToCeres(own) == type) {
      return own;
    }
  }
  return TerminationType::FAILURE;
}

ceres::CallbackReturnType ToCeres(CallbackAction action) {
  return action == CallbackAction::CONTINUE ? ceres::SOLVER_CONTINUE
         : action == CallbackAction::ABORT
             ? ceres::SOLVER_ABORT
             : ceres::SOLVER_TERMINATE_SUCCESSFULLY;
}

void CountSteps(ceres::Solver::Summary* summary) {
  summary->num_successful_steps = static_cast<int>(std::count_if(
      summary->iterations.begin(), summary->iterations.end(),
      [](const ceres::IterationSummary& it) { return it.step_is_successful; }));
  summary->num_unsuccessful_steps =
      static_cast<int>(summary->iterations.size()) -
      summary->num_successful_steps;
}

// Ceres leaves -1 in a count that it never started.
std::int64_t NumEvaluations(const ceres::Solver::Summary& summary) {
  return std::int64_t{std::max(summary.num_residual_evaluations, 0)} +
         std::max(summary.num_jacobian_evaluations, 0);
}

std::int64_t NumEvaluations(
    const ceres::GradientProblemSolver::Summary& summary) {
  return std::int64_t{std::max(summary.num_cost_evaluations, 0)} +
         std::max(summary.num_gradient_evaluations, 0);
}

int Saturated(std::int64_t count) {
  return static_cast<int>(
      std::min<std::int64_t>(count, std::numeric_limits<int>::max()));
}

}  // namespace ozd::internal
