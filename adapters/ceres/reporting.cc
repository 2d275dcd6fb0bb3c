#include "adapters/ceres/reporting.h"

#include <algorithm>
#include <iostream>
#include <limits>

#include "adapters/ceres/logging.h"

namespace ozd::internal {

CallbackAction IterationForwarder::operator()(
    const Iteration& iteration) const {
  ceres::IterationSummary summary;
  summary.iteration = Saturated(iteration.iteration);
  summary.step_is_valid = true;
  summary.step_is_successful =
      iteration.iteration == 0 || iteration.step_norm > 0.0;
  summary.step_is_nonmonotonic =
      iteration.step_norm > 0.0 && iteration.cost_change < 0.0;
  summary.cost = iteration.cost;
  summary.cost_change = iteration.cost_change;
  summary.gradient_norm = iteration.gradient_norm;
  summary.gradient_max_norm = iteration.gradient_max_norm;
  summary.step_norm = iteration.step_norm;
  summary.trust_region_radius = iteration.radius;
  summary.cumulative_time_in_seconds = iteration.cumulative_time_in_seconds;
  summary.iteration_time_in_seconds =
      iteration.cumulative_time_in_seconds -
      (history_->empty() ? 0.0 : history_->back().cumulative_time_in_seconds);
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

int Saturated(std::int64_t count) {
  return static_cast<int>(
      std::min<std::int64_t>(count, std::numeric_limits<int>::max()));
}

}  // namespace ozd::internal
