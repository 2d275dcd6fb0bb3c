#include "ozd_plugin/core/dispatcher.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd/evaluation_error.h"

namespace ozd::internal {
namespace {

// Fewer terms stay in the processor's cache from one point to the next.
constexpr size_t kManyTerms = 2048;

}  // namespace

ThreadDispatcher::ThreadDispatcher(Objective* objective, int num_threads)
    : objective_(objective), workers_(num_threads) {}

void ThreadDispatcher::Run(Jobs* jobs) {
  if (workers_.size() > 1) {
    workers_.ForEach(jobs->size(), [this, jobs](Index job, int worker) {
      RunOne(jobs, job, worker);
    });
    return;
  }
  for (Index first = 0, last = 0; first < jobs->size(); first = last) {
    const TermList* const terms = jobs->terms(first);
    ++last;
    while (terms != nullptr && terms->size() >= kManyTerms &&
           last < jobs->size() && jobs->terms(last) == terms) {
      ++last;
    }
    RunTogether(jobs, first, last);
  }
}

void ThreadDispatcher::RunOne(Jobs* jobs, Index job, int worker) {
  if (jobs->MayStart()) {
    jobs->Finish(job,
                 EvaluateOrFail(objective_, jobs->point(job), jobs->terms(job),
                                jobs->values(job), worker));
  }
}

void ThreadDispatcher::RunTogether(Jobs* jobs, Index first, Index last) {
  std::vector<Remark> reasons;
  if (last - first > 1 && jobs->MayStart()) {
    std::vector<const double*> points;
    std::vector<double*> values;
    for (Index job = first; job < last; ++job) {
      points.push_back(jobs->point(job));
      values.push_back(jobs->values(job));
    }
    reasons = objective_->EvaluateTogether(points, *jobs->terms(first), values);
  }
  for (Index job = first; job < last; ++job) {
    if (reasons.empty()) {
      RunOne(jobs, job, 0);
    } else {
      jobs->Finish(job, std::move(reasons[job - first]));
    }
  }
}

Remark EvaluateOrFail(Objective* objective, const double* x,
                      const TermList* terms, double* values, int worker) {
  try {
    return terms != nullptr
               ? objective->EvaluateTerms(x, *terms, values, worker)
               : objective->Evaluate(x, values, worker);
  } catch (const EvaluationError& error) {
    std::fill_n(values, objective->num_values(), kNaN);
    return RemarkOf(error);
  }
}

}  // namespace ozd::internal
