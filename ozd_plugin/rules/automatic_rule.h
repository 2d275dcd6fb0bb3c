#ifndef OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
#define OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_

#include <memory>
#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/step_rule.h"
#include "ozd_plugin/rules/descent.h"

namespace ozd::internal {

// The default method. It measures the cost's scales and roughness, descends,
// and decides what follows: CONVERGENCE, another descent, or a restart
// elsewhere.
class AutomaticRule final : public StepRule {
 public:
  static double Bytes(const Domain& domain, const Objective& objective);

  AutomaticRule(Evaluator* evaluator, const Options& options,
                const Tolerances& tolerances, Sample start);

  StepReport Step() override;
  const Sample* Estimate() const override;

 private:
  void Prepare();
  void BeginNoisyPhase(const Sample& from);
  StepReport StepThroughNoise();
  bool IsRestartFutile(const PhaseReport& report) const;
  void Settle();
  void Restart();
  void DescendFromBest(double radius, size_t first_phase);

  Search search_;
  Tolerances tolerances_;
  Sample start_;
  std::optional<Descent> descent_;
  std::unique_ptr<Phase> noisy_phase_;

  // While a restart descends: the cost that it has to beat.
  std::optional<double> incumbent_cost_;
  int num_restarts_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
