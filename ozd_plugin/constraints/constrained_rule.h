#ifndef OZD_PLUGIN_CONSTRAINTS_CONSTRAINED_RULE_H_
#define OZD_PLUGIN_CONSTRAINTS_CONSTRAINED_RULE_H_

#include <optional>

#include "ozd_plugin/constraints/bundle.h"
#include "ozd_plugin/constraints/choosing_rule.h"
#include "ozd_plugin/constraints/cost_survey.h"
#include "ozd_plugin/constraints/penalty.h"

namespace ozd::internal {

// The method for problems with constraints. While none binds, it is the default
// method. Then SQP descents take turns with runs of the default method on a
// penalty. No feasible point nearby is lower than the minimum of a penalty, so
// CONVERGENCE is due when the two meet.
class ConstrainedRule final : public ChoosingRule {
 public:
  // `granularity` is empty or has an entry for each parameter. The caller
  // rounds the points to it.
  ConstrainedRule(Evaluator* evaluator, const RuleSetup& setup,
                  const Vector& granularity, const Sample& start);

  StepReport Step() override;
  double Worth() const override;
  void Settle(Summary* summary) override;
  Vector Multipliers() const override;

  // Whether a survey has found what SQP alone would not see through.
  bool is_rough() const { return is_rough_; }

 private:
  static Stop EndOfDescent() {
    return {StopReason::MINIMUM, "No step on the grid gains anything."};
  }
  static Stop Unproven() {
    return {StopReason::UNPROVEN,
            "No step along the constraints gains anything, but the result "
            "could not be shown to be a minimum."};
  }

  // The opening and the descents.
  StepReport AdvanceOpening();
  bool EndOpening();
  StepReport Advance();
  StepReport AdvanceDescent();
  StepReport AdvanceBundle();
  void Observe(const Batch& batch, Index column);
  void Restore();
  void FollowDescent();
  std::optional<Stop> AfterDescent(const Vector& multipliers, Sqp::State state);
  void Descend(Vector x);
  void BeginTrial();
  Vector Between(const Sample& inside, const Sample& outside) const;
  void Retreat();

  // The penalties, in constrained_verdict.cc.
  StepReport AdvancePenalty();
  bool HasStrayed() const;
  std::optional<Stop> Check();
  bool AdoptScales(const CostSurvey& survey, const Vector& x);
  void PenalizeBy(const CostSurvey& survey, const Sample& at);
  std::optional<Stop> SeekFeasibility();
  StoppingRules PenaltyRules() const;
  void Penalize(Penalty::Form form, Vector weights, const Sample& from);
  bool ShouldCutOff();
  bool HasConfirmed();
  double Gap();
  double Level(double cost) const;
  bool HasOutgrownWeights(const Reading& at) const;
  std::optional<Stop> AfterPenalty(std::optional<Stop> end);
  bool IsOutOfRounds();
  std::optional<Stop> Conclude(Stop stop);

  // Random noise, in constrained_noise.cc.
  bool YieldsToNoise();
  void GoOnUnderNoise();
  void StepBackFrom(const Vector& x);
  std::optional<Stop> AfterNoisyPenalty(const Penalty& penalty, const Vector& x,
                                        const std::optional<Stop>& end);
  bool IsBorneOut(const Reading& at_penalty) const;

  ConstrainedSearch search_;
  // Where the total decrease is counted from: at the start, or at the foot of
  // its plateau.
  double top_cost_;
  bool has_gained_before_;  // As a part of a longer run.
  double cost_to_beat_;
  bool descends_only_;

  std::optional<Sqp> descent_;
  // The descent has ended if there is one of these.
  std::optional<Bundle> bundle_;
  std::optional<PenaltyRun> penalty_;
  bool is_opening_;  // The default method is at work on the cost alone.
  bool is_stationary_ = false;  // Whether the last descent ended so.
  bool is_rough_ = false;

  // Before the descent or the penalty under way.
  Reading rival_;
  bool is_trial_ = false;
  double tie_ = 0.0;  // What a trial must gain.
  int num_trials_ = 0;
  int num_rescues_ = 0;
  bool has_weighed_noise_ = false;

  // What one penalty hands to the next.
  struct Round {
    Sample standing;     // Where the next starts, if not at the best point.
    double level = 0.0;  // That its weights were made for.

    // Under noise: how far beyond each constraint its penalty begins, and the
    // constraints' changes over a scale. Either may be empty.
    Vector leeways;
    Vector sizes;

    // The gain that is luck in the last digits. 0 unless rounding is all that
    // is wrong with the values.
    double luck = 0.0;

    bool is_smooth = false;  // By the survey of the cost.
    int num_stiffenings = 0;
    int num_surveys = 0;
    int num_fruitless = 0;
  };
  Round round_;
  Vector multipliers_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_CONSTRAINED_RULE_H_
