#include "ozd/solve.h"

#include <optional>

#include "adapters/ceres/solve_gradient_problem.h"
#include "adapters/ceres/solve_problem.h"
#include "adapters/derivatives/checked_solve.h"

namespace ozd {

Summary Solve(const ceres::Solver::Options& ceres_options,
              ceres::Problem* problem, ceres::Solver::Summary* ceres_summary,
              const Options& options) {
  std::optional<ceres::Solver::Summary> unwanted;
  ceres_summary =
      ceres_summary != nullptr ? ceres_summary : &unwanted.emplace();
  return options.derivatives == Derivatives::CHECKED
             ? internal::SolveChecked(ceres_options, problem, ceres_summary,
                                      options)
             : internal::SolveProblem(ceres_options, problem, ceres_summary,
                                      options, internal::RunTaskOnThreads);
}

Summary Solve(const ceres::GradientProblemSolver::Options& ceres_options,
              const ceres::GradientProblem& problem, double* parameters,
              ceres::GradientProblemSolver::Summary* ceres_summary,
              const Options& options) {
  ceres::GradientProblemSolver::Summary unwanted;
  ceres_summary = ceres_summary != nullptr ? ceres_summary : &unwanted;
  return options.derivatives == Derivatives::CHECKED
             ? internal::SolveChecked(ceres_options, problem, parameters,
                                      ceres_summary, options)
             : internal::SolveGradientProblem(
                   ceres_options, problem, parameters, ceres_summary, options,
                   internal::RunTaskOnThreads);
}

}  // namespace ozd
