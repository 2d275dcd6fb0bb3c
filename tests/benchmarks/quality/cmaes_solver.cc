#include <pagmo/algorithms/cmaes.hpp>
#include <pagmo/population.hpp>
#include <pagmo/problem.hpp>

#include "tests/benchmarks/quality/solvers.h"

namespace ozd::benchmark {
namespace {

// The first step size, in scales.
constexpr double kSigma = 0.3;

// In variables that are 0 at the start and 1 a scale away. pagmo's box only
// sets the first covariance. Outside the case's own bounds a point is clamped,
// and pays for the distance.
struct ScaledProblem {
  pagmo::vector_double fitness(const pagmo::vector_double& z) const {
    const Case& problem = oracle->problem();
    const Vector free = problem.start + scales.cwiseProduct(Vector::Map(
                                            z.data(), scales.size()));
    const Vector x = problem.lower.size() > 0
                         ? free.cwiseMax(problem.lower).cwiseMin(problem.upper)
                         : free;
    const double cost = oracle->Scalar(x.data());
    const double excess = (free - x).cwiseQuotient(scales).squaredNorm();
    return {std::isfinite(cost) ? cost + std::abs(cost) * excess : 1e300};
  }

  std::pair<pagmo::vector_double, pagmo::vector_double> get_bounds() const {
    return {pagmo::vector_double(scales.size(), -0.5),
            pagmo::vector_double(scales.size(), 0.5)};
  }

  Oracle* oracle = nullptr;
  Vector scales = Vector::Ones(1);
};

Outcome Solve(Oracle* oracle) {
  const ScaledProblem problem{oracle, PeerScales(oracle->problem())};
  const int size = 4 + static_cast<int>(3.0 * std::log(oracle->size()));
  const auto seed = static_cast<unsigned>(oracle->protocol().seed);
  pagmo::population population(pagmo::problem(problem), 0, seed);
  const pagmo::vector_double origin(oracle->size(), 0.0);
  const pagmo::vector_double fitness = problem.fitness(origin);
  for (int i = 0; i < size; ++i) {
    population.push_back(origin, fitness);
  }
  const unsigned generations = oracle->max_evaluations() / size + 1;
  pagmo::cmaes(generations, -1, -1, -1, -1, kSigma, 0.0, 0.0, false, false,
               seed)
      .evolve(population);
  return {oracle->best_seen()};
}

}  // namespace

Solver CmaesSolver() {
  return {"cma_es", Solver::Interface::SCALAR, Solver::Bounds::TAKEN, Solve};
}

}  // namespace ozd::benchmark
