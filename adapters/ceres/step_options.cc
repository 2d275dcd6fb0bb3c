#include "adapters/ceres/step_options.h"

#include <algorithm>
#include <map>
#include <vector>

#include "ceres/ordered_groups.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// A line search's user chose no linear solver, and Ceres checked none.
bool HasSteps(const ceres::Solver::Options& options) {
  return options.minimizer_type == ceres::TRUST_REGION;
}

bool IsSchur(const ceres::Solver::Options& options) {
  return HasSteps(options) && ceres::IsSchurType(options.linear_solver_type);
}

bool IsIterative(const ceres::Solver::Options& options) {
  return HasSteps(options) &&
         (options.linear_solver_type == ceres::ITERATIVE_SCHUR ||
          options.linear_solver_type == ceres::CGNR);
}

// The variable blocks of each group of the ordering. Group -1 is those left
// out.
std::map<int, std::vector<int>> Groups(const ceres::Solver::Options& options,
                                       const ProblemLayout& layout) {
  std::map<int, std::vector<int>> groups;
  for (size_t b = 0;
       options.linear_solver_ordering && b < layout.user_blocks.size(); ++b) {
    groups[options.linear_solver_ordering->GroupId(layout.user_blocks[b])]
        .push_back(static_cast<int>(b));
  }
  return groups;
}

}  // namespace

TrustRegionOptions TrustRegionOf(const ceres::Solver::Options& options) {
  using Options = TrustRegionOptions;
  if (!HasSteps(options)) {
    return {};
  }
  return {options.trust_region_strategy_type == ceres::DOGLEG
              ? Options::Strategy::DOGLEG
              : Options::Strategy::LEVENBERG_MARQUARDT,
          options.jacobi_scaling ? Options::Scaling::JACOBI
                                 : Options::Scaling::NONE,
          options.initial_trust_region_radius,
          options.max_trust_region_radius,
          options.min_trust_region_radius,
          options.min_relative_decrease,
          options.min_lm_diagonal,
          options.max_lm_diagonal,
          options.use_nonmonotonic_steps
              ? options.max_consecutive_nonmonotonic_steps
              : 0};
}

LinearSolverOptions LinearSolverOf(const ceres::Solver::Options& options,
                                   const ProblemLayout& layout) {
  LinearSolverOptions result;
  if (IsIterative(options)) {
    result.kind = LinearSolverOptions::Kind::CONJUGATE_GRADIENTS;
    if (options.preconditioner_type == ceres::JACOBI) {
      result.preconditioner = LinearSolverOptions::Preconditioner::JACOBI;
    }
    result.max_num_iterations = std::max(options.max_linear_solver_iterations,
                                         result.max_num_iterations);
  }
  // A first group of constant blocks alone says nothing of the others.
  if (IsSchur(options) && options.linear_solver_ordering) {
    const auto groups = Groups(options, layout);
    if (groups.size() > 1 &&
        groups.begin()->first ==
            options.linear_solver_ordering->MinNonZeroGroup()) {
      result.first_blocks = groups.begin()->second;
    }
  }
  return result;
}

std::optional<std::string> CheckOrdering(const ceres::Solver::Options& options,
                                         const ProblemLayout& layout) {
  const bool is_used = IsSchur(options) || (HasSteps(options) &&
                                            options.linear_solver_type ==
                                                ceres::SPARSE_NORMAL_CHOLESKY &&
                                            !options.dynamic_sparsity);
  const auto groups =
      is_used ? Groups(options, layout) : std::map<int, std::vector<int>>();
  if (groups.count(-1) == 0) {
    return std::nullopt;
  }
  return Violation(
      "linear_solver_ordering",
      Concat("an ordering without ", groups.at(-1).size(), " of the ",
             layout.user_blocks.size(), " variable blocks"),
      "it must hold them all");
}

void DescribeLinearSolver(const ceres::Solver::Options& options,
                          const ProblemLayout& layout,
                          const LinearSolverRecord& record,
                          ceres::Solver::Summary* summary) {
  summary->linear_solver_type_used =
      IsSchur(options) && record.eliminates ? options.linear_solver_type
      : IsIterative(options)                ? ceres::CGNR
                                            : ceres::SPARSE_NORMAL_CHOLESKY;
  if (IsIterative(options)) {
    summary->preconditioner_type_used =
        record.eliminates && options.preconditioner_type != ceres::JACOBI
            ? ceres::SCHUR_JACOBI
            : ceres::JACOBI;
  }
  if (options.linear_solver_ordering) {
    for (const auto& [group, blocks] :
         options.linear_solver_ordering->group_to_elements()) {
      summary->linear_solver_ordering_given.push_back(
          static_cast<int>(blocks.size()));
    }
  }
  for (const auto& [group, blocks] : Groups(options, layout)) {
    summary->linear_solver_ordering_used.push_back(
        static_cast<int>(blocks.size()));
  }
}

}  // namespace ozd::internal
