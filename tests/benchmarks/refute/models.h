// The curves and look-ups that programs fit.

#ifndef OZD_TESTS_BENCHMARKS_REFUTE_MODELS_H_
#define OZD_TESTS_BENCHMARKS_REFUTE_MODELS_H_

#include <functional>
#include <vector>

#include "tests/benchmarks/refute/program.h"

namespace ozd::refute {

// A part that is kept out is used for no tuning, and CI does not draw it.
enum class Use { TUNED, KEPT_OUT };

struct Model {
  enum class Kind {
    CURVE,
    LOOK_UP,  // A curve with kinks or steps.
    SYSTEM,   // Its values are fitted to 0.
  };

  const char* name;
  Use use;
  Kind kind;
  std::vector<double> typical;  // The data come from parameters near these.
  double last_time;             // Their times lie between 0 and this.
  std::function<double(const double* x, double t)> predict;
};

std::vector<Model> Models();

}  // namespace ozd::refute

#endif  // OZD_TESTS_BENCHMARKS_REFUTE_MODELS_H_
