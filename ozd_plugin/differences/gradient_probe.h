#ifndef OZD_PLUGIN_DIFFERENCES_GRADIENT_PROBE_H_
#define OZD_PLUGIN_DIFFERENCES_GRADIENT_PROBE_H_

#include <memory>

#include "ozd/paper.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/differences/estimator.h"
#include "ozd_plugin/differences/stencil.h"

namespace ozd::internal {

// The surrogate gradient of the cost, from a full set of orthogonal directions
// of which it holds a few at a time.
class GradientProbe {
 public:
  struct Result {
    Vector gradient;
    double mean_bend = 0.0;  // Of the second differences; CENTRAL only.
  };

  GradientProbe(Evaluator* evaluator, const BoxWarp* warp);

  // With no `random`, the directions are the axes. With no warp, the probes are
  // centered as near as the bounds allow.
  Result Probe(const Sample& at, const Vector& reach, Differences differences,
               Random* random);

 private:
  Evaluator* evaluator_;
  const BoxWarp* warp_;
  std::unique_ptr<DirectionSampler> sampler_;
  Stencil stencil_;
  Estimator estimator_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_GRADIENT_PROBE_H_
