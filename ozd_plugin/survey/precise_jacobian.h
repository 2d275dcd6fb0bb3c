#ifndef OZD_PLUGIN_SURVEY_PRECISE_JACOBIAN_H_
#define OZD_PLUGIN_SURVEY_PRECISE_JACOBIAN_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

// A Jacobian that is as good as rounding and noise allow, at ten to a hundred
// times the price of one for a step.
struct PreciseJacobian {
  // Each coordinate's probes widen until their slopes agree best from one
  // reach to the next. Rough columns are then averaged over random reaches. The
  // probes keep to the axes: one that is linear may reach very far, and would
  // spoil the others in a frame.
  static PreciseJacobian Probe(Evaluator* evaluator, const Sparsity& sparsity,
                               const Sample& at, Random* random);

  // A rounded parameter makes its whole column a little too long or short,
  // which hides no direction. This takes that out of the deviation.
  void IgnoreErrorsOfLength();

  BlockJacobian mean;  // Of two independent estimates.

  // Half their difference, and so like the mean's error.
  BlockJacobian deviation;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_PRECISE_JACOBIAN_H_
