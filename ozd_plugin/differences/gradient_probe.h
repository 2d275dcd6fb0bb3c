#ifndef OZD_PLUGIN_DIFFERENCES_GRADIENT_PROBE_H_
#define OZD_PLUGIN_DIFFERENCES_GRADIENT_PROBE_H_

#include <memory>

#include "ozd/paper.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/differences/stencil.h"

namespace ozd::internal {

// The surrogate gradient of the cost, from a full set of orthogonal directions
// of which it holds a few at a time.
class GradientProbe {
 public:
  struct Result {
    Vector slopes;           // The gradient, times the reach.
    double mean_bend = 0.0;  // Of the second differences; CENTRAL only.
  };

  GradientProbe(Evaluator* evaluator, const BoxWarp* warp);

  // With no `random`, the directions are the axes.
  Result Probe(const Sample& center, const Vector& reach,
               Differences differences, Random* random);

 private:
  Evaluator* evaluator_;
  std::unique_ptr<DirectionSampler> sampler_;
  Stencil stencil_;
  Matrix directions_;
  Matrix steps_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_GRADIENT_PROBE_H_
