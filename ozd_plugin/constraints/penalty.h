#ifndef OZD_PLUGIN_CONSTRAINTS_PENALTY_H_
#define OZD_PLUGIN_CONSTRAINTS_PENALTY_H_

#include <string>

#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// A problem with its constraints folded into its cost, so that the general
// phases can work on it. Residuals stay residuals, with the same sparsity.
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

  Kind kind() const override { return original_->kind(); }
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
  // A model of norms can hold an inequality's corner too, if it is shown the
  // values on both sides.
  bool ShowsSlacks() const {
    return form_ == Form::WITH_COST && !original_->norms().empty();
  }
  Vector Shifted(const ConstVectorRef& values) const;
  Vector Residuals(const ConstVectorRef& values) const;
  double CostOfConstraints(const double* values, Index first,
                           Index count) const;

  const Objective* original_;
  Form form_;
  Vector weights_;
  Vector shifts_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_PENALTY_H_
