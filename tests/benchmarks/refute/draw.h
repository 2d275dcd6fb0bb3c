// Composes a program from parts, and starts it where people do.

#ifndef OZD_TESTS_BENCHMARKS_REFUTE_DRAW_H_
#define OZD_TESTS_BENCHMARKS_REFUTE_DRAW_H_

#include "tests/benchmarks/refute/models.h"
#include "tests/benchmarks/refute/program.h"

namespace ozd::refute {

// With TUNED it has only such parts, and otherwise at least one that is kept
// out. Its start can be evaluated.
Program DrawProgram(int seed, Use use);

}  // namespace ozd::refute

#endif  // OZD_TESTS_BENCHMARKS_REFUTE_DRAW_H_
