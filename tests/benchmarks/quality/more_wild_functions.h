#ifndef OZD_TESTS_BENCHMARKS_QUALITY_MORE_WILD_FUNCTIONS_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_MORE_WILD_FUNCTIONS_H_

#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

// The function with this number, from 1 to 22, in Moré and Wild, "Benchmarking
// Derivative-Free Optimization Algorithms" (2009), with m residuals.
Function MoreWildFunction(int number, int m);

// Its standard start, with n parameters.
Vector MoreWildStart(int number, int n);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_MORE_WILD_FUNCTIONS_H_
