// Solves an instance with both solvers, and gathers what the judge needs.

#ifndef OZD_TESTS_BENCHMARKS_AGREEMENT_TRIAL_H_
#define OZD_TESTS_BENCHMARKS_AGREEMENT_TRIAL_H_

#include <vector>

#include "tests/benchmarks/agreement/program.h"

namespace ozd::benchmark {

// How well the data fix one parameter, from exact derivatives at the minimum.
struct Sensitivity {
  enum Kind {
    HELD,   // By a constant block or a manifold.
    IDLE,   // Its derivatives are all exactly 0.
    GAUGE,  // It is part of a combination that has no effect.
    OBSERVED,
  };

  Kind kind = HELD;
  double deviation = 0.0;  // The standard one, with any gauge fixed.
};

struct Trial {
  Outcome ceres;
  Outcome ozd;
  Outcome minimum;  // Ceres again, from its own result, to tight tolerances.
  std::vector<Sensitivity> sensitivities;
};

Trial RunTrial(const Instance& instance);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_AGREEMENT_TRIAL_H_
