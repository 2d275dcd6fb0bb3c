// Rough and noisy problems with known answers.

#ifndef OZD_TESTS_BENCHMARKS_STOPPING_SUITES_H_
#define OZD_TESTS_BENCHMARKS_STOPPING_SUITES_H_

#include <functional>
#include <vector>

#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

struct JudgedCase {
  Case problem;
  std::function<bool(const Vector&)> is_right;
  bool is_for_residuals_alone = false;
};

// Right is within 1% of the total decrease.
std::vector<JudgedCase> JudgedBlackBoxes(int seed);

// The scalar and dense ones that are rough or noisy, by their own judge.
std::vector<JudgedCase> JudgedDisguises(int seed);

// Rounded, in single precision and noisy. Right is within 0.1% of the total
// decrease.
std::vector<JudgedCase> JudgedMoreWild(int seed);
std::vector<JudgedCase> JudgedHeldOutSystems(int seed);

// Fits to scattered data through a flawed simulator. Right is within one
// standard error of the fit through a flawless one.
std::vector<JudgedCase> JudgedFits(int seed);
std::vector<JudgedCase> JudgedHeldOutFits(int seed);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_STOPPING_SUITES_H_
