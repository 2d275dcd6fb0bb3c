#ifndef OZD_TESTS_BENCHMARKS_STOPPING_DEFAULT_SOLVERS_H_
#define OZD_TESTS_BENCHMARKS_STOPPING_DEFAULT_SOLVERS_H_

#include <vector>

#include "tests/benchmarks/quality/solvers.h"

namespace ozd::benchmark {

// ozd::Solve and ozd::Minimize, with no option set but the seed.
std::vector<Solver> DefaultSolvers();

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_STOPPING_DEFAULT_SOLVERS_H_
