#include "tests/benchmarks/quality/solvers.h"

#include <stdexcept>

namespace ozd::benchmark {

bool Solver::Accepts(const Case& problem) const {
  return (interface == Interface::SCALAR || !problem.is_scalar) &&
         (bounds == Bounds::TAKEN || problem.lower.size() == 0);
}

std::vector<Solver> AllSolvers() {
  std::vector<Solver> solvers = CeresSolvers();
  for (const std::vector<Solver>& more : {NloptSolvers(), CmaesSolvers()}) {
    solvers.insert(solvers.end(), more.begin(), more.end());
  }
  return solvers;
}

Solver SolverNamed(const std::string& name) {
  std::string names;
  for (const Solver& solver : AllSolvers()) {
    if (solver.name == name) {
      return solver;
    }
    names += " " + solver.name;
  }
  throw std::invalid_argument("There is no solver \"" + name +
                              "\". There are:" + names);
}

Outcome Run(const Solver& solver, const Case& problem,
            const Protocol& protocol) {
  Oracle oracle(problem, protocol);
  Outcome outcome = solver.solve(&oracle);
  outcome.num_evaluations = oracle.num_evaluations();
  outcome.num_out_of_bounds = oracle.num_out_of_bounds();
  return outcome;
}

Vector PeerScales(const Case& problem) {
  if (problem.peer_scales.size() > 0) {
    return problem.peer_scales;
  }
  return (problem.start.array() == 0.0).select(1.0, problem.start.cwiseAbs());
}

Vector RestartPoint(const Case& problem, internal::Random* random) {
  const Vector shares = random->UniformVector(problem.start.size());
  Vector x = problem.start.array() +
             PeerScales(problem).array() * (2.0 * shares.array() - 1.0);
  if (problem.lower.size() == 0) {
    return x;
  }
  const Eigen::ArrayXd widths = problem.upper - problem.lower;
  return widths.isFinite().select(
      problem.lower.array() + widths * shares.array(),
      x.cwiseMax(problem.lower).cwiseMin(problem.upper));
}

}  // namespace ozd::benchmark
