#include "tests/benchmarks/quality/solvers.h"

#include <stdexcept>

namespace ozd::benchmark {

bool Solver::Accepts(const Case& problem) const {
  return (interface == Interface::SCALAR || !problem.is_scalar) &&
         (bounds == Bounds::TAKEN || problem.lower.size() == 0);
}

std::vector<Solver> AllSolvers() {
  std::vector<Solver> solvers = CeresSolvers();
  for (const Solver& solver : NloptSolvers()) {
    solvers.push_back(solver);
  }
  solvers.push_back(CmaesSolver());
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

}  // namespace ozd::benchmark
