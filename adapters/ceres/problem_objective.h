#ifndef OZD_ADAPTERS_CERES_PROBLEM_OBJECTIVE_H_
#define OZD_ADAPTERS_CERES_PROBLEM_OBJECTIVE_H_

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "adapters/ceres/problem_layout.h"
#include "ceres/evaluation_callback.h"
#include "ozd/options.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/workers.h"

namespace ozd::internal {

// How the work on a problem is spread. At most one of the two is above 1.
struct Parallelism {
  int num_points = 1;   // Evaluated at once.
  int num_threads = 1;  // Over the residual blocks of one point, as in Ceres.
};

// `num_threads` is the one in Ceres's options.
Parallelism ChooseParallelism(int num_threads, const Options& options,
                              const ceres::EvaluationCallback* callback);

// The residuals of a ceres::Problem, before any loss.
class ProblemObjective final : public Objective {
 public:
  ProblemObjective(const ProblemLayout* layout, Parallelism parallelism);

  // Finds the fixed cost. Returns why it could not, if so.
  std::optional<std::string> EvaluateFixedTerms();

  Kind kind() const override { return kind_; }
  int num_values() const override { return layout_->sparsity.num_values(); }
  Remark Evaluate(const double* x, double* values, int worker) override;
  const Sparsity* sparsity() const override { return &layout_->sparsity; }
  Remark EvaluateTerms(const double* x, const TermList& terms, double* values,
                       int worker) override;
  std::vector<Remark> EvaluateTogether(
      const std::vector<const double*>& points, const TermList& terms,
      const std::vector<double*>& values) override;
  double Cost(const double* values) const override;
  double TermCost(int term, const double* values) const override;
  std::string NameOf(int parameter) const override;
  std::string NameOfConstraint(int constraint) const override;
  std::string DescribeRough(const Vector& marks) const override;
  void LossSlopes(const double* values, double* slopes) const override;
  double fixed_cost() const override { return fixed_cost_; }
  std::uint64_t Fingerprint() const override;

 private:
  // A point, and where its values go.
  struct Target {
    const double* x;
    double* values;
    Index first_failure;  // In the list of terms; its size if there is none.
    Remark thrown = {};   // What that term threw, if anything.
  };

  void EvaluateRange(const TermList& terms, Index begin, Index end,
                     Target* target) const;
  void Spread(const TermList& terms, Target* targets, Index num_targets);
  Remark Reason(const TermList& terms, const Target& target) const;

  const ProblemLayout* layout_;
  Kind kind_ = Kind::SQUARES;
  double fixed_cost_ = 0.0;
  TermList all_terms_;
  Workers threads_;
  mutable std::mutex failure_mutex_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_PROBLEM_OBJECTIVE_H_
