#include "ozd_plugin/core/stop.h"

#include "ozd_plugin/core/text.h"

namespace ozd::internal {

Stop Stop::TargetReached(double target) {
  return {
      StopReason::TARGET,
      Concat("The cost has reached ozd::Options::target_cost = ", target, ".")};
}

TerminationType Stop::type() const {
  switch (reason) {
    case StopReason::NOTHING_FREE:
    case StopReason::MINIMUM:
      return TerminationType::CONVERGENCE;
    case StopReason::LIMIT:
    case StopReason::HELD_BACK:
    case StopReason::NOTHING_EVALUATES:
    case StopReason::FLAT:
    case StopReason::RUNAWAY:
    case StopReason::INFEASIBLE:
    case StopReason::UNPROVEN:
      return TerminationType::NO_CONVERGENCE;
    case StopReason::REQUESTED:
    case StopReason::TARGET:
      return TerminationType::USER_SUCCESS;
    case StopReason::ABORTED:
      return TerminationType::USER_FAILURE;
    case StopReason::ERROR:
      break;
  }
  return TerminationType::FAILURE;
}

}  // namespace ozd::internal
