#ifndef OZD_TESTS_BENCHMARKS_SEEDS_H_
#define OZD_TESTS_BENCHMARKS_SEEDS_H_

#include <limits>

#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {

// Throws std::invalid_argument unless the two flags give a range of seeds.
inline void RequireSeeds(int first_seed, int num_seeds) {
  internal::Require(num_seeds >= 1, "--num_seeds", num_seeds,
                    "it must be at least 1");
  internal::Require(first_seed <= std::numeric_limits<int>::max() - num_seeds,
                    "--first_seed", first_seed,
                    "the last seed must fit in an int");
}

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_SEEDS_H_
