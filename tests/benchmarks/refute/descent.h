// A local descent that shares no code with the solver. It sees the clean cost.
//
// It is the (1 + 1)-CMA-ES of Igel, Suttorp and Hansen, with a move of a single
// parameter now and then. No step changes a parameter by more than a tenth of
// its size, or one step of its grid. None crosses a ridge of over 0.1% of the
// cost, as far as three points on its way show. A chain is taken block by
// block, and then with one move for all blocks.

#ifndef OZD_TESTS_BENCHMARKS_REFUTE_DESCENT_H_
#define OZD_TESTS_BENCHMARKS_REFUTE_DESCENT_H_

#include "tests/benchmarks/refute/program.h"

namespace ozd::refute {

enum class Effort { BRIEF, FULL };

// x lies within the bounds and on the grid. No constraint ends further from
// holding than it began.
Vector Descend(const Program& program, Vector x, Effort effort);

// The nearest point that lies within the bounds and on the grid.
Vector WithinLimits(const Program& program, Vector x);

}  // namespace ozd::refute

#endif  // OZD_TESTS_BENCHMARKS_REFUTE_DESCENT_H_
