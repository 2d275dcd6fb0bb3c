#include "adapters/ceres/step_options.h"

#include <algorithm>
#include <limits>

namespace ozd::internal {
namespace {

// A dense solver is replaced once its matrix would be this many times the size
// of the sparse Jacobian.
constexpr double kMaxDenseExcess = 10.0;

// What Ceres keeps for each residual block and each cell, beside the numbers.
constexpr double kBytesPerTerm = 400.0;
constexpr double kBytesPerCell = 100.0;

// The columns that are left after eliminating the largest color, which is an
// independent set such as a Schur solver would choose.
double ReducedSize(const ProblemLayout& layout) {
  Index eliminated = 0;
  for (const Sparsity::Color& color : layout.sparsity.colors()) {
    Index size = 0;
    for (const int block : color.blocks) {
      size += layout.domain.blocks()[block].num_coordinates;
    }
    eliminated = std::max(eliminated, size);
  }
  return static_cast<double>(layout.domain.dimension() - eliminated);
}

double DenseEntries(ceres::LinearSolverType type, const ProblemLayout& layout) {
  const double n = layout.domain.dimension();
  if (type == ceres::DENSE_QR || type == ceres::DENSE_NORMAL_CHOLESKY) {
    return (layout.sparsity.num_values() + n) * n;
  }
  return type == ceres::DENSE_SCHUR ? std::pow(ReducedSize(layout), 2) : 0.0;
}

}  // namespace

ceres::Solver::Options StepOptions(const ceres::Solver::Options& user,
                                   const ProblemLayout& layout) {
  // A line search's user chose no linear solver, and Ceres checked none.
  ceres::Solver::Options options = user.minimizer_type == ceres::TRUST_REGION
                                       ? user
                                       : ceres::Solver::Options();
  options.max_num_iterations = std::numeric_limits<int>::max();
  options.max_solver_time_in_seconds = std::numeric_limits<double>::max();
  options.function_tolerance = options.gradient_tolerance =
      options.parameter_tolerance = 0.0;
  options.logging_type = ceres::SILENT;
  options.callbacks.clear();
  options.update_state_every_iteration = false;
  options.check_gradients = false;
  options.use_inner_iterations = false;
  options.inner_iteration_ordering.reset();
  options.trust_region_minimizer_iterations_to_dump.clear();
  // Ceres's threads add up in no fixed order, which would change the bits.
  options.num_threads = 1;
  if (options.preconditioner_type == ceres::SUBSET) {
    options.preconditioner_type = ceres::JACOBI;
    options.residual_blocks_for_subset_preconditioner.clear();
  }

  if (DenseEntries(options.linear_solver_type, layout) >
      kMaxDenseExcess * static_cast<double>(layout.sparsity.num_nonzeros())) {
    options.linear_solver_type =
        options.linear_solver_type == ceres::DENSE_SCHUR
            ? ceres::SPARSE_SCHUR
            : ceres::SPARSE_NORMAL_CHOLESKY;
    if (options.sparse_linear_algebra_library_type == ceres::NO_SPARSE) {
      options.sparse_linear_algebra_library_type =
          ceres::Solver::Options().sparse_linear_algebra_library_type;
    }
  }
  return options;
}

double StepBytes(const ceres::Solver::Options& options,
                 const ProblemLayout& layout) {
  const Sparsity& sparsity = layout.sparsity;
  double entries = 2.0 * static_cast<double>(sparsity.num_nonzeros()) +
                   2.0 * DenseEntries(options.linear_solver_type, layout);
  if (options.linear_solver_type != ceres::CGNR) {
    // The widest term fills a dense square of the normal equations.
    double widest = 0.0;
    for (const Sparsity::Term& term : sparsity.terms()) {
      double width = 0.0;
      for (int k = 0; k < term.num_cells; ++k) {
        width +=
            layout.domain.blocks()[sparsity.cells()[term.first_cell + k].block]
                .num_coordinates;
      }
      widest = std::max(widest, width);
    }
    entries += 2.0 * widest * widest;
  }
  return sizeof(double) * entries +
         kBytesPerTerm * static_cast<double>(sparsity.terms().size()) +
         kBytesPerCell * static_cast<double>(sparsity.cells().size());
}

}  // namespace ozd::internal
