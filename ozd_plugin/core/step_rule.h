#ifndef OZD_PLUGIN_CORE_STEP_RULE_H_
#define OZD_PLUGIN_CORE_STEP_RULE_H_

#include <optional>
#include <string>
#include <vector>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// What an iteration learned, beyond where it went.
struct StepReport {
  void SetGradient(const Vector& gradient) {
    gradient_norm = gradient.stableNorm();
    gradient_max_norm = gradient.lpNorm<Eigen::Infinity>();
  }

  // From the slopes along a frame's columns. It is exact while they are
  // orthogonal, and a fair size after.
  void SetGradient(const Matrix& frame, const Vector& slopes) {
    SetGradient(frame * slopes.cwiseQuotient(
                            frame.colwise().squaredNorm().transpose()));
  }

  double gradient_norm = 0.0;
  double gradient_max_norm = 0.0;
  double radius = 0.0;

  // Set if the rule has come to its end. Such an iteration is not counted. It
  // is not thrown, as that takes as long as solving a tiny problem.
  std::optional<Stop> end;
};

// A method: it probes and steps, through the Evaluator it was made with.
class StepRule {
 public:
  virtual ~StepRule() = default;

  // Does one iteration.
  virtual StepReport Step() = 0;

  // The rule's choice of result. Null leaves it to the best point evaluated.
  virtual const Sample* Estimate() const { return nullptr; }

  enum class Noise { UNKNOWN, NONE, RANDOM };
  virtual Noise noise() const { return Noise::UNKNOWN; }

  // Called once after the last Step of a run whose result will be used.
  virtual void Finish(Summary* /*summary*/) {}
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_STEP_RULE_H_
