#ifndef OZD_ADAPTERS_CERES_PROBLEM_OBJECTIVE_H_
#define OZD_ADAPTERS_CERES_PROBLEM_OBJECTIVE_H_

#include <optional>
#include <string>
#include <vector>

#include "adapters/ceres/problem_layout.h"
#include "ceres/evaluation_callback.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/workers.h"

namespace ozd::internal {

// How the work on a problem is spread. At most one of the two is above 1.
struct Parallelism {
  int num_points = 1;   // Evaluated at once.
  int num_threads = 1;  // Over the residual blocks of one point, as in Ceres.
};

// The residuals of a ceres::Problem, before any loss.
class ProblemObjective final : public Objective {
 public:
  ProblemObjective(const ProblemLayout* layout,
                   ceres::EvaluationCallback* callback,
                   Parallelism parallelism);

  // Finds the fixed cost. Returns why it could not, if so.
  std::optional<std::string> EvaluateFixedTerms();

  Kind kind() const override { return kind_; }
  int num_values() const override { return layout_->sparsity.num_values(); }
  std::string Evaluate(const double* x, double* values, int worker) override;
  double Cost(const double* values) const override;
  void LossSlopes(const double* values, double* slopes) const override;
  double fixed_cost() const override { return fixed_cost_; }
  std::uint64_t Fingerprint() const override;

 private:
  // A copy of the point, and every term's arguments as pointers into it.
  struct Workspace {
    Vector x;
    std::vector<const double*> arguments;
  };

  Workspace& WorkspaceAt(const double* x, int worker);

  const ProblemLayout* layout_;
  ceres::EvaluationCallback* callback_;
  Kind kind_ = Kind::SQUARES;
  double fixed_cost_ = 0.0;
  std::vector<Workspace> workspaces_;
  Workers threads_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_PROBLEM_OBJECTIVE_H_
