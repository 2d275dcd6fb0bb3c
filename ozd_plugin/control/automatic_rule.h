#ifndef OZD_PLUGIN_CONTROL_AUTOMATIC_RULE_H_
#define OZD_PLUGIN_CONTROL_AUTOMATIC_RULE_H_

#include <functional>
#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/control/descent.h"
#include "ozd_plugin/control/exact_verdict.h"
#include "ozd_plugin/control/noisy_verdict.h"
#include "ozd_plugin/control/restarts.h"
#include "ozd_plugin/control/step_rule.h"
#include "ozd_plugin/core/settings.h"

namespace ozd::internal {

// The default method. It surveys the cost and descends until the verdict is in.
// A global search also restarts elsewhere.
class AutomaticRule final : public StepRule {
 public:
  AutomaticRule(Evaluator* evaluator, const Options& options,
                const StoppingRules& rules, const StepSetup& setup,
                const Sample& start)
      : search_(evaluator, options, rules, setup, start),
        exact_(&search_),
        noisy_(&search_),
        restarts_(&search_) {}

  StepReport FirstGradient() override;
  StepReport Step() override { return StepUntil({}); }

  // The same, cut short as soon as a condition holds. It may be empty.
  StepReport StepUntil(const std::function<bool()>& is_enough);
  const Sample* Estimate() const override;
  Noise noise() const override;
  void Finish(Summary* summary) override;

  // Only surveys the start, at this level, for a caller that takes no Step.
  void SurveyStart(double level);

  // For a part of a longer run, before any Step. Noise is judged beside the
  // total decrease, and a part that starts near its end has none of its own.
  void CountFrom(const Vector& origin, double earlier_fall);

  const Search& search() const { return search_; }

 private:
  void Begin();
  void BeginSurvey();
  StepReport Advance();
  Plan FirstPlan();
  Ruling Judge();
  void Rule(StepReport* report);
  void EndTrial();
  const Sample& Standing() const;

  Search search_;
  ExactVerdict exact_;  // A cost is taken to be exact until noise shows.
  NoisyVerdict noisy_;
  Restarts restarts_;
  std::optional<Descent> descent_;
  int num_iterations_ = 0;
  bool has_surveyed_ = false;
  bool is_opening_ = true;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_AUTOMATIC_RULE_H_
