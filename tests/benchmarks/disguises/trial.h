// Solves an instance through its interface, under default options.

#ifndef OZD_TESTS_BENCHMARKS_DISGUISES_TRIAL_H_
#define OZD_TESTS_BENCHMARKS_DISGUISES_TRIAL_H_

#include <functional>

#include "ozd/options.h"
#include "ozd/summary.h"
#include "tests/benchmarks/disguises/judge.h"

namespace ozd::disguises {

struct Trial {
  Vector x;
  Summary summary;

  // The evaluations after the first one that was as good as the result, divided
  // by those up to it.
  double evidence_ratio = kInfinity;
};

// `callback` may be empty.
Trial RunTrial(const Instance& instance, const Judge& judge,
               const std::function<CallbackAction(const Iteration&)>& callback);

}  // namespace ozd::disguises

#endif  // OZD_TESTS_BENCHMARKS_DISGUISES_TRIAL_H_
