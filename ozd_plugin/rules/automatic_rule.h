#ifndef OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
#define OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_

#include <deque>
#include <memory>

#include "ozd/options.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/step_rule.h"
#include "ozd_plugin/rules/phase.h"

namespace ozd::internal {

class AutomaticRule final : public StepRule {
 public:
  static double Bytes(const Domain& domain, const Objective& objective);

  AutomaticRule(Evaluator* evaluator, const Options& options,
                const Tolerances& tolerances, Sample start);

  StepReport Step() override;
  const Sample* Estimate() const override;

 private:
  enum class Kind {
    FINE_RESIDUAL,
    WIDE_RESIDUAL,
    QUASI_NEWTON,
    FRAME,
    DILATING
  };

  void StartCycle(const Sample& from);
  void StartPhase(const Sample& from);
  void EndPhase(bool stationary);

  Search search_;
  Tolerances tolerances_;
  Sample start_;
  std::unique_ptr<Phase> phase_;
  std::deque<Kind> plan_;
  Sample cycle_best_;
  double cycle_start_cost_ = 0.0;
  double phase_best_ = 0.0;
  std::deque<double> history_;
  int num_restarts_ = 0;
  int num_cycles_ = 0;
  Kind kind_ = Kind::FRAME;
  double phase_start_cost_ = 0.0;
  double trust_ = 1.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
