#ifndef OZD_TESTS_SAME_INTERFACES_H_
#define OZD_TESTS_SAME_INTERFACES_H_

#include <cstdint>
#include <vector>

#include "ozd/options.h"
#include "ozd/summary.h"
#include "tests/same/problem.h"

namespace ozd::same {

struct Run {
  // One of `size` parameters. Each call gives another.
  Problem NextProblem(int size) { return {trouble, size, seed++, &points}; }

  Trouble trouble;
  std::uint64_t seed;
  Options options;
  // The points that were evaluated, and last the result.
  Problem::Points points = {};
};

// A way to hand a problem to ozd.
struct Interface {
  const char* name;
  Summary (*solve)(Run* run);
};
std::vector<Interface> AllInterfaces();

}  // namespace ozd::same

#endif  // OZD_TESTS_SAME_INTERFACES_H_
