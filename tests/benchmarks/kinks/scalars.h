// The paper's functions as scalar costs, shifted and rotated. Each must end by
// 1,000 (n + 1) evaluations, in CONVERGENCE and within 1e-3 of its decrease.

#ifndef OZD_TESTS_BENCHMARKS_KINKS_SCALARS_H_
#define OZD_TESTS_BENCHMARKS_KINKS_SCALARS_H_

#include <vector>

namespace ozd::benchmark {

// Prints a table with the worst of the seeds in each row, and returns how many
// rows miss a target.
int RunScalars(const std::vector<int>& sizes, int first_seed, int num_seeds);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_KINKS_SCALARS_H_
