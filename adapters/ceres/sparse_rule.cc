#include "adapters/ceres/sparse_rule.h"

#include <algorithm>
#include <exception>
#include <optional>
#include <utility>

#include "adapters/ceres/shadow_problem.h"
#include "adapters/ceres/step_options.h"
#include "ozd_plugin/probing/gradient_probe.h"
#include "ozd_plugin/probing/scales.h"
#include "ozd_plugin/rules/automatic_rule.h"
#include "ozd_plugin/sparse/sparse_prober.h"

namespace ozd::internal {
namespace {

// The dense method copes better with kinks and noise, so it keeps the problems
// up to this dimension, and larger ones on which coloring saves less than this.
constexpr int kAlwaysDenseDimension = 30;
constexpr int kColoringGain = 2;

// It gives up even those if their residuals are so many that it needs this
// much.
constexpr double kMaxDenseBytes = 2e9;

// A round of Ceres's trust region ends at a step that changes little, or after
// so many in a row that fail to lower the cost.
constexpr int kMaxFruitlessSteps = 10;

// Ceres runs in rounds, each until it stalls. The rule sees every point that
// Ceres asks for, evaluates it through the gateway, and counts it as an
// iteration. Rounds after the first begin with wide probes, and one of those
// that gains nothing is the evidence for CONVERGENCE.
class SparseRule final : public StepRule,
                         private ceres::EvaluationCallback,
                         private ceres::IterationCallback {
 public:
  SparseRule(const SparseSetup& setup, ceres::Solver::Options options,
             Evaluator* evaluator, Progress* progress, Sample start)
      : setup_(setup),
        options_(std::move(options)),
        tolerances_(setup.task->rules.tolerances),
        evaluator_(evaluator),
        progress_(progress),
        current_(std::move(start)),
        values_{current_.x, nullptr, nullptr, {}},
        shadow_(setup.layout, &values_, this) {
    options_.callbacks = {this};
    if (options_.linear_solver_ordering) {
      options_.linear_solver_ordering =
          shadow_.Translate(*options_.linear_solver_ordering);
    }
  }

  StepReport Step() override {
    if (!prober_) {
      prober_.emplace(evaluator_, &setup_.layout->sparsity, current_,
                      setup_.task->options->seed);
    } else {
      prober_->Widen();
      current_ = Standing();
    }
    const double cost_before = current_.cost;
    const Vector x_before = current_.x;
    RunRound();
    const Sample& result = Standing();
    if (++num_rounds_ > 1 && !tolerances_.AllZero() &&
        (cost_before - result.cost <= CostTolerance() ||
         AreClose(result.x, x_before))) {
      throw Stop{TerminationType::CONVERGENCE, kConverged};
    }
    return report_;
  }

  const Sample* Estimate() const override {
    return prober_ && prober_->is_random() ? &current_ : nullptr;
  }

 private:
  const Sample& Standing() const {
    return prober_->is_random() ? current_ : evaluator_->best();
  }

  void RunRound() {
    values_.x = current_.x;
    values_.jacobian = nullptr;
    lowest_cost_ = current_.cost;
    num_fruitless_steps_ = 0;
    is_round_over_ = false;
    // The first Jacobian is built here, where Stop can still be thrown freely.
    Linearize();
    ceres::Solver::Summary round;
    ceres::Solver().Solve(options_, shadow_.problem(), &round);
    Account(round);
    if (error_) {
      std::rethrow_exception(error_);
    }
    if (round.termination_type == ceres::FAILURE && round.iterations.empty()) {
      throw Stop{TerminationType::FAILURE,
                 "Ceres's linear solver could not be set up. " + round.message};
    }
  }

  // Nothing may be thrown through Ceres. It is kept for RunRound, and Ceres is
  // given a failed step or stale values until the next callback stops it.
  void PrepareForEvaluation(bool evaluate_jacobians, bool /*is_new*/) override {
    try {
      if (!evaluate_jacobians) {
        values_.sample = nullptr;
        TryStep();
      } else if (values_.x != current_.x) {
        Accept();
        Linearize();
      }
    } catch (...) {
      error_ = std::current_exception();
      is_round_over_ = true;
    }
    if (evaluate_jacobians) {
      values_.sample = &current_;
    }
  }

  ceres::CallbackReturnType operator()(
      const ceres::IterationSummary& /*unused*/) override {
    return is_round_over_ ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                          : ceres::SOLVER_CONTINUE;
  }

  void TryStep() {
    trial_ = evaluator_->Evaluate(values_.x);
    const bool is_small =
        trial_.ok() &&
        (std::abs(trial_.cost - current_.cost) <= CostTolerance() ||
         report_.gradient_max_norm <= tolerances_.gradient ||
         AreClose(trial_.x, current_.x));

    num_fruitless_steps_ =
        trial_.cost < lowest_cost_ ? 0 : num_fruitless_steps_ + 1;
    lowest_cost_ = std::min(lowest_cost_, trial_.cost);
    is_round_over_ = is_small || num_fruitless_steps_ >= kMaxFruitlessSteps;
    if (!is_round_over_) {  // The loop reports a round's last iteration.
      progress_->EndIteration(report_, Standing());
      values_.sample = trial_.ok() ? &trial_ : nullptr;
    }
  }

  void Accept() {
    current_ = trial_;
    // The draw that got the step accepted is likely to be a lucky one.
    if (prober_->is_random()) {
      if (Sample fresh = evaluator_->Evaluate(current_.x); fresh.ok()) {
        current_ = std::move(fresh);
      }
    }
  }

  void Linearize() {
    values_.jacobian = &prober_->Probe(current_);
    Vector pulls = Vector::Ones(current_.values.size());
    evaluator_->objective().LossSlopes(current_.values.data(), pulls.data());
    const Vector gradient =
        values_.jacobian->TransposeTimes(pulls.cwiseProduct(current_.values));
    values_.free =
        evaluator_->domain().RoomAt(current_.x).FreeAgainst(gradient);
    report_.SetGradient(gradient.cwiseProduct(values_.free));
    report_.radius = prober_->radius();
  }

  double CostTolerance() const {
    return std::max(tolerances_.function * std::abs(current_.cost),
                    prober_->CostNoise(current_.values));
  }

  bool AreClose(const Vector& a, const Vector& b) const {
    return internal::AreClose(evaluator_->domain(), a, b,
                              tolerances_.parameter * prober_->ScalesAt(a));
  }

  void Account(const ceres::Solver::Summary& round) const {
    ceres::Solver::Summary& summary = *setup_.summary;
    summary.num_linear_solves += std::max(round.num_linear_solves, 0);
    summary.linear_solver_time_in_seconds +=
        std::max(round.linear_solver_time_in_seconds, 0.0);
    summary.linear_solver_type_used = round.linear_solver_type_used;
    summary.preconditioner_type_used = round.preconditioner_type_used;
    summary.trust_region_strategy_type = round.trust_region_strategy_type;
    summary.dogleg_type = round.dogleg_type;
    summary.linear_solver_ordering_given = round.linear_solver_ordering_given;
    summary.linear_solver_ordering_used = round.linear_solver_ordering_used;
    summary.schur_structure_given = round.schur_structure_given;
    summary.schur_structure_used = round.schur_structure_used;
  }

  SparseSetup setup_;
  ceres::Solver::Options options_;
  Tolerances tolerances_;
  Evaluator* evaluator_;
  Progress* progress_;
  Sample current_;
  Sample trial_;
  ShadowValues values_;
  ShadowProblem shadow_;
  std::optional<SparseProber> prober_;
  StepReport report_;
  int num_rounds_ = 0;

  double lowest_cost_ = 0.0;

  int num_fruitless_steps_ = 0;
  bool is_round_over_ = false;
  std::exception_ptr error_;
};

}  // namespace

CustomRule ChooseSparseRule(const SparseSetup& setup) {
  ProblemLayout& layout = *setup.layout;
  const int dimension = layout.domain.dimension();
  const bool dense_fits =
      AutomaticRule::Bytes(layout.domain, *setup.task->objective) <=
      kMaxDenseBytes;
  if (dense_fits && dimension <= kAlwaysDenseDimension) {
    return {};
  }
  layout.sparsity.AssignColors(layout.domain);
  if (dense_fits && dimension <= kMaxDenseDimension &&
      kColoringGain * layout.sparsity.NumDirections() > dimension) {
    return {};
  }
  const ceres::Solver::Options options =
      StepOptions(*setup.ceres_options, layout);
  return {[setup, options](Evaluator* evaluator, Progress* progress,
                           const Sample& start) -> std::unique_ptr<StepRule> {
            return std::make_unique<SparseRule>(setup, options, evaluator,
                                                progress, start);
          },
          SparseProber::Bytes(layout.domain, layout.sparsity) +
              StepBytes(options, layout)};
}

}  // namespace ozd::internal
