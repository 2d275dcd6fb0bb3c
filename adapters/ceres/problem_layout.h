#ifndef OZD_ADAPTERS_CERES_PROBLEM_LAYOUT_H_
#define OZD_ADAPTERS_CERES_PROBLEM_LAYOUT_H_

#include <optional>
#include <string>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/loss_function.h"
#include "ceres/manifold.h"
#include "ceres/problem.h"
#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/sparse/sparsity.h"

namespace ozd::internal {

// A ceres::Problem, read once into arrays so that a probe looks nothing up.
//
// The variable blocks stand in the order in which residual blocks first use
// them. Ceres lists them by address, which would tie a run to the heap's
// layout.
struct ProblemLayout {
  // A parameter block as a cost function is given it.
  struct Argument {
    static constexpr int kConstant = -1;

    const double* user_values;
    int offset;  // Into a point, or kConstant.
  };

  struct Term {
    const ceres::CostFunction* cost;
    const ceres::LossFunction* loss;
    int first_argument;
    int num_residuals;
    int first_residual;
    int index;  // Among the problem's residual blocks.
  };

  explicit ProblemLayout(const ceres::Problem& problem);

  void WriteToUser(const double* x) const;

  std::vector<double*> user_blocks;  // One for each of the domain's blocks.
  Domain domain;
  Vector start;
  std::vector<Argument> arguments;
  std::vector<Term> terms;        // One for each of the sparsity's terms.
  std::vector<Term> fixed_terms;  // Those with constant blocks only.
  Sparsity sparsity;              // Not yet colored.
};

// The first value or bound in the problem that rules out solving it, if any.
std::optional<std::string> CheckProblem(const ceres::Problem& problem);

// A flat chart for no manifold.
Chart ChartOf(const ceres::Manifold* manifold);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_PROBLEM_LAYOUT_H_
