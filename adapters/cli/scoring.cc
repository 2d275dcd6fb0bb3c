#include "adapters/cli/scoring.h"

#include <algorithm>

#include "adapters/flags/lower_case.h"
#include "ozd_plugin/constraints/feasibility.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {

std::unique_ptr<ceres::LossFunction> MakeLoss(const std::string& name,
                                              double scale) {
  Require(scale > 0.0 && scale < kInfinity, "--loss_scale", scale,
          "it must be positive and finite");
  const std::string kind = LowerCase(name);
  if (kind == "huber") {
    return std::make_unique<ceres::HuberLoss>(scale);
  }
  if (kind == "soft_l1") {
    return std::make_unique<ceres::SoftLOneLoss>(scale);
  }
  if (kind == "cauchy") {
    return std::make_unique<ceres::CauchyLoss>(scale);
  }
  if (kind == "arctan") {
    // This one alone takes the square of its scale.
    return std::make_unique<ceres::ArctanLoss>(scale * scale);
  }
  if (kind == "tukey") {
    return std::make_unique<ceres::TukeyLoss>(scale);
  }
  Require(kind == "none", "--loss", Quoted(name),
          "it must be one of none, huber, soft_l1, cauchy, arctan, tukey");
  return nullptr;
}

Scoring::Scoring(Setup setup) : setup_(std::move(setup)) {
  ListTerms();
  constraints_ = setup_.counts.Relations();
}

void Scoring::ListTerms() {
  std::vector<Term> inequalities;
  std::vector<Term> equalities;
  Index index = 0;
  for (const Output& output : outputs()) {
    for (int k = 0; k < output.source.count; ++k, ++index) {
      if (output.goal != Output::Goal::NONE) {
        terms_.push_back(
            {index, 0.0, output.goal == Output::Goal::MINIMIZE ? 1.0 : -1.0});
      } else if (!output.measured.empty() && !output.IsAGap(k)) {
        terms_.push_back({index, output.measured[k], output.sigma[k]});
        ++setup_.num_residuals;
      }
      const auto limit = [&](double value, double sign, const char* relation) {
        return Term{index, value, sign,
                    Concat(output.NameOf(k), relation, value)};
      };
      if (output.lower == output.upper) {
        equalities.push_back(limit(output.upper, 1.0, " = "));
        continue;
      }
      if (output.lower > -kInfinity) {
        inequalities.push_back(limit(output.lower, -1.0, " >= "));
      }
      if (output.upper < kInfinity) {
        inequalities.push_back(limit(output.upper, 1.0, " <= "));
      }
    }
  }
  setup_.counts.num_inequalities += static_cast<Index>(inequalities.size());
  setup_.counts.num_equalities += static_cast<Index>(equalities.size());
  terms_.insert(terms_.end(), inequalities.begin(), inequalities.end());
  terms_.insert(terms_.end(), equalities.begin(), equalities.end());
}

Vector Scoring::Score(const ConstVectorRef& printed) const {
  if (outputs().empty()) {
    return printed;
  }
  return Vector::NullaryExpr(num_values(), [&](Index i) {
    const Term& term = terms_[i];
    return (printed[term.index] - term.offset) / term.divisor;
  });
}

Merit Scoring::MeritOf(const ConstVectorRef& printed) const {
  const Vector values = Score(printed);
  return {Excess(Feasibility(this, {}).MaxViolation(values)),
          Cost(values.data())};
}

double Scoring::Excess(double violation) const {
  return violation > setup_.constraint_tolerance.value_or(
                         kDefaultConstraintTolerance)
             ? violation
             : 0.0;
}

Objective::Kind Scoring::kind() const {
  return setup_.num_residuals == 0 ? Kind::SCALAR
         : setup_.loss             ? Kind::ROBUST_SQUARES
                                   : Kind::SQUARES;
}

int Scoring::num_values() const {
  return std::max(setup_.num_residuals, 1) + num_constraints();
}

Remark Scoring::Evaluate(const double* /*x*/, double* values, int /*worker*/) {
  std::fill_n(values, num_values(), kNaN);
  return {};
}

std::string Scoring::NameOf(int parameter) const {
  return setup_.names[parameter];
}

std::string Scoring::NameOfConstraint(int constraint) const {
  return outputs().empty() ? Objective::NameOfConstraint(constraint)
                           : terms_[num_cost_values() + constraint].name;
}

std::array<double, 3> Scoring::Loss(double residual) const {
  std::array<double, 3> rho = {residual * residual, 1.0, 0.0};
  if (setup_.loss) {
    setup_.loss->Evaluate(residual * residual, rho.data());
  }
  return rho;
}

double Scoring::Cost(const double* values) const {
  double cost = setup_.num_residuals == 0 ? values[0] : 0.0;
  for (int i = 0; i < setup_.num_residuals; ++i) {
    cost += 0.5 * Loss(values[i])[0];
  }
  return cost;
}

void Scoring::LossSlopes(const double* values, double* slopes) const {
  for (int i = 0; i < setup_.num_residuals; ++i) {
    slopes[i] = Loss(values[i])[1];
  }
}

}  // namespace ozd::internal
