#include "ozd_plugin/core/dispatcher.h"

#include <algorithm>

#include "ozd/minimize.h"

namespace ozd::internal {

ThreadDispatcher::ThreadDispatcher(Objective* objective, int num_threads)
    : objective_(objective), workers_(num_threads) {}

void ThreadDispatcher::Run(Jobs* jobs) {
  workers_.ForEach(jobs->size(), [this, jobs](Index job, int worker) {
    if (jobs->MayStart()) {
      jobs->Finish(job, EvaluateOrFail(objective_, jobs->point(job),
                                       jobs->values(job), worker));
    }
  });
}

std::string EvaluateOrFail(Objective* objective, const double* x,
                           double* values, int worker) {
  try {
    return objective->Evaluate(x, values, worker);
  } catch (const EvaluationError& error) {
    std::fill_n(values, objective->num_values(), kNaN);
    return error.what();
  }
}

}  // namespace ozd::internal
