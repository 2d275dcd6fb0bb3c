#include <nlopt.h>

#include <algorithm>
#include <memory>

#include "tests/benchmarks/constraints/trial.h"

namespace ozd::benchmark {
namespace {

using internal::Matrix;

Vector SolveWithOzd(Trial* trial, SearchScope scope) {
  Options options;
  options.max_num_evaluations = trial->num_left();
  options.lower_bounds = trial->problem().lower;
  options.upper_bounds = trial->problem().upper;
  options.search_scope = scope;
  options.seed = trial->seed();
  Vector x = trial->start();
  MinimizeConstrained([trial](const Vector& at) { return trial->Evaluate(at); },
                      &x, options);
  return x;
}

// A trial in the unit box, for NLopt. One evaluation serves the cost and all
// the constraints, and the differences are told which guise they face.
class UnitBox {
 public:
  UnitBox(Trial* trial, nlopt_opt optimizer)
      : trial_(trial), optimizer_(optimizer) {
    const ConstrainedValues values = Trial(*trial).Evaluate(trial->start());
    num_inequalities_ = values.inequalities.size();
    const Vector& allowances = trial->allowances();
    nlopt_set_lower_bounds1(optimizer, 0.0);
    nlopt_set_upper_bounds1(optimizer, 1.0);
    nlopt_set_min_objective(optimizer, Cost, this);
    nlopt_add_inequality_mconstraint(optimizer, num_inequalities_, Inequalities,
                                     this, allowances.data());
    nlopt_add_equality_mconstraint(optimizer, values.equalities.size(),
                                   Equalities, this,
                                   allowances.data() + num_inequalities_);
  }

  Vector ToBox(const Vector& x) const {
    return (x - trial_->problem().lower).cwiseQuotient(Widths());
  }
  Vector FromBox(const Vector& u) const {
    return trial_->problem().lower +
           Widths().cwiseProduct(u.cwiseMax(0.0).cwiseMin(1.0));
  }

 private:
  static double Cost(unsigned /*n*/, const double* u, double* gradient,
                     void* self) {
    double cost = 0.0;
    static_cast<UnitBox*>(self)->Write(u, 0, 1, &cost, gradient);
    return cost;
  }
  static void Inequalities(unsigned m, double* values, unsigned /*n*/,
                           const double* u, double* gradients, void* self) {
    static_cast<UnitBox*>(self)->Write(u, 1, m, values, gradients);
  }
  static void Equalities(unsigned m, double* values, unsigned /*n*/,
                         const double* u, double* gradients, void* self) {
    auto* const box = static_cast<UnitBox*>(self);
    box->Write(u, 1 + box->num_inequalities_, m, values, gradients);
  }

  Vector Widths() const {
    return trial_->problem().upper - trial_->problem().lower;
  }

  // NLopt has no notion of a failed evaluation, so one reads as very high.
  Vector Evaluate(const Vector& u) {
    const ConstrainedValues values = trial_->Evaluate(FromBox(u));
    Vector all(1 + trial_->allowances().size());
    all << values.cost, values.inequalities, values.equalities;
    if (trial_->num_left() <= 0) {
      nlopt_force_stop(optimizer_);
    }
    return all.array().isFinite().select(all, 1e20);
  }

  void Differentiate() {
    const Guise guise = trial_->guise();
    const bool is_central = guise == Guise::NOISY || guise == Guise::SIX_DIGITS;
    const double step = guise == Guise::NOISY ? 1e-2 : is_central ? 1e-3 : 1e-8;
    slopes_.resize(point_.size(), values_.size());
    for (Index j = 0; j < point_.size(); ++j) {
      Vector ahead = point_;
      Vector behind = point_;
      ahead[j] += point_[j] + step <= 1.0 ? step : -step;
      behind[j] -=
          is_central && step <= point_[j] && ahead[j] > point_[j] ? step : 0.0;
      const Vector from = behind == point_ ? values_ : Evaluate(behind);
      slopes_.row(j) = (Evaluate(ahead) - from) / (ahead[j] - behind[j]);
    }
  }

  void Write(const double* u, Index first, Index count, double* values,
             double* gradients) {
    const auto point = Vector::Map(u, trial_->start().size());
    if (point_.size() == 0 || point != point_) {
      point_ = point;
      values_ = Evaluate(point_);
      slopes_.resize(0, 0);
    }
    Vector::Map(values, count) = values_.segment(first, count);
    if (gradients != nullptr) {
      if (slopes_.size() == 0) {
        Differentiate();
      }
      Matrix::Map(gradients, point_.size(), count) =
          slopes_.middleCols(first, count);
    }
  }

  Trial* trial_;
  nlopt_opt optimizer_;
  Index num_inequalities_;
  Vector point_;
  Vector values_;
  Matrix slopes_;  // A column for each value.
};

// A peer is judged at the best point that it saw, or at one that it returned if
// that solves the problem.
template <nlopt_algorithm kAlgorithm>
Vector SolveWithNlopt(Trial* trial, SearchScope scope) {
  Vector from = trial->start();
  for (int run = 0;
       trial->num_left() > 0 && (run == 0 || scope == SearchScope::GLOBAL);
       ++run) {
    const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimizer(
        nlopt_create(kAlgorithm, from.size()), nlopt_destroy);
    const UnitBox box(trial, optimizer.get());
    nlopt_set_xtol_abs1(optimizer.get(), 1e-8);
    nlopt_set_maxeval(optimizer.get(), trial->num_left());
    Vector u = box.ToBox(from);
    double cost = 0.0;
    nlopt_optimize(optimizer.get(), u.data(), &cost);
    if (trial->IsSolvedAt(box.FromBox(u))) {
      return box.FromBox(u);
    }
    from = trial->RandomPoint();
  }
  return trial->best_seen();
}

}  // namespace

std::vector<ConstrainedSolver> ConstrainedSolvers() {
  return {
      {"ozd", SearchScope::LOCAL, SolveWithOzd},
      {"cobyla", SearchScope::LOCAL, SolveWithNlopt<NLOPT_LN_COBYLA>},
      {"slsqp", SearchScope::LOCAL, SolveWithNlopt<NLOPT_LD_SLSQP>},
      {"ozd_global", SearchScope::GLOBAL, SolveWithOzd},
      {"cobyla_restarts", SearchScope::GLOBAL, SolveWithNlopt<NLOPT_LN_COBYLA>},
      {"slsqp_restarts", SearchScope::GLOBAL, SolveWithNlopt<NLOPT_LD_SLSQP>}};
}

}  // namespace ozd::benchmark
