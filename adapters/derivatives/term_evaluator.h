#ifndef OZD_ADAPTERS_DERIVATIVES_TERM_EVALUATOR_H_
#define OZD_ADAPTERS_DERIVATIVES_TERM_EVALUATOR_H_

#include <atomic>
#include <cstdint>
#include <vector>

#include "adapters/ceres/problem_objective.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

// The values of a problem's terms and the Jacobians that they give.
struct Linearization {
  explicit Linearization(const ProblemLayout& layout)
      : values(layout.sparsity.num_values()),
        errors(values.size()),
        jacobian(&layout.domain, &layout.sparsity) {}

  Vector values;
  Vector errors;  // What rounding in double precision would leave in them.
  BlockJacobian jacobian;  // NaN where a term failed to give it.
};

// The check's one gateway to the user's code. Any call throws Stop if a limit
// would be passed.
class TermEvaluator {
 public:
  struct Limits {
    StoppingRules rules;
    Stopwatch clock;
    const std::atomic<bool>* stop_requested = nullptr;
  };

  TermEvaluator(const ProblemLayout* layout,
                ceres::EvaluationCallback* callback, int num_threads,
                const Limits& limits);

  const ProblemLayout& layout() const { return *layout_; }
  const Objective& objective() const { return objective_; }
  ceres::EvaluationCallback* callback() const { return callback_; }

  // Both write only the entries of these terms, with NaN for one that failed.
  void Evaluate(const Vector& x, const TermList& terms, Vector* values);
  void Differentiate(const Vector& x, const TermList& terms,
                     Linearization* result);

  // As passes over all the terms, rounded up.
  std::int64_t num_evaluations() const;

  void set_budget(std::int64_t budget) {
    limits_.rules.evaluations.value = budget;
  }

 private:
  bool IsOnManifolds(const Vector& x, const TermList& terms) const;
  void Spend(const TermList& terms);
  void FindPlusJacobians(const Vector& x, const TermList& terms);
  void DifferentiateRange(const Vector& x, const int* first, const int* last,
                          Linearization* result) const;

  const ProblemLayout* layout_;
  ceres::EvaluationCallback* callback_;
  ProblemObjective objective_;
  Limits limits_;
  std::int64_t num_calls_ = 0;

  // By block, for those with a manifold: its PlusJacobian, and the count of
  // calls at which that was found.
  std::vector<RowMajorMatrix> plus_jacobians_;
  std::vector<std::int64_t> found_at_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_TERM_EVALUATOR_H_
