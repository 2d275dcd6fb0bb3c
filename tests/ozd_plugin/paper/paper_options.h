#ifndef OZD_TESTS_OZD_PLUGIN_PAPER_PAPER_OPTIONS_H_
#define OZD_TESTS_OZD_PLUGIN_PAPER_PAPER_OPTIONS_H_

#include "ozd/options.h"

namespace ozd::testing {

// Algorithm 1 with constant schedules, returning the last iterate.
inline Options PaperRun(int num_iterations, double step_size,
                        double smoothing) {
  Options options;
  options.method = Method::PAPER;
  options.max_num_iterations = num_iterations;
  options.paper.step_size = Schedule::Constant(step_size);
  options.paper.smoothing = Schedule::Constant(smoothing);
  options.paper.result = IterateType::LAST;
  return options;
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_OZD_PLUGIN_PAPER_PAPER_OPTIONS_H_
