#include "ozd_plugin/constraints/view.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// Failures may be a constraint's doing once this share of its slack is left.
constexpr double kCloseShare = 0.05;

Domain Holding(const Domain& domain, const Vector& held, const Vector& x) {
  Vector marks = Vector::Zero(x.size());
  for (Index j = 0; j < held.size(); ++j) {
    if (held[j] > 0.0) {
      marks[domain.parameter_of(j)] = 1.0;
    }
  }
  return Grid(marks).Hold(domain, x);
}

Evaluator::Parts PartsOf(Domain* domain, const Objective* objective,
                         Dispatcher* dispatcher, Evaluator* gateway) {
  Evaluator::Parts parts;
  parts.domain = domain;
  parts.objective = objective;
  parts.dispatcher = dispatcher;
  parts.batch_size = gateway->batch_size();
  parts.gateway = gateway;
  return parts;
}

}  // namespace

View::View(const Restrictions* restrictions, Vector held)
    : restrictions_(restrictions),
      held_(std::move(held)),
      domain_(Holding(restrictions->domain(), held_, restrictions->start.x)),
      penalty_(Penalty::CostAlone(&restrictions->evaluator->objective())),
      shape_(domain_, penalty_, restrictions->setup.shape->linear_solver(),
             kInfinity),
      setup_(restrictions->setup),
      evaluator_(PartsOf(&domain_, &penalty_, this, restrictions->evaluator)) {
  setup_.shape = &shape_;
  Show(penalty_, restrictions->start);
}

void View::Show(Penalty penalty, const Sample& at, double wall) {
  penalty_ = std::move(penalty);
  wall_ = wall;
  floor_ = -kInfinity;
  lowest_outside_ = {};
  lowest_inside_ = at.cost;
  for (Index j = 0; j < held_.size(); ++j) {
    if (const int i = restrictions_->domain().parameter_of(j); held_[j] > 0.0) {
      domain_.Pin(i, at.x[i]);
    }
  }
  const Vector values = penalty_.Fold(at.values);
  evaluator_.BeginAt({at.x, values, evaluator_.CostOf(values)});
}

Vector View::Expanded(const Vector& own, Vector rest) const {
  for (Index j = 0, k = 0; j < rest.size(); ++j) {
    rest[j] = held_[j] > 0.0 ? rest[j] : own[k++];
  }
  return rest;
}

void View::Run(Jobs* jobs) {
  // The answers may all come from memory.
  setup_.check_interruptions();
  const Index size = domain_.num_parameters();
  batch_.points.resize(size, jobs->size());
  for (Index job = 0; job < jobs->size(); ++job) {
    batch_.points.col(job) = Vector::Map(jobs->point(job), size);
  }
  if (evaluator_.is_evaluating_again() && IsWorthRepeating()) {
    restrictions_->evaluator->EvaluateAgain(&batch_);
  } else {
    restrictions_->evaluator->Evaluate(&batch_);
  }
  for (Index job = 0; job < jobs->size(); ++job) {
    auto values = Vector::Map(jobs->values(job), penalty_.num_values());
    values = penalty_.Fold(batch_.values.col(job));
    values[0] = batch_.costs[job] == wall_ ? kNaN : std::max(values[0], floor_);
    Classify(job);
    jobs->Finish(job, {});
  }
}

// A grid makes any cost miss a line, as noise would. So there only the best
// point is evaluated again, and once.
bool View::IsWorthRepeating() {
  const Evaluator& gateway = *restrictions_->evaluator;
  if (!restrictions_->has_grid() || !gateway.remembers() || batch_.size() > 1) {
    return true;
  }
  const Vector x = gateway.Rounded(batch_.points.col(0));
  const bool is_new = x == gateway.Rounded(evaluator_.best().x) &&
                      (repeated_.size() == 0 || x != repeated_);
  repeated_ = is_new ? x : repeated_;
  return is_new;
}

void View::Classify(Index column) {
  const double cost = batch_.costs[column];
  const auto values = batch_.values.col(column);
  const Index m = restrictions_->num_constraints();
  const double share =
      restrictions_->evaluator->num_failures() > 0 ? kCloseShare : 0.0;
  const auto limits = share * restrictions_->start.values.tail(m).cwiseMin(0.0);
  if (restrictions_->feasibility->Holds(values) &&
      (values.tail(m).array() <= limits.array()).all()) {
    lowest_inside_ = std::min(lowest_inside_, cost);
  } else if (cost < lowest_outside_.cost) {
    lowest_outside_ = batch_.sample(column);
  }
}

}  // namespace ozd::internal
