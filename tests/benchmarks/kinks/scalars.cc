#include "tests/benchmarks/kinks/scalars.h"

#include <algorithm>
#include <cmath>
#include <iostream>

#include "examples/paper/functions.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::benchmark {
namespace {

using internal::Matrix;
using internal::Vector;

constexpr double kMaxLeft = 1e-3;
constexpr std::int64_t kMaxGradients = 1000;

struct Function {
  const char* name;
  double (*cost)(const Vector&);  // Its minimum is 0.
};

// Returns whether it meets the targets.
bool RunFunction(const Function& function, int size, int first_seed,
                 int num_seeds) {
  int num_converged = 0;
  double left = 0.0;
  std::int64_t num_evaluations = 0;
  for (int k = 0; k < num_seeds; ++k) {
    internal::Random random(first_seed + k);
    const Matrix rotation = internal::HaarMatrix(size, size, &random);
    const Vector lowest = random.NormalVector(size);
    Vector x = random.NormalVector(size);
    Options options;
    options.max_num_evaluations = kMaxGradients * (size + 1);
    const Summary summary = Minimize(
        [&](const Vector& at) {
          return function.cost(rotation * (at - lowest));
        },
        &x, options);
    num_converged +=
        summary.termination_type == TerminationType::CONVERGENCE ? 1 : 0;
    left = std::max(left, summary.final_cost / summary.initial_cost);
    num_evaluations = std::max(num_evaluations, summary.num_evaluations);
  }
  const bool is_met = num_converged == num_seeds && left <= kMaxLeft;
  std::cout << internal::Concat("| ", function.name, " | ", size, " | ",
                                num_converged, " | ",
                                internal::ScientificText(left, 1), " | ",
                                num_evaluations / (size + 1),
                                is_met ? " | |\n" : " | MISSED |\n")
            << std::flush;
  return is_met;
}

}  // namespace

int RunScalars(const std::vector<int>& sizes, int first_seed, int num_seeds) {
  std::cout << "| Scalar cost | Parameters | CONVERGENCE | Share left | "
               "Evaluations over n + 1 | |\n|---|--:|--:|--:|--:|---|\n";
  int num_misses = 0;
  for (const Function& function :
       {Function{"group lasso", paper::GroupLasso},
        {"Huber", paper::Huber},
        {"elastic net", paper::ElasticNet},
        {"L1 norm", paper::L1},
        {"max norm", paper::InfinityNorm},
        {"total variation", paper::TotalVariation}}) {
    for (const int size : sizes) {
      num_misses += RunFunction(function, size, first_seed, num_seeds) ? 0 : 1;
    }
  }
  return num_misses;
}

}  // namespace ozd::benchmark
