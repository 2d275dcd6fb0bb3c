#include "ozd_plugin/constraints/feasibility.h"

#include <tuple>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// A tolerance must not admit points that are more than this share of a scale
// outside.
constexpr double kNearShare = 1e-3;

constexpr int kMaxNames = 5;

}  // namespace

Feasibility::Feasibility(const Objective* objective,
                         std::optional<double> tolerance)
    : objective_(objective),
      is_given_(tolerance.has_value()),
      sizes_(Vector::Zero(objective->num_constraints())),
      margins_(sizes_),
      roundings_(sizes_),
      ceilings_(Vector::Constant(sizes_.size(), kInfinity)),
      tolerances_(Vector::Constant(
          sizes_.size(), tolerance.value_or(kDefaultConstraintTolerance))) {}

void Feasibility::NoteSizes(const Vector& sizes, const ConstVectorRef& values) {
  sizes_ = sizes_.cwiseMax(sizes);
  SetTolerances();
  const Vector violations = Violations(values);
  for (Index k = 0; k < sizes.size(); ++k) {
    const double near = kNearShare * sizes[k];
    if (near > 0.0 && tolerances_[k] > near &&
        std::abs(values.tail(sizes.size())[k]) <=
            std::max(tolerances_[k], sizes[k])) {
      ceilings_[k] = std::max(kDefaultConstraintTolerance * sizes[k],
                              violations[k] <= near ? violations[k] : 0.0);
    }
  }
  SetTolerances();
}

void Feasibility::SetTolerances() {
  if (!is_given_) {
    tolerances_ = roundings_.cwiseMax(ceilings_.cwiseMin(
        kDefaultConstraintTolerance *
        (sizes_.array() > 0.0).select(sizes_.cwiseMin(1.0), 1.0)));
  }
}

void Feasibility::Loosen(Index constraint, double tolerance) {
  roundings_[constraint] = std::max(roundings_[constraint], tolerance);
  SetTolerances();
}

Vector Feasibility::Violations(const ConstVectorRef& values) const {
  return internal::Violations(objective_->constraints(),
                              values.tail(sizes_.size()));
}

double Feasibility::MaxViolation(const ConstVectorRef& values) const {
  return sizes_.size() > 0 ? Violations(values).maxCoeff() : 0.0;
}

bool Feasibility::Holds(const ConstVectorRef& values) const {
  return (Violations(values).array() <= tolerances_.array()).all();
}

Vector Feasibility::Allowances(const Reading& reading) const {
  // The more there are, the further the unluckiest one strays.
  const auto num_noisy = static_cast<double>(
      (reading.errors.tail(sizes_.size()).array() > 0.0).count());
  const double num_errors =
      kClearErrors + 2.0 * std::sqrt(std::log(std::max(num_noisy, 1.0)));
  return tolerances_ +
         (is_given_ ? 0.0 : num_errors) * reading.errors.tail(sizes_.size());
}

bool Feasibility::Holds(const Reading& reading) const {
  return reading.mean.ok() && !Broken(reading).any();
}

Eigen::ArrayX<bool> Feasibility::Broken(const Reading& reading) const {
  return !(Violations(reading.mean.values).array() <=
           Allowances(reading).array());
}

bool Feasibility::IsBetter(const Sample& one, const Sample& other,
                           double margin) const {
  return IsBetter(Reading::Exact(one), Reading::Exact(other), margin);
}

bool Feasibility::IsBetter(const Reading& one, const Reading& other,
                           double margin) const {
  if (!one.mean.ok() || !other.mean.ok()) {
    return one.mean.ok();
  }
  const bool holds = Holds(one);
  if (holds != Holds(other)) {
    return holds;
  }
  if (holds) {
    return other.mean.cost - one.mean.cost >
           margin +
               kLikelyErrors * std::hypot(one.cost_error, other.cost_error);
  }
  const auto rank = [this](const Reading& reading, double num_errors) {
    const Vector violations = Violations(reading.mean.values) +
                              num_errors * reading.errors.tail(sizes_.size());
    return std::tuple(violations.maxCoeff(), violations.sum(),
                      reading.mean.cost);
  };
  return rank(one, kLikelyErrors) < rank(other, -kLikelyErrors);
}

std::string Feasibility::DescribeWorst(const Reading& reading) const {
  const Eigen::ArrayXd violations = Violations(reading.mean.values);
  const Eigen::ArrayXd allowances = Allowances(reading);
  const Eigen::ArrayX<bool> is_broken = Broken(reading);
  Index worst = 0;
  is_broken.select(violations, 0.0).maxCoeff(&worst);
  return Concat(objective_->NameOfConstraint(static_cast<int>(worst)),
                " is broken by ", ScientificText(violations[worst], 2),
                ", where ozd::Options::constraint_tolerance allows ",
                ScientificText(allowances[worst], 1),
                is_broken.count() > 1
                    ? Concat(", and ", is_broken.count() - 1, " more by less")
                    : "");
}

std::vector<ConstraintSummary> Feasibility::Summarize(
    const Reading& reading, const Vector& multipliers) const {
  const Vector near = Allowances(reading) + kClearErrors * margins_ +
                      kNearShare * kNearShare * sizes_;
  const bool is_known = multipliers.size() > 0 && Holds(reading);
  std::vector<ConstraintSummary> summaries(sizes_.size());
  for (Index k = 0; k < sizes_.size(); ++k) {
    auto& [value, is_active, multiplier] = summaries[k];
    value = reading.mean.values.tail(sizes_.size())[k];
    is_active =
        objective_->constraints()[k] == Relation::ZERO || value >= -near[k];
    multiplier = !is_active ? 0.0 : is_known ? multipliers[k] : kNaN;
  }
  return summaries;
}

std::string Feasibility::DescribeConflict(const Reading& reading) const {
  const std::vector<ConstraintSummary> summaries = Summarize(reading, {});
  std::string names;
  int count = 0;
  for (size_t k = 0; k < summaries.size(); ++k) {
    if (summaries[k].is_active && ++count <= kMaxNames) {
      names += (count > 1 ? ", " : "") +
               objective_->NameOfConstraint(static_cast<int>(k));
    }
  }
  return count < 2 ? ""
                   : Concat("These conflict there: ", names,
                            count > kMaxNames
                                ? Concat(" and ", count - kMaxNames, " more")
                                : "",
                            ". ");
}

}  // namespace ozd::internal
