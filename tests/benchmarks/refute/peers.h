// NLopt's solvers on a program's scalar cost, under the defaults that SciPy and
// Py-BOBYQA give them.

#ifndef OZD_TESTS_BENCHMARKS_REFUTE_PEERS_H_
#define OZD_TESTS_BENCHMARKS_REFUTE_PEERS_H_

#include "tests/benchmarks/refute/trial.h"

namespace ozd::refute {

enum class Peer { BOBYQA, SLSQP };

// Neither takes a grid or a sparse program, nor BOBYQA a constraint.
bool Takes(Peer peer, const Program& program);

// An end by the peer's own tolerances counts as CONVERGENCE.
Trial RunPeer(Peer peer, const Program& program, const Vector& start);

}  // namespace ozd::refute

#endif  // OZD_TESTS_BENCHMARKS_REFUTE_PEERS_H_
