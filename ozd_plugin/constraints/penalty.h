#ifndef OZD_PLUGIN_CONSTRAINTS_PENALTY_H_
#define OZD_PLUGIN_CONSTRAINTS_PENALTY_H_

#include "ozd_plugin/constraints/sqp.h"
#include "ozd_plugin/control/controller.h"
#include "ozd_plugin/control/subproblem.h"

namespace ozd::internal {

// A problem with its constraints folded into its cost, so that the default
// method can work on it. Residuals stay residuals, with the same sparsity.
class Penalty final : public Objective {
 public:
  enum class Form {
    // The augmented Lagrangian: half the squares of weight * violation, where
    // each constraint is shifted, as a rule by its multiplier over its weight
    // squared.
    WITH_COST,
    // The squares with no shift and no cost.
    VIOLATIONS_ALONE,
    // The cost, with weights of 0.
    COST_ALONE,
  };

  // The shifts are in the constraints' units, and count only with the cost.
  Penalty(const Objective* original, Form form, Vector weights,
          const Vector& shifts);

  static Penalty CostAlone(const Objective* original);

  // From the original's values to this one's.
  Vector Fold(const ConstVectorRef& values) const;

  // No feasible point costs less than the least penalised cost, less this.
  double Offset() const;

  // The estimate that a minimum gives.
  Vector MultipliersAt(const Vector& values) const;

  // How far inside its penalty each constraint is.
  Vector SlacksAt(const Vector& values) const;

  Form form() const { return form_; }

  Kind kind() const override;
  int num_values() const override;
  int num_residuals() const override;
  Remark Evaluate(const double* x, double* values, int worker) override;
  const Sparsity* sparsity() const override { return original_->sparsity(); }
  double Cost(const double* values) const override;
  double TermCost(int term, const double* values) const override;
  std::string NameOf(int parameter) const override {
    return original_->NameOf(parameter);
  }
  void LossSlopes(const double* values, double* slopes) const override;

 private:
  Vector Residuals(const ConstVectorRef& values) const;

  const Objective* original_;
  Form form_;
  Vector weights_;
  Vector shifts_;
};

// The default method at work on a Penalty. It sees through the kinks, steps,
// plateaus and walls that stop a linear model.
class PenaltyRun {
 public:
  // Step throws this when a run on the cost alone would go on to a point that
  // breaks a constraint, or meets failures close to one.
  struct Trespass {
    Sample sample;
  };

  // The options are those of the inner run.
  PenaltyRun(ConstrainedSearch* search, const Options& options,
             StoppingRules rules, Penalty penalty, const Sample& start);

  // The condition, if any, cuts the iteration short.
  StepReport Step(const std::function<bool()>& is_enough = {});

  // In place of any Step.
  void SurveyStart(double level);

  const Penalty& penalty() const { return penalty_; }
  Controller& rule() { return rule_; }

  // With the penalised cost.
  const Sample& standing();

  // The evaluations that it has made, in Jacobians' worth.
  std::int64_t num_jacobians();

 private:
  void Answer(Batch* batch);
  void WatchConstraints();

  const ConstrainedSearch* search_;
  Evaluator* outer_;
  Penalty penalty_;
  Batch original_;
  Vector start_values_;  // Until they have been asked for.

  // A plateau that the run has left counts as a failure: where the constraints
  // are broken it may be lower than the penalty, and there is no way back.
  double plateau_;

  bool is_watching_ = false;
  double floor_ = -kInfinity;  // Of a scalar cost, as a survey sees it.
  Subproblem subproblem_;
  Controller rule_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_PENALTY_H_
