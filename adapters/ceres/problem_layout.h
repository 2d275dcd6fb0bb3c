#ifndef OZD_ADAPTERS_CERES_PROBLEM_LAYOUT_H_
#define OZD_ADAPTERS_CERES_PROBLEM_LAYOUT_H_

#include <cstdint>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/evaluation_callback.h"
#include "ceres/loss_function.h"
#include "ceres/manifold.h"
#include "ceres/problem.h"
#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/sparsity.h"

namespace ozd::internal {

// A ceres::Problem, read once into arrays so that a probe looks nothing up.
//
// The variable blocks stand in the order in which residual blocks first use
// them. Ceres lists them by address, which would tie a run to the heap's
// layout. Constraints stand after the other terms. They and the norms are
// without their wrappers.
struct ProblemLayout {
  struct Term {
    // What the loss is given: twice the norm, or else the sum of squares.
    double LossArgument(const double* residuals) const {
      return norm ? 2.0 * NormOf(*norm, Vector::Map(residuals, num_residuals))
                  : std::inner_product(residuals, residuals + num_residuals,
                                       residuals, 0.0);
    }

    const ceres::CostFunction* cost;
    const ceres::LossFunction* loss;
    int first_argument;
    int num_arguments;
    int num_residuals;
    int first_residual;
    std::optional<Norm> norm;  // If the cost function came wrapped in one.
  };

  // For a GradientProblem in the guise of one term, its manifold is given
  // apart: a ceres::Problem would store its whole PlusJacobian.
  explicit ProblemLayout(const ceres::Problem& problem,
                         const ceres::Manifold* gradient_manifold = nullptr);

  Vector ReadFromUser() const;
  void WriteToUser(const double* x) const;

  // What a term's cost function is given at the point x.
  void PointTo(const Term& term, const double* x,
               const double** pointers) const {
    const int* const places = &arguments[term.first_argument];
    for (int k = 0; k < term.num_arguments; ++k) {
      pointers[k] = places[k] >= 0 ? x + places[k] : constants[~places[k]];
    }
  }

  // The calls of a term that count as one evaluation.
  std::int64_t CallsPerPass() const {
    return terms.empty() ? 1 : static_cast<std::int64_t>(terms.size());
  }

  // Rounded up.
  std::int64_t PassesOf(std::int64_t num_calls) const {
    return (num_calls + CallsPerPass() - 1) / CallsPerPass();
  }

  // Which of its term's arguments a cell of the sparsity is.
  int ArgumentOf(const Sparsity::Cell& cell) const;

  ceres::EvaluationCallback* callback;  // May be null.
  bool is_gradient_problem;
  std::vector<ceres::ResidualBlockId> ids;  // In the problem's order.

  // One of each for each of the domain's blocks.
  std::vector<double*> user_blocks;
  std::vector<const ceres::Manifold*> manifolds;
  Domain domain;
  Vector start;
  // For each block that a cost function is given: its offset in a point, or the
  // complement of its index among the constants.
  std::vector<int> arguments;
  std::vector<const double*> constants;
  int max_num_arguments = 0;
  std::vector<Term> terms;        // One for each of the sparsity's terms.
  std::vector<Term> fixed_terms;  // Those with constant blocks only.
  std::vector<int> term_indices;  // Among the problem's residual blocks.
  std::vector<int> fixed_term_indices;
  Sparsity sparsity;
  std::vector<Relation> constraints;  // One for each of the last values.
  std::vector<NormTerm> norms;
  size_t num_cost_terms = 0;
};

// The first option, limit, value or bound that rules out evaluating the
// problem, if any. The options' limits take the place of those in `rules`.
std::optional<std::string> CheckProblemAndOptions(const ceres::Problem* given,
                                                  const Options& options,
                                                  const StoppingRules& rules);

// The same for a free block with a granularity, where probes must be fine.
std::optional<std::string> CheckNoGrid(const ceres::Problem& problem,
                                       const Options& options);

// The same for a constraint.
std::optional<std::string> CheckConstraints(const ProblemLayout& layout);

// A flat chart for no manifold.
Chart ChartOf(const ceres::Manifold* manifold);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_PROBLEM_LAYOUT_H_
