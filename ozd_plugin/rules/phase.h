#ifndef OZD_PLUGIN_RULES_PHASE_H_
#define OZD_PLUGIN_RULES_PHASE_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/step_rule.h"
#include "ozd_plugin/rules/shape.h"
#include "ozd_plugin/rules/trust_region_options.h"
#include "ozd_plugin/survey/averaging.h"
#include "ozd_plugin/survey/survey.h"

namespace ozd::internal {

// What a run is told of its problem, beyond the cost and the options.
struct SearchSetup {
  const Shape* shape = nullptr;
  TrustRegionOptions trust_region;
  LinearSolverRecord* record = nullptr;  // May be null.
};

// What the phases of one run share.
struct Search {
  const Domain& domain() const { return evaluator->domain(); }
  Index dimension() const { return domain().dimension(); }
  bool is_sparse() const { return setup.shape->is_sparse(); }

  Evaluator* evaluator;
  SearchSetup setup;
  Tolerances tolerances;  // No finer than the arithmetic.
  bool restarts;
  Random random;
  Survey survey;
  Averaging averaging;
};

// Where a phase begins.
struct PhaseStart {
  Sample sample;
  Vector scales;  // For the scalar phases, which keep them.
  double radius;  // Of the first wide probes, or the first step, in scales.
};

struct PhaseReport {
  StepReport step;

  // The phase has nothing more to try.
  bool exhausted = false;

  // It ended by its own tests at a point that it vouches for.
  bool is_stationary = false;

  // What the phase's model still promises, and how far away in scales. If that
  // is little the point is stationary; if not and the steps fail, the model is
  // wrong, as at a kink. Infinite if the phase has no model to vouch for.
  double promised_decrease = kInfinity;
  double promised_distance = kInfinity;
};

// One way of stepping, which the automatic method runs for as long as it pays.
class Phase {
 public:
  virtual ~Phase() = default;

  virtual PhaseReport Step() = 0;

  // Where the phase stands. On a noisy cost its cost is a fresh estimate.
  virtual const Sample& current() const = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_PHASE_H_
