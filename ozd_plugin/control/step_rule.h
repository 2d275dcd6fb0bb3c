#ifndef OZD_PLUGIN_CONTROL_STEP_RULE_H_
#define OZD_PLUGIN_CONTROL_STEP_RULE_H_

#include "ozd/summary.h"
#include "ozd_plugin/core/step_report.h"
#include "ozd_plugin/noise/reading.h"

namespace ozd::internal {

// A method: it probes and steps, through the Evaluator it was made with.
class StepRule {
 public:
  virtual ~StepRule() = default;

  // Does the part of the first iteration that finds the gradient, if the rule
  // has such a part. It need not be called.
  virtual StepReport FirstGradient() { return {}; }

  // Does one iteration.
  virtual StepReport Step() = 0;

  // The rule's choice of result. Null leaves it to the best point evaluated.
  virtual const Sample* Estimate() const { return nullptr; }
  // The same with its errors, if the rule knows those.
  virtual const Reading* reading() const { return nullptr; }

  // By how much another record of the cost must beat the result to take its
  // place. Empty if the result is not chosen by single values.
  virtual std::optional<double> Margin() const {
    return Estimate() == nullptr ? std::optional(0.0) : std::nullopt;
  }

  // Those of the constraints at the result, or none if they are unknown.
  virtual Vector Multipliers() const { return {}; }

  enum class Noise { UNKNOWN, NONE, RANDOM };
  virtual Noise noise() const { return Noise::UNKNOWN; }

  // Called once after the last Step of a run whose result will be used. It
  // may throw Stop, to change how the run ended.
  virtual void Finish(Summary* /*summary*/) {}
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_STEP_RULE_H_
