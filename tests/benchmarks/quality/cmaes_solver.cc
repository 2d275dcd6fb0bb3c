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

int FirstPopulation(const Oracle& oracle) {
  return 4 + static_cast<int>(3.0 * std::log(oracle.size()));
}

// Runs from a point until the budget is spent, by the usual rules for a
// restart, or by those with pagmo's default tolerances.
enum class Ending { AT_THE_BUDGET, WHEN_STALLED, BY_DEFAULT };

void Evolve(Oracle* oracle, const Vector& from, int size, Ending ending,
            unsigned seed) {
  const ScaledProblem problem{oracle, PeerScales(oracle->problem())};
  pagmo::population population(pagmo::problem(problem), 0, seed);
  const Vector z =
      (from - oracle->problem().start).cwiseQuotient(problem.scales);
  const pagmo::vector_double origin(z.begin(), z.end());
  const double cost = problem.fitness(origin)[0];
  // pagmo would take equal costs for a stall.
  for (int i = 0; i < size; ++i) {
    population.push_back(origin, {cost + i * std::max(std::abs(cost), 1.0)});
  }
  const int left =
      (oracle->max_evaluations() - oracle->num_evaluations()) / size + 1;
  const int patience =
      100 + static_cast<int>(150.0 * std::pow(oracle->size() + 3, 2) /
                             std::sqrt(size));
  const bool stalls = ending != Ending::AT_THE_BUDGET;
  const double tolerance = ending == Ending::BY_DEFAULT ? 1e-6
                           : stalls                     ? 1e-11
                                                        : 0.0;
  pagmo::cmaes(stalls ? std::min(left, patience) : left, -1, -1, -1, -1, kSigma,
               tolerance, tolerance, false, false, seed)
      .evolve(population);
}

Outcome SolveOnce(Oracle* oracle) {
  Evolve(oracle, oracle->problem().start, FirstPopulation(*oracle),
         oracle->protocol().stopping == Protocol::Stopping::BUDGET_ONLY
             ? Ending::AT_THE_BUDGET
             : Ending::BY_DEFAULT,
         static_cast<unsigned>(oracle->protocol().seed));
  return {oracle->best_seen(), !oracle->is_spent()};
}

// Each restart doubles the population.
Outcome SolveWithRestarts(Oracle* oracle) {
  internal::Random random(oracle->protocol().seed);
  Vector from = oracle->problem().start;
  for (int size = FirstPopulation(*oracle); !oracle->is_spent(); size *= 2) {
    Evolve(oracle, from, size, Ending::WHEN_STALLED,
           static_cast<unsigned>(random()));
    from = RestartPoint(oracle->problem(), &random);
  }
  return {oracle->best_seen()};
}

}  // namespace

std::vector<Solver> CmaesSolvers() {
  return {
      {"cma_es", Solver::Interface::SCALAR, Solver::Bounds::TAKEN, SolveOnce},
      {"cma_es_restarts", Solver::Interface::SCALAR, Solver::Bounds::TAKEN,
       SolveWithRestarts}};
}

}  // namespace ozd::benchmark
