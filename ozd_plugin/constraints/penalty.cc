#include "ozd_plugin/constraints/penalty.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace ozd::internal {
namespace {

// Failures may be a constraint's doing once this share of its slack is left.
constexpr double kCloseShare = 0.05;

}  // namespace

Penalty::Penalty(const Objective* original, Form form, Vector weights,
                 const Vector& shifts)
    : original_(original),
      form_(form),
      weights_(std::move(weights)),
      shifts_(form == Form::WITH_COST ? shifts
                                      : Vector::Zero(weights_.size())) {}

Penalty Penalty::CostAlone(const Objective* original) {
  const Vector zeros = Vector::Zero(original->num_constraints());
  return {original, Form::COST_ALONE, zeros, zeros};
}

Objective::Kind Penalty::kind() const {
  return form_ == Form::VIOLATIONS_ALONE ? Kind::SQUARES : original_->kind();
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
  throw std::logic_error("A penalty is evaluated through its subproblem.");
}

Vector Penalty::Residuals(const ConstVectorRef& values) const {
  Vector residuals =
      weights_.cwiseProduct(values.tail(shifts_.size()) + shifts_);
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
  const Vector residuals = Residuals(values);
  if (kind() == Kind::SCALAR) {
    return Vector::Constant(1, values[0] + 0.5 * residuals.squaredNorm());
  }
  Vector folded = (form_ == Form::VIOLATIONS_ALONE ? 0.0 : 1.0) * values;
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

double Penalty::Cost(const double* values) const {
  if (kind() == Kind::SCALAR) {
    return values[0];
  }
  return (form_ == Form::VIOLATIONS_ALONE ? 0.0 : original_->Cost(values)) +
         0.5 *
             Vector::Map(values + original_->num_cost_values(), shifts_.size())
                 .squaredNorm();
}

double Penalty::TermCost(int term, const double* values) const {
  if (sparsity() == nullptr) {
    return Cost(values);
  }
  const Sparsity::Term& own = sparsity()->terms()[term];
  return own.first_value < original_->num_cost_values() &&
                 form_ != Form::VIOLATIONS_ALONE
             ? original_->TermCost(term, values)
             : 0.5 * Vector::Map(values + own.first_value, own.num_values)
                         .squaredNorm();
}

void Penalty::LossSlopes(const double* values, double* slopes) const {
  original_->LossSlopes(values, slopes);
  Vector::Map(slopes + original_->num_cost_values(), shifts_.size()).setOnes();
}

PenaltyRun::PenaltyRun(ConstrainedSearch* search, const Options& options,
                       StoppingRules rules, Penalty penalty,
                       const Sample& start)
    : search_(search),
      outer_(search->evaluator),
      penalty_(std::move(penalty)),
      start_values_(start.values),
      plateau_(penalty_.form() == Penalty::Form::WITH_COST &&
                       start.cost != search->plateau
                   ? search->plateau
                   : kNaN),
      subproblem_(
          penalty_.form() == Penalty::Form::COST_ALONE ? "" : "penalty: ",
          outer_, search->setup, &penalty_, outer_->domain(),
          [this](Batch* batch) { Answer(batch); }),
      rule_(subproblem_.evaluator(), options, rules, subproblem_.setup(),
            subproblem_.evaluator()->Evaluate(start.x)) {}

void PenaltyRun::Answer(Batch* batch) {
  original_.points = batch->points;
  if (start_values_.size() > 0) {
    original_.values = std::exchange(start_values_, {});
  } else {
    outer_->Evaluate(&original_);
  }
  if (is_watching_) {
    WatchConstraints();
  }
  batch->values.resize(penalty_.num_values(), batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    batch->values.col(i) = penalty_.Fold(original_.values.col(i));
    batch->values(0, i) = std::max(batch->values(0, i), floor_);
    if (original_.costs.size() > 0 && original_.costs[i] == plateau_) {
      batch->values(0, i) = kNaN;
    }
  }
}

void PenaltyRun::WatchConstraints() {
  const Index m = outer_->objective().num_constraints();
  const Vector limits = (outer_->num_failures() > 0 ? kCloseShare : 0.0) *
                        search_->start.values.tail(m).cwiseMin(0.0);
  for (Index i = 0; i < original_.size(); ++i) {
    if (original_.costs[i] < standing().cost &&
        ((original_.values.col(i).tail(m).array() > limits.array()).any() ||
         !search_->feasibility->Holds(original_.values.col(i)))) {
      throw Trespass{original_.sample(i)};
    }
  }
}

StepReport PenaltyRun::Step(const std::function<bool()>& is_enough) {
  // The penalty may overflow.
  if (!rule_.search().start.ok()) {
    StepReport report;
    report.end = Stop::NothingEvaluates();
    return report;
  }
  is_watching_ = penalty_.form() == Penalty::Form::COST_ALONE;
  StepReport report;
  try {
    report = rule_.StepUntil(is_enough);
  } catch (const Stop&) {
    is_watching_ = false;  // The last draws may follow.
    throw;
  }
  is_watching_ = false;
  if (penalty_.form() != Penalty::Form::COST_ALONE) {
    report.trial.reset();  // Its cost holds the penalty.
  }
  return report;
}

void PenaltyRun::SurveyStart(double level) {
  const Search& search = rule_.search();
  // Without its constraints a cost may fall for ever, and a survey would
  // follow.
  floor_ =
      search.is_scalar() ? search.start.cost - kClearErrors * level : floor_;
  if (search.start.ok()) {
    rule_.SurveyStart(level);
  }
}

std::int64_t PenaltyRun::num_jacobians() {
  return subproblem_.evaluator()->num_evaluations() /
         (search_->setup.shape->sparsity().NumDirections() + 1);
}

const Sample& PenaltyRun::standing() {
  return rule_.Estimate() != nullptr ? *rule_.Estimate()
                                     : subproblem_.evaluator()->best();
}

}  // namespace ozd::internal
