// The two solvers of a shared library that is named as another version of
// Ceres.

#include "ceres/gradient_problem_solver.h"
#include "ceres/solver.h"

namespace ceres {

void Solve(const Solver::Options& /*options*/, Problem* /*problem*/,
           Solver::Summary* summary) {
  summary->message = "The other Ceres was called.";
}

void Solve(const GradientProblemSolver::Options& /*options*/,
           const GradientProblem& /*problem*/, double* parameters,
           GradientProblemSolver::Summary* /*summary*/) {
  parameters[0] = 3.0;
}

}  // namespace ceres
