// Where the linker's --wrap sends calls of ceres::Solve. The build defines the
// two macros as the mangled names of its overloads.

#include "adapters/swap/swapped_solve.h"

namespace ozd::internal {

void WrappedSolve(
    const ceres::Solver::Options& options, ceres::Problem* problem,
    ceres::Solver::Summary* summary) asm("__wrap_" OZD_SOLVE_SYMBOL);

void WrappedSolve(const ceres::GradientProblemSolver::Options& options,
                  const ceres::GradientProblem& problem, double* parameters,
                  ceres::GradientProblemSolver::Summary*
                      summary) asm("__wrap_" OZD_GRADIENT_SOLVE_SYMBOL);

void WrappedSolve(const ceres::Solver::Options& options,
                  ceres::Problem* problem, ceres::Solver::Summary* summary) {
  SwappedSolve(options, problem, summary);
}

void WrappedSolve(const ceres::GradientProblemSolver::Options& options,
                  const ceres::GradientProblem& problem, double* parameters,
                  ceres::GradientProblemSolver::Summary* summary) {
  SwappedSolve(options, problem, parameters, summary);
}

}  // namespace ozd::internal
