#ifndef OZD_SOLVE_H_
#define OZD_SOLVE_H_

#include <utility>

#include "ceres/gradient_problem.h"
#include "ceres/gradient_problem_solver.h"
#include "ceres/problem.h"
#include "ceres/solver.h"
#include "ozd/options.h"
#include "ozd/summary.h"

namespace ozd {

// Take the place of ceres::Solve, and ask a cost for a derivative only under
// Derivatives::CHECKED. docs/swapping.md lists the differences. Write
// ozd::Solve in full: a bare Solve finds Ceres's through its arguments.
Summary Solve(const ceres::Solver::Options& ceres_options,
              ceres::Problem* problem, ceres::Solver::Summary* ceres_summary,
              const Options& options = {});

Summary Solve(const ceres::GradientProblemSolver::Options& ceres_options,
              const ceres::GradientProblem& problem, double* parameters,
              ceres::GradientProblemSolver::Summary* ceres_summary,
              const Options& options = {});

// For code that holds a ceres::Solver.
class Solver : public ceres::Solver {
 public:
  Solver() = default;
  explicit Solver(ozd::Options options) : options_(std::move(options)) {}

  void Solve(const ceres::Solver::Options& ceres_options,
             ceres::Problem* problem,
             ceres::Solver::Summary* ceres_summary) override {
    summary_ = ozd::Solve(ceres_options, problem, ceres_summary, options_);
  }

  // Of the latest Solve.
  const ozd::Summary& summary() const { return summary_; }

 private:
  ozd::Options options_;
  ozd::Summary summary_;
};

// For code that holds a ceres::GradientProblemSolver.
class GradientProblemSolver : public ceres::GradientProblemSolver {
 public:
  GradientProblemSolver() = default;
  explicit GradientProblemSolver(ozd::Options options)
      : options_(std::move(options)) {}

  void Solve(const ceres::GradientProblemSolver::Options& ceres_options,
             const ceres::GradientProblem& problem, double* parameters,
             ceres::GradientProblemSolver::Summary* ceres_summary) override {
    summary_ =
        ozd::Solve(ceres_options, problem, parameters, ceres_summary, options_);
  }

  // Of the latest Solve.
  const ozd::Summary& summary() const { return summary_; }

 private:
  ozd::Options options_;
  ozd::Summary summary_;
};

}  // namespace ozd

#endif  // OZD_SOLVE_H_
