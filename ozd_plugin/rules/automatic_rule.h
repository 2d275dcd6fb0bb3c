#ifndef OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
#define OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_

#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/step_rule.h"
#include "ozd_plugin/rules/descent.h"
#include "ozd_plugin/rules/verdict.h"

namespace ozd::internal {

// The default method. It surveys the cost and descends until the verdict is in.
// A run with a budget to spend then restarts elsewhere.
class AutomaticRule final : public StepRule {
 public:
  AutomaticRule(Evaluator* evaluator, const Options& options,
                const StoppingRules& rules, const SearchSetup& setup,
                const Sample& start)
      : search_(evaluator, options, rules, setup, start), verdict_(&search_) {}

  StepReport Step() override;
  const Sample* Estimate() const override;
  void Finish(Summary* summary) override;

 private:
  void Begin();
  StepReport Advance();
  bool IsRestartFutile(const PhaseReport& report) const;
  void Restart();
  void Polish();

  Search search_;
  Verdict verdict_;
  std::optional<Descent> descent_;
  int num_iterations_ = 0;
  bool is_opening_ = true;

  // While a restart descends: the cost that it has to beat.
  std::optional<double> incumbent_cost_;
  int num_restarts_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_AUTOMATIC_RULE_H_
