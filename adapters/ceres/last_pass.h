// A Ceres program may read what its terms or its EvaluationCallback kept from
// their last call, as to drop outliers. So that call is never a probe.

#ifndef OZD_ADAPTERS_CERES_LAST_PASS_H_
#define OZD_ADAPTERS_CERES_LAST_PASS_H_

#include "ozd_plugin/task.h"

namespace ozd::internal {

// Its name in Summary::evaluations_by_phase.
constexpr const char* kLastPassPhase = "result";

// Runs a task, and then evaluates every term at the point that the user is left
// with. The pass is within the budget, and no journal answers for it.
Result RunWithLastPass(Task task, const TaskRunner& runner);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_LAST_PASS_H_
