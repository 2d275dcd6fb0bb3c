// ceres::Solve, as libozd_preload.so defines it ahead of the shared Ceres.

#include "adapters/swap/swapped_solve.h"

namespace ceres {

void Solve(const Solver::Options& options, Problem* problem,
           Solver::Summary* summary) {
  ozd::internal::SwappedSolve(options, problem, summary);
}

void Solve(const GradientProblemSolver::Options& options,
           const GradientProblem& problem, double* parameters,
           GradientProblemSolver::Summary* summary) {
  ozd::internal::SwappedSolve(options, problem, parameters, summary);
}

}  // namespace ceres
