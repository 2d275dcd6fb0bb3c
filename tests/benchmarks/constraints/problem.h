#ifndef OZD_TESTS_BENCHMARKS_CONSTRAINTS_PROBLEM_H_
#define OZD_TESTS_BENCHMARKS_CONSTRAINTS_PROBLEM_H_

#include <functional>
#include <string>
#include <vector>

#include "ozd/minimize.h"
#include "ozd_plugin/core/types.h"

namespace ozd::benchmark {

using internal::Index;
using internal::Vector;
using ConstrainedFunction = std::function<ConstrainedValues(const Vector&)>;

struct ConstrainedProblem {
  std::string name;
  ConstrainedFunction function;
  Vector lower;
  Vector upper;
  Vector best_known;
};

// All but g20, which has no known feasible point.
std::vector<ConstrainedProblem> Cec2006Problems();

// Classic problems of engineering design, with continuous parameters.
std::vector<ConstrainedProblem> DesignProblems();

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_CONSTRAINTS_PROBLEM_H_
