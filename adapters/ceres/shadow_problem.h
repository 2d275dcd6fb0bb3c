#ifndef OZD_ADAPTERS_CERES_SHADOW_PROBLEM_H_
#define OZD_ADAPTERS_CERES_SHADOW_PROBLEM_H_

#include <memory>
#include <vector>

#include "adapters/ceres/problem_layout.h"
#include "ceres/evaluation_callback.h"
#include "ceres/ordered_groups.h"
#include "ozd_plugin/sparse/block_jacobian.h"

namespace ozd::internal {

// What a shadow problem's cost functions hand to Ceres.
struct ShadowValues {
  Vector x;  // Ceres writes here the point that it wants evaluated.
  const Sample* sample = nullptr;  // Null reads as a failed evaluation.
  const BlockJacobian* jacobian = nullptr;
  Vector free;  // 0 for the coordinates that a bound holds, 1 for the rest.
};

// A ceres::Problem with the structure and losses of the user's, whose cost
// functions only copy what O-ZD has evaluated. It lets Ceres's sparse linear
// solvers work on O-ZD's Jacobians, and never reaches the user's cost
// functions.
class ShadowProblem {
 public:
  // `callback` is to bring `values` up to date with values->x.
  ShadowProblem(const ProblemLayout* layout, ShadowValues* values,
                ceres::EvaluationCallback* callback);
  ~ShadowProblem();

  ceres::Problem* problem() { return problem_.get(); }

  // The user's ordering, over this problem's blocks.
  std::shared_ptr<ceres::ParameterBlockOrdering> Translate(
      const ceres::ParameterBlockOrdering& ordering) const;

 private:
  class Cost;
  class Manifold;

  const ProblemLayout* layout_;
  ShadowValues* values_;
  std::vector<std::unique_ptr<Cost>> costs_;
  std::vector<std::unique_ptr<Manifold>> manifolds_;
  std::unique_ptr<ceres::Problem> problem_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_SHADOW_PROBLEM_H_
