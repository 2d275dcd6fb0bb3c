#include <algorithm>

#include "tests/benchmarks/quality/case.h"
#include "tests/benchmarks/quality/solvers.h"

namespace ozd::benchmark {
namespace {

// A bound stands this share of the way from the start to the free solution.
constexpr double kCut = 0.7;

// The budget, in simplex gradients, of the runs that find the lowest costs.
constexpr int kReferenceBudget = 1000;

// The lowest point that several solvers, O-ZD among them, find with ample time.
Vector Reference(const Case& problem) {
  Vector best = problem.start;
  for (const char* name :
       {"ceres_central", "bobyqa", "subplex", "ozd_residual"}) {
    const Vector x = Run(SolverNamed(name), problem, {kReferenceBudget}).x;
    best = problem.TrueCost(x) < problem.TrueCost(best) ? x : best;
  }
  return best;
}

}  // namespace

std::vector<Case> BoundedCases(const std::vector<Case>& cases) {
  std::vector<Case> bounded;
  for (Case problem : cases) {
    if (problem.kind != Kind::SMOOTH) {
      continue;
    }
    const Vector solution =
        Run(SolverNamed("ceres_central"), problem, {kReferenceBudget}).x;
    problem.lower.setConstant(solution.size(), -kInfinity);
    problem.upper.setConstant(solution.size(), kInfinity);
    for (Index j = 0; j < solution.size(); j += 2) {
      const double way = solution[j] - problem.start[j];
      if (std::abs(way) > 1e-6) {
        problem.lower[j] = problem.start[j] + std::min(-way, kCut * way);
        problem.upper[j] = problem.start[j] + std::max(-way, kCut * way);
      }
    }
    const Vector best = Reference(problem);
    const auto gaps =
        (best - problem.lower).cwiseMin(problem.upper - best).array();
    if ((gaps < 1e-6 * best.array().abs().max(1.0)).any()) {
      problem.lowest = problem.TrueCost(best);
      bounded.push_back(problem);
    }
  }
  return bounded;
}

}  // namespace ozd::benchmark
