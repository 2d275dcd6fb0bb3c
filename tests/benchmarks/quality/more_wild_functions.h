#ifndef OZD_TESTS_BENCHMARKS_QUALITY_MORE_WILD_FUNCTIONS_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_MORE_WILD_FUNCTIONS_H_

#include <map>
#include <string>

#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

using Tables = std::map<std::string, Vector>;

// The function with this number, from 1 to 22, in Moré and Wild, "Benchmarking
// Derivative-Free Optimization Algorithms" (2009), with m residuals.
Function MoreWildFunction(int number, int m, const Tables& tables);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_MORE_WILD_FUNCTIONS_H_
