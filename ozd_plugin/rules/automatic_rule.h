#ifndef OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
#define OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_

#include <memory>
#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/step_rule.h"
#include "ozd_plugin/rules/descent.h"

namespace ozd::internal {

// The default method. It surveys the cost, descends, and decides what follows:
// CONVERGENCE, another descent, or a restart elsewhere.
class AutomaticRule final : public StepRule {
 public:
  AutomaticRule(Evaluator* evaluator, const Options& options,
                const StoppingRules& rules, const SearchSetup& setup,
                Sample start);

  StepReport Step() override;
  const Sample* Estimate() const override;

 private:
  void Prepare();
  StepReport Advance();
  void BeginNoisyPhase(const Sample& from);
  StepReport StepThroughNoise();
  bool IsRestartFutile(const PhaseReport& report) const;
  void Settle();
  bool Confirm(const Sample& settled);
  void PutIdleBack();
  void Restart();
  void DescendFromBest(double radius, size_t first_phase);

  Search search_;
  bool has_converged_ = false;
  Sample start_;
  std::optional<Descent> descent_;
  std::unique_ptr<Phase> noisy_phase_;

  // The cost at which a descent last settled.
  std::optional<double> settled_cost_;

  // While a restart descends: the cost that it has to beat.
  std::optional<double> incumbent_cost_;
  int num_restarts_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
