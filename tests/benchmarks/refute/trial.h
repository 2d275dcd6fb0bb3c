// Solves a program through its interface, under default options.

#ifndef OZD_TESTS_BENCHMARKS_REFUTE_TRIAL_H_
#define OZD_TESTS_BENCHMARKS_REFUTE_TRIAL_H_

#include <cstdint>
#include <vector>

#include "ozd/options.h"
#include "ozd/summary.h"
#include "tests/benchmarks/refute/program.h"

namespace ozd::refute {

struct Trial {
  Vector x;
  Summary summary;
  // 0 for a sparse program, whose evaluations are mostly of a few terms.
  std::int64_t num_evaluations_to_reach = 0;
};

// The points up to the first feasible one that came within 1e-6 of the total
// decrease, or 0 if none did.
std::int64_t NumToReach(const Program& program,
                        const std::vector<Vector>& points, const Vector& start,
                        const Vector& result);

// The options hold no more than a seed and a callback.
Trial RunTrial(const Program& program, const Vector& start, Options options);

}  // namespace ozd::refute

#endif  // OZD_TESTS_BENCHMARKS_REFUTE_TRIAL_H_
