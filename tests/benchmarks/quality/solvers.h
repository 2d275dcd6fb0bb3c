#ifndef OZD_TESTS_BENCHMARKS_QUALITY_SOLVERS_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_SOLVERS_H_

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "tests/benchmarks/quality/oracle.h"

namespace ozd::benchmark {

struct Outcome {
  Vector x;  // What O-ZD returned, or the best point that a peer saw.
  bool converged = false;
  int num_evaluations = 0;
  int num_out_of_bounds = 0;
  std::map<std::string, std::int64_t> evaluations_by_phase = {};
};

struct Solver {
  enum class Interface { RESIDUAL, SCALAR };
  enum class Bounds { TAKEN, NOT_TAKEN };

  bool Accepts(const Case& problem) const;

  std::string name;
  Interface interface;
  Bounds bounds;
  std::function<Outcome(Oracle*)> solve;
};

// O-ZD through its two interfaces, and then the peers.
std::vector<Solver> AllSolvers();
Solver SolverNamed(const std::string& name);

Outcome Run(const Solver& solver, const Case& problem,
            const Protocol& protocol);

// The peers, each in the file of its library.
std::vector<Solver> CeresSolvers();
std::vector<Solver> NloptSolvers();
std::vector<Solver> CmaesSolvers();

Vector PeerScales(const Case& problem);

// Where a peer begins again: anywhere in a box, or else within a scale of the
// start.
Vector RestartPoint(const Case& problem, internal::Random* random);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_SOLVERS_H_
