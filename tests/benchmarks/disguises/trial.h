// Solves an instance through its interface, under default options.

#ifndef OZD_TESTS_BENCHMARKS_DISGUISES_TRIAL_H_
#define OZD_TESTS_BENCHMARKS_DISGUISES_TRIAL_H_

#include <functional>

#include "ozd/options.h"
#include "ozd/summary.h"
#include "tests/benchmarks/disguises/instance.h"

namespace ozd::disguises {

struct Trial {
  Vector x;
  Summary summary;

  // The evaluations after the first one whose clean cost was right, divided by
  // those up to it. Infinite if there was no such evaluation.
  double evidence_ratio = kInfinity;
};

// `callback` may be empty.
Trial RunTrial(const Instance& instance, double highest_right_cost,
               const std::function<CallbackAction(const Iteration&)>& callback);

}  // namespace ozd::disguises

#endif  // OZD_TESTS_BENCHMARKS_DISGUISES_TRIAL_H_
