// A step along kinks that bend has left them, and pays for that in full.
// Fletcher's second-order correction solves the model again from the values
// that the step has found.

#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_CORRECTION_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_CORRECTION_H_

#include <functional>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/steps/damped_model.h"

namespace ozd::internal {

// The model's values at the end of a step. Empty if they cannot be had.
using ValuesOfTrial =
    std::function<Vector(const Vector& step, const Sample& trial)>;

// Takes the proposed step, and corrects it if the model has norms and that
// gains. The proposal is left with the step that gave the result.
Sample TryWithCorrections(Evaluator* evaluator, const Sample& from,
                          DampedModel* model, DampedModel::Proposal* proposal,
                          const ValuesOfTrial& values_of);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_CORRECTION_H_
