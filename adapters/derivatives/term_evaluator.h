#ifndef OZD_ADAPTERS_DERIVATIVES_TERM_EVALUATOR_H_
#define OZD_ADAPTERS_DERIVATIVES_TERM_EVALUATOR_H_

#include <atomic>
#include <cstdint>
#include <exception>
#include <mutex>
#include <vector>

#include "adapters/ceres/problem_layout.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/workers.h"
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

  // At a probe, code that throws twice in a row has no values there, as with a
  // look-up beyond its table. Any other exception but EvaluationError goes on
  // to the caller.
  enum class At { USERS_POINT, PROBE };

  TermEvaluator(const ProblemLayout* layout, int num_threads,
                const Limits& limits);

  const ProblemLayout& layout() const { return *layout_; }
  Limits& limits() { return limits_; }

  // Both write only the entries of these terms, with NaN for one that failed.
  void Evaluate(At at, const Vector& x, const TermList& terms, Vector* values);
  void Differentiate(At at, const Vector& x, const TermList& terms,
                     Linearization* result);

  // Column k of a cell, with the slope of the manifold's Plus in place of its
  // PlusJacobian.
  Vector ColumnThroughPlus(const Vector& x, const Sparsity::Cell& cell, int k);

  // Evaluates every term at the user's parameters, within their bounds, so that
  // what the terms keep is not from a probe. No limit stops it.
  void MakeLastPass();

  // As passes over all the terms, rounded up. Each call of an
  // EvaluationCallback is a whole one.
  std::int64_t num_evaluations() const;

 private:
  struct Request {
    At at;
    const Vector& x;
    Vector* values;
    Linearization* linearization;  // May be null.
  };

  struct Scratch {
    std::vector<const double*> arguments;
    std::vector<double*> jacobians;
    std::vector<double> entries;
  };

  struct Thrown {
    TermList terms;
    std::exception_ptr exception;
  };

  void Run(const Request& request, const TermList& terms);
  std::int64_t CallsOf(const TermList& terms) const;
  void Spend(const TermList& terms, At at);
  Thrown Try(const Request& request, const TermList& terms);
  void Prepare(const Vector& x, bool evaluate_jacobians) const;
  bool Call(const Vector& x, int t, double* values, bool evaluate_jacobians,
            Scratch* scratch) const;
  void Fail(const Request& request, int t) const;
  void FindPlusJacobians(const Vector& x, const TermList& terms);
  void Lift(const Vector& x, int t, const Scratch& scratch,
            Linearization* result) const;

  const ProblemLayout* layout_;
  Limits limits_;
  Workers threads_;
  std::mutex mutex_;
  std::int64_t num_calls_ = 0;

  // By block, for those with a manifold: its PlusJacobian, and the count of
  // calls at which that was found.
  std::vector<RowMajorMatrix> plus_jacobians_;
  std::vector<std::int64_t> found_at_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_TERM_EVALUATOR_H_
