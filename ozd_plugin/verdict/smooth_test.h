// The smooth test. A model may speak for a point only as far as it predicts
// fresh values around it.
//
// Probes go both ways along directions that are orthogonal in the model's
// metric, each as far as the model says that the cost rises by 1%. So a weak
// direction gets a long probe and a strong one a short probe, in any units. A
// probe that the model misses is repeated closer in. The miss is forgiven if it
// shrinks as a bend does, and a kink's or a step's does not.

#ifndef OZD_PLUGIN_VERDICT_SMOOTH_TEST_H_
#define OZD_PLUGIN_VERDICT_SMOOTH_TEST_H_

#include "ozd_plugin/phases/model.h"
#include "ozd_plugin/verdict/examiner.h"

namespace ozd::internal {

// Each probe is compared in every residual, so two directions are enough.
TestResult TestResiduals(Search* search, DampedModel* model, const Sample& at,
                         double worth);
TestResult TestResiduals(Search* search, const Unfolded& model,
                         const Sample& at, double worth);

// It takes all the model's axes, and their sum, which shows whether they are
// conjugate. A coordinate that they leave still is probed alone.
TestResult TestScalar(Search* search, const Curvature& model, const Sample& at,
                      double worth);

inline TestResult TestSmooth(Search* search, const Model& model,
                             const Sample& at, double worth) {
  if (const auto* const curvature = std::get_if<Curvature>(&model.shape)) {
    return TestScalar(search, *curvature, at, worth);
  }
  const auto* const unfolded = std::get_if<Unfolded>(&model.shape);
  return unfolded != nullptr
             ? TestResiduals(search, *unfolded, at, worth)
             : TestResiduals(search, std::get<DampedModel*>(model.shape), at,
                             worth);
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_SMOOTH_TEST_H_
