#ifndef OZD_PLUGIN_CONTROL_SUBPROBLEM_H_
#define OZD_PLUGIN_CONTROL_SUBPROBLEM_H_

#include <functional>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

// A problem that a rule derives from the run's own and hands to another rule:
// the same with a penalty, say, or with some parameters held. Its evaluator has
// no limits. The run's own still owns those, and the journal.
class Subproblem final : private Dispatcher {
 public:
  // Fills in batch->values, by way of `outer`.
  using Answer = std::function<void(Batch* batch)>;

  // `objective` is never asked to evaluate. In the trace, the names of its
  // phases follow the prefix.
  Subproblem(const char* prefix, Evaluator* outer, const StepSetup& outer_setup,
             const Objective* objective, Domain domain, Answer answer);
  Subproblem(const Subproblem&) = delete;
  Subproblem& operator=(const Subproblem&) = delete;

  Evaluator* evaluator() { return &evaluator_; }
  const StepSetup& setup() const { return setup_; }

 private:
  void Run(Jobs* jobs) override;
  int concurrency() const override {
    return static_cast<int>(outer_->max_batch_size());
  }

  const char* prefix_;
  Evaluator* outer_;
  Domain domain_;
  Answer answer_;
  Shape shape_;
  StepSetup setup_;
  Evaluator evaluator_;
  Batch batch_;
};

// The options that a rule reads, for one that works on a subproblem.
Options InnerOptions(const Options& outer, Random* random);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_SUBPROBLEM_H_
