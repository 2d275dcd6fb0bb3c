#include "ozd_plugin/control/subproblem.h"

#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {

Subproblem::Subproblem(const char* prefix, Evaluator* outer,
                       const StepSetup& outer_setup, const Objective* objective,
                       Domain domain, Answer answer)
    : prefix_(prefix),
      outer_(outer),
      domain_(std::move(domain)),
      answer_(std::move(answer)),
      shape_(domain_, *objective, outer_setup.shape->linear_solver(),
             kInfinity),
      setup_{&shape_, outer_setup.trust_region, outer_setup.record,
             outer_setup.check_interruptions},
      evaluator_({&domain_,
                  objective,
                  this,
                  {},
                  {},
                  nullptr,
                  nullptr,
                  0,
                  outer->batch_size()}) {}

void Subproblem::Run(Jobs* jobs) {
  // The answers may all come from memory.
  setup_.check_interruptions();
  const Index size = domain_.num_parameters();
  batch_.points.resize(size, jobs->size());
  for (Index job = 0; job < jobs->size(); ++job) {
    batch_.points.col(job) = Vector::Map(jobs->point(job), size);
  }
  const std::string name = Concat(prefix_, evaluator_.trace().phase());
  const ScopedPhase phase(outer_, name);
  answer_(&batch_);
  for (Index job = 0; job < jobs->size(); ++job) {
    Vector::Map(jobs->values(job), batch_.values.rows()) =
        batch_.values.col(job);
    jobs->Finish(job, {});
  }
}

Options InnerOptions(const Options& outer, Random* random) {
  Options inner;
  inner.seed = (*random)();
  inner.scales = outer.scales;
  return inner;
}

}  // namespace ozd::internal
