#include "ozd_plugin/constraints/penalty.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace ozd::internal {

Penalty::Penalty(const Objective* original, Form form, Vector weights,
                 const Vector& shifts)
    : original_(original),
      form_(form),
      weights_(std::move(weights)),
      shifts_(form == Form::WITH_COST ? shifts
                                      : Vector::Zero(weights_.size())) {
  if (form != Form::VIOLATIONS_ALONE) {
    norms_ = original->norms();
  }
  if (!ShowsSlacks()) {
    return;
  }
  const std::vector<Sparsity::Term>& terms = sparsity()->terms();
  for (int t = 0; t < static_cast<int>(terms.size()); ++t) {
    const int k = terms[t].first_value - original->num_cost_values();
    if (k >= 0 && original->constraints()[k] == Relation::AT_MOST_ZERO) {
      norms_.push_back(
          {t, Norm::EXCESS, terms[t].first_value, terms[t].num_values});
    }
  }
}

Penalty Penalty::CostAlone(const Objective* original) {
  const Vector zeros = Vector::Zero(original->num_constraints());
  return {original, Form::COST_ALONE, zeros, zeros};
}

int Penalty::num_values() const {
  return kind() == Kind::SCALAR ? 1 : original_->num_values();
}

int Penalty::num_residuals() const {
  if (form_ == Form::VIOLATIONS_ALONE) {
    return num_values();
  }
  const std::vector<Relation>& relations = original_->constraints();
  const auto num_equalities = static_cast<int>(
      std::count(relations.begin(), relations.end(), Relation::ZERO));
  return original_->num_residuals() +
         (form_ == Form::WITH_COST ? num_equalities : 0);
}

Remark Penalty::Evaluate(const double* /*x*/, double* /*values*/,
                         int /*worker*/) {
  throw std::logic_error("A penalty is evaluated through its view.");
}

Vector Penalty::Shifted(const ConstVectorRef& values) const {
  return weights_.cwiseProduct(values.tail(shifts_.size()) + shifts_);
}

Vector Penalty::Residuals(const ConstVectorRef& values) const {
  Vector residuals = Shifted(values);
  for (Index k = 0; k < residuals.size(); ++k) {
    // A failure stays one.
    if (original_->constraints()[k] == Relation::AT_MOST_ZERO &&
        residuals[k] < 0.0) {
      residuals[k] *= 0.0;
    }
  }
  return residuals;
}

Vector Penalty::Fold(const ConstVectorRef& values) const {
  const Vector residuals = ShowsSlacks() ? Shifted(values) : Residuals(values);
  Vector folded = (form_ == Form::VIOLATIONS_ALONE ? 0.0 : 1.0) * values;
  if (kind() == Kind::SCALAR) {
    return Vector::Constant(1, folded[0] + 0.5 * residuals.squaredNorm());
  }
  folded.tail(residuals.size()) = residuals;
  return folded;
}

double Penalty::Offset() const {
  return 0.5 * weights_.cwiseProduct(shifts_).squaredNorm();
}

Vector Penalty::MultipliersAt(const Vector& values) const {
  return weights_.cwiseProduct(Residuals(values));
}

Vector Penalty::SlacksAt(const Vector& values) const {
  return (Residuals(values).array() == 0.0)
      .select(-(values.tail(shifts_.size()) + shifts_), 0.0);
}

double Penalty::CostOfConstraints(const double* values, Index first,
                                  Index count) const {
  const auto own =
      Vector::Map(values + original_->num_cost_values() + first, count);
  if (!ShowsSlacks()) {
    return 0.5 * own.squaredNorm();
  }
  return 0.5 * Vector::NullaryExpr(count, [&](Index k) {
                 return original_->constraints()[first + k] == Relation::ZERO
                            ? own[k]
                            : std::max(own[k], 0.0);
               }).squaredNorm();
}

double Penalty::Cost(const double* values) const {
  if (kind() == Kind::SCALAR) {
    return values[0];
  }
  return (form_ == Form::VIOLATIONS_ALONE ? 0.0 : original_->Cost(values)) +
         CostOfConstraints(values, 0, shifts_.size());
}

double Penalty::TermCost(int term, const double* values) const {
  if (sparsity() == nullptr) {
    return Cost(values);
  }
  const Sparsity::Term& own = sparsity()->terms()[term];
  const int first = own.first_value - original_->num_cost_values();
  return first >= 0 ? CostOfConstraints(values, first, own.num_values)
         : form_ == Form::VIOLATIONS_ALONE ? 0.0
                                           : original_->TermCost(term, values);
}

void Penalty::LossSlopes(const double* values, double* slopes) const {
  original_->LossSlopes(values, slopes);
  Vector::Map(slopes + original_->num_cost_values(), shifts_.size()).setOnes();
}

}  // namespace ozd::internal
