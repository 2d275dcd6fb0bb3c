// Draws a problem and its disguises.

#ifndef OZD_TESTS_BENCHMARKS_DISGUISES_GENERATOR_H_
#define OZD_TESTS_BENCHMARKS_DISGUISES_GENERATOR_H_

#include "tests/benchmarks/disguises/instance.h"

namespace ozd::disguises {

// Each disguise and each pair, on each interface.
std::vector<Run> RunsOfSeed(int seed, Restriction restriction = NONE);

// The result depends on the run's id alone.
Instance Generate(const Run& run);

}  // namespace ozd::disguises

#endif  // OZD_TESTS_BENCHMARKS_DISGUISES_GENERATOR_H_
