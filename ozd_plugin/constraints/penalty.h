#ifndef OZD_PLUGIN_CONSTRAINTS_PENALTY_H_
#define OZD_PLUGIN_CONSTRAINTS_PENALTY_H_

#include "ozd_plugin/constraints/sqp.h"
#include "ozd_plugin/control/automatic_rule.h"
#include "ozd_plugin/control/subproblem.h"

namespace ozd::internal {

// A problem with its constraints folded into its cost, so that the default
// method can work on it. Residuals stay residuals, with the same sparsity.
class Penalty final : public Objective {
 public:
  enum class Form {
    // The augmented Lagrangian: half the squares of weight * violation, where
    // each constraint is shifted by its multiplier over its weight squared.
    WITH_COST,
    // The squares with no shift and no cost.
    VIOLATIONS_ALONE,
  };

  Penalty(const Objective* original, Form form, Vector weights,
          const Vector& multipliers);

  // From the original's values to this one's.
  Vector Fold(const ConstVectorRef& values) const;

  // No feasible point costs less than the least penalised cost, less this.
  double Offset() const;

  // The estimate that a minimum gives.
  Vector MultipliersAt(const Vector& values) const;

  Form form() const { return form_; }

  Kind kind() const override;
  int num_values() const override;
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
  PenaltyRun(ConstrainedSearch* search, const Options& options,
             StoppingRules rules, Penalty penalty, const Vector& start);

  StepReport Step();

  const Penalty& penalty() const { return penalty_; }
  AutomaticRule& rule() { return rule_; }

  // With the penalised cost.
  const Sample& standing();

  std::int64_t num_evaluations() {
    return subproblem_.evaluator()->num_evaluations();
  }

 private:
  void Answer(Batch* batch);

  Evaluator* outer_;
  Penalty penalty_;
  Batch original_;
  Subproblem subproblem_;
  AutomaticRule rule_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_PENALTY_H_
