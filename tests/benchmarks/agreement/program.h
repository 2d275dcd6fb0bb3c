#ifndef OZD_TESTS_BENCHMARKS_AGREEMENT_PROGRAM_H_
#define OZD_TESTS_BENCHMARKS_AGREEMENT_PROGRAM_H_

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/crs_matrix.h"
#include "ceres/problem.h"
#include "ozd/options.h"
#include "tests/benchmarks/agreement/instance.h"

namespace ozd::benchmark {

// Points are in the solvers' units.
struct Outcome {
  ceres::TerminationType verdict = ceres::FAILURE;
  int num_iterations = 0;
  Vector x;
  double cost = 0.0;  // Evaluated at x, whatever the summary says.

  // The range of each parameter over the start and all evaluations.
  Vector lowest;
  Vector highest;
};

// An instance as a ceres::Problem with parameters of its own.
class Program {
 public:
  using Cost = std::unique_ptr<ceres::CostFunction>;

  // What to make of a term's cost function, which has automatic derivatives.
  using Wrapper = std::function<Cost(int term, Cost cost)>;

  Program(const Instance& instance, const Vector& start,
          const Wrapper& wrap = {});

  ceres::Problem* problem() { return &problem_; }

  // By ozd under these options, or by Ceres.
  Outcome SolveAsWritten(const std::optional<Options>& own);

  // By Ceres, to tight tolerances.
  Outcome Refine();

  // Its columns are the tangent coordinates of all blocks, in order.
  ceres::CRSMatrix Jacobian();

 private:
  double* ValuesOf(const Block& block) { return &outcome_.x[block.offset]; }
  void AddBlock(const Block& block);
  Cost CostOf(const Term& term);
  Outcome Solve(const std::optional<Options>& own,
                const ceres::Solver::Options& options);
  Outcome SolveTotalCost(const std::optional<Options>& own);
  Outcome Finish(ceres::TerminationType verdict,
                 const std::vector<ceres::IterationSummary>& iterations);

  const Instance& instance_;
  Outcome outcome_;
  ceres::Problem problem_;
};

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_AGREEMENT_PROGRAM_H_
