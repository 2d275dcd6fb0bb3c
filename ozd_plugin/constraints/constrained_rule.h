#ifndef OZD_PLUGIN_CONSTRAINTS_CONSTRAINED_RULE_H_
#define OZD_PLUGIN_CONSTRAINTS_CONSTRAINED_RULE_H_

#include <optional>

#include "ozd_plugin/constraints/bundle.h"
#include "ozd_plugin/constraints/choosing_rule.h"
#include "ozd_plugin/constraints/penalty.h"

namespace ozd::internal {

// The method for problems with constraints. SQP descents take turns with runs
// of the default method on a penalty. No feasible point nearby is lower than
// the minimum of a penalty, so CONVERGENCE is due when the two meet.
class ConstrainedRule final : public ChoosingRule {
 public:
  // `granularity` is empty or has an entry for each parameter. The caller
  // rounds the points to it.
  ConstrainedRule(Evaluator* evaluator, const RuleSetup& setup,
                  const Vector& granularity, const Sample& start);

  StepReport Step() override;
  double Worth() const override;
  void Settle(Summary* summary) override;

 private:
  StepReport Advance();
  StepReport AdvanceDescent();
  StepReport AdvanceBundle();
  void Observe(const Batch& batch, Index column);
  bool ShouldCutOff();
  double Gap();
  bool HasConfirmed();
  std::int64_t JacobianCost() const;
  void FollowDescent();
  std::optional<Stop> AfterDescent(const std::optional<Vector>& multipliers);
  void GoOnUnderNoise();
  std::optional<Stop> AfterSecondOpinion();
  std::optional<Stop> SeekFeasibility();
  std::optional<Stop> AfterPenalty(std::optional<Stop> end);
  std::optional<Stop> Conclude(Stop stop);
  void Descend(const Vector& x);
  void BeginTrial();
  void Penalize(Penalty::Form form, Vector weights, const Vector& x);

  void CheckByPenalty();

  ConstrainedSearch search_;
  std::optional<Sqp> descent_;
  // The descent has ended if there is one of these.
  std::optional<Bundle> bundle_;
  std::optional<PenaltyRun> penalty_;
  bool is_stationary_ = false;  // Whether the last descent ended so.
  int num_iterations_ = 0;

  // Before the descent under way.
  Reading rival_;
  bool is_trial_ = false;
  double tie_ = 0.0;  // What a trial must gain.
  int num_trials_ = 0;
  int num_rescues_ = 0;

  // What one penalty hands to the next.
  Vector multipliers_;
  double stiffness_;
  int num_fruitless_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_CONSTRAINED_RULE_H_
