#ifndef OZD_PLUGIN_CORE_STOP_H_
#define OZD_PLUGIN_CORE_STOP_H_

#include <functional>
#include <string>

#include "ozd/summary.h"

namespace ozd::internal {

enum class StopReason {
  // CONVERGENCE
  NOTHING_FREE,  // No parameter may move.
  MINIMUM,       // The evidence for a minimum is in.

  // NO_CONVERGENCE
  LIMIT,              // Of evaluations, iterations or time.
  HELD_BACK,          // By max_distance_from_start.
  NOTHING_EVALUATES,  // Near the best point.
  FLAT,               // The cost changes with no parameter.
  RUNAWAY,            // The parameters grow without limit.
  INFEASIBLE,
  UNPROVEN,  // No step gains, but the evidence falls short.

  // USER_SUCCESS
  REQUESTED,
  TARGET,

  // USER_FAILURE
  ABORTED,

  // FAILURE
  ERROR,
};

// Ends the run from any depth. A limit can fire at any evaluation, and throwing
// spares every step rule a check after each one.
struct Stop {
  static Stop NothingEvaluates() {
    return {StopReason::NOTHING_EVALUATES,
            "No point near the best one could be evaluated."};
  }

  static Stop Runaway() {
    return {StopReason::RUNAWAY,
            "The parameters grow without limit. A bound or a constraint may be "
            "missing."};
  }
  static Stop Requested() {
    return {StopReason::REQUESTED, "A stop was requested."};
  }
  static Stop TargetReached(double target);

  TerminationType type() const;

  StopReason reason;
  std::string message;  // For people alone.
};

// Throws Stop if time is up or a stop was requested. Work that evaluates
// nothing calls it before each long step.
using InterruptionCheck = std::function<void()>;

// For work that is done once a run has stopped: a limit ends the work, and
// nothing else.
template <typename Work>
void UntilALimit(const Work& work) {
  try {
    work();
  } catch (const Stop& stop) {
    if (stop.reason == StopReason::ERROR) {
      throw;
    }
  }
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_STOP_H_
