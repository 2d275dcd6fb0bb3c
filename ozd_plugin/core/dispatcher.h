#ifndef OZD_PLUGIN_CORE_DISPATCHER_H_
#define OZD_PLUGIN_CORE_DISPATCHER_H_

#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/core/workers.h"

namespace ozd::internal {

// Evaluations waiting to be done. All members may be called from any thread.
class Jobs {
 public:
  virtual ~Jobs() = default;

  virtual Index size() const = 0;
  virtual const double* point(Index job) const = 0;
  virtual double* values(Index job) = 0;

  // The terms whose values the job needs. Null stands for all.
  virtual const TermList* terms(Index job) const = 0;

  // Asked before each job. Once it says no, the rest are left undone.
  virtual bool MayStart() = 0;

  // Called as soon as a job's values are written.
  virtual void Finish(Index job, Remark remark) = 0;
};

// Decides where evaluations run: on threads, in the user's batch function, or
// on other machines.
class Dispatcher {
 public:
  virtual ~Dispatcher() = default;

  virtual void Run(Jobs* jobs) = 0;

  // How many jobs it takes to keep it busy.
  virtual int concurrency() const = 0;
};

class ThreadDispatcher final : public Dispatcher {
 public:
  ThreadDispatcher(Objective* objective, int num_threads);

  void Run(Jobs* jobs) override;
  int concurrency() const override { return workers_.size(); }

 private:
  void RunOne(Jobs* jobs, Index job, int worker);
  void RunTogether(Jobs* jobs, Index first, Index last);

  Objective* objective_;
  Workers workers_;
};

// Evaluates these terms, or all if they are null, and turns an EvaluationError
// into failed values.
Remark EvaluateOrFail(Objective* objective, const double* x,
                      const TermList* terms, double* values, int worker);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_DISPATCHER_H_
