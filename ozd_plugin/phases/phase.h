#ifndef OZD_PLUGIN_PHASES_PHASE_H_
#define OZD_PLUGIN_PHASES_PHASE_H_

#include "ozd_plugin/core/step_report.h"
#include "ozd_plugin/phases/model.h"
#include "ozd_plugin/phases/search.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// A wide probe's radius as a share of the last step or, with none, of the last
// radius. Wider smooths more and biases more.
constexpr double kRadiusPerStep = 0.2;

// Jacobians in a row without a gain, before a phase gives up.
constexpr int kMaxFailedJacobians = 2;

// Where a phase begins.
struct PhaseStart {
  Sample sample;
  Vector scales;    // For the scalar phases, which keep them.
  double radius;    // Of the first wide probes, or the first step, in scales.
  int attempt = 0;  // How often the same phase has failed from this point.
};

struct PhaseReport {
  StepReport step;

  // The phase has nothing more to try.
  bool exhausted = false;

  // It ended by its own tests at a point that it certifies as stationary.
  bool is_stationary = false;

  // What the phase's model still promises, and how far away in scales. If that
  // is little the point is stationary; if not and the steps fail, the model is
  // wrong, as at a kink. Infinite if the phase has no such model.
  double promised_decrease = kInfinity;
  double promised_distance = kInfinity;
};

// One way of stepping, which the automatic method runs for as long as it pays.
class Phase {
 public:
  virtual ~Phase() = default;

  // As StepRule::FirstGradient.
  virtual StepReport FirstGradient() { return {}; }

  virtual PhaseReport Step() = 0;

  // The model by which it has found little left to gain, if that is a smooth
  // one.
  virtual std::optional<Model> HandOver() { return std::nullopt; }

  // Where the phase stands. On a noisy cost its cost is a fresh estimate.
  virtual const Sample& current() const = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_PHASE_H_
