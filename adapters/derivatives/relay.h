#ifndef OZD_ADAPTERS_DERIVATIVES_RELAY_H_
#define OZD_ADAPTERS_DERIVATIVES_RELAY_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "adapters/ceres/reporting.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Makes one run of several legs, each solved by Ceres or by the default method:
// they share the user's limits, their iterations count on, and their summaries
// add up.
template <typename CeresSolver>
class Relay final : private ceres::IterationCallback {
 public:
  using CeresOptions = typename CeresSolver::Options;
  using CeresSummary = typename CeresSolver::Summary;

  // `state` reads the user's parameters.
  Relay(const CeresOptions& ceres_options, const Options& options,
        std::function<Vector()> state, CeresSummary* summary)
      : ceres_options_(ceres_options),
        options_(options),
        rules_(ApplyOptions(options, 0, RulesOf(ceres_options))),
        state_(std::move(state)),
        summary_(summary) {
    *summary = {};
  }

  const StoppingRules& rules() const { return rules_; }
  const Stopwatch& clock() const { return clock_; }

  std::int64_t num_iterations() const {
    return std::max<std::int64_t>(
        static_cast<std::int64_t>(summary_->iterations.size()) - 1, 0);
  }
  bool IsAtLimit() const {
    return num_iterations() >= rules_.iterations.value ||
           clock_.Seconds() >= rules_.seconds.value;
  }
  std::int64_t evaluations_left() const {
    return rules_.evaluations.value - outcome_.num_evaluations;
  }

  void Count(const std::string& phase, std::int64_t num_evaluations) {
    if (num_evaluations > 0) {
      outcome_.evaluations_by_phase[phase] += num_evaluations;
      outcome_.num_evaluations += num_evaluations;
    }
  }

  // Calls solve(options, summary), with no more iterations than the budget
  // holds if each took this many evaluations.
  template <typename Solve>
  void WithCeres(std::int64_t most_per_iteration, const Solve& solve) {
    CeresOptions options = ceres_options_;
    options.callbacks = {this};
    options.function_tolerance = rules_.tolerances.function;
    options.gradient_tolerance = rules_.tolerances.gradient;
    options.parameter_tolerance = rules_.tolerances.parameter;
    options.max_num_iterations =
        Saturated(std::min(rules_.iterations.value - num_iterations(),
                           (evaluations_left() - 1) / most_per_iteration - 1));
    options.max_solver_time_in_seconds =
        std::clamp(rules_.seconds.value - clock_.Seconds(), 0.0,
                   CeresOptions().max_solver_time_in_seconds);
    options.update_state_every_iteration =
        options.update_state_every_iteration || options_.callback;
    is_with_ceres_ = true;
    num_passes_ = 0;
    leg_start_ = clock_.Seconds();
    CeresSummary leg;
    solve(options, &leg);
    Count("Ceres", NumEvaluations(leg));
    outcome_.termination_type = FromCeres(leg.termination_type);
    outcome_.message = kMessagePrefix + leg.message;
    if (!leg.iterations.empty()) {
      outcome_.smoothed_gradient_norm = leg.iterations.back().gradient_norm;
    }
    Append(std::move(leg));
    if (stop_) {
      summary_->message = outcome_.message = kMessagePrefix + stop_->message;
    }
  }

  // Calls solve(options, summary, runner), which returns an ozd::Summary. The
  // budget must have an evaluation left.
  template <typename Solve>
  void WithDefaultMethod(const Solve& solve) {
    CeresOptions options = ceres_options_;
    options.callbacks = {this};
    is_with_ceres_ = false;
    leg_start_ = 0.0;
    Options own = options_;
    if (options_.callback) {
      own.callback = [this](Iteration iteration) {
        iteration.num_evaluations += outcome_.num_evaluations;
        return Renumber(&iteration.iteration) ? options_.callback(iteration)
                                              : CallbackAction::CONTINUE;
      };
    }
    CeresSummary leg;
    Summary last = solve(options, &leg, [&](Task task) {
      task.options = &own;
      task.clock = clock_;
      task.rules.evaluations =
          task.rules.evaluations.After(outcome_.num_evaluations);
      task.rules.iterations = task.rules.iterations.After(num_iterations());
      return RunTaskOnThreads(task);
    });
    Append(std::move(leg));
    std::swap(last, outcome_);
    for (const auto& [phase, count] : last.evaluations_by_phase) {
      Count(phase, count);
    }
  }

  // The remark is added to the message. With none, Ceres's summary of a single
  // leg stays as Ceres left it.
  Summary Finish(const std::string& remark) {
    for (std::string* const message : {&outcome_.message, &summary_->message}) {
      const bool is_open =
          !remark.empty() && !message->empty() && message->back() != '.';
      *message += (is_open ? "." : "") + remark;
    }
    if (summary_->initial_cost != CeresSummary().initial_cost ||
        !summary_->iterations.empty()) {
      outcome_.initial_cost = summary_->initial_cost;
      outcome_.final_cost = outcome_.IsSolutionUsable()
                                ? summary_->final_cost
                                : summary_->initial_cost;
    }
    outcome_.num_iterations = num_iterations();
    outcome_.total_time_in_seconds = summary_->total_time_in_seconds =
        clock_.Seconds();
    return std::move(outcome_);
  }

 private:
  // A later leg's iteration 0 is the last of the one before, and is left out.
  template <typename Integer>
  bool Renumber(Integer* iteration) const {
    const bool is_new = *iteration > 0 || summary_->iterations.empty();
    *iteration += static_cast<Integer>(num_iterations());
    return is_new;
  }

  std::optional<ceres::IterationSummary> InRun(
      ceres::IterationSummary one) const {
    one.cumulative_time_in_seconds += leg_start_;
    return Renumber(&one.iteration) ? std::optional(one) : std::nullopt;
  }

  ceres::CallbackReturnType operator()(
      const ceres::IterationSummary& given) override {
    const std::optional<ceres::IterationSummary> one = InRun(given);
    if (!one) {
      return ceres::SOLVER_CONTINUE;
    }
    for (ceres::IterationCallback* const callback : ceres_options_.callbacks) {
      if (const auto verdict = (*callback)(*one);
          verdict != ceres::SOLVER_CONTINUE) {
        return verdict;
      }
    }
    return is_with_ceres_ ? ApplyOwnOptions(*one) : ceres::SOLVER_CONTINUE;
  }

  // What the default method's loop does for itself.
  ceres::CallbackReturnType ApplyOwnOptions(
      const ceres::IterationSummary& one) {
    const double cost_before =
        std::exchange(lowest_cost_, std::min(lowest_cost_, one.cost));
    if (options_.callback) {
      const bool has_gained = one.iteration > 0 && lowest_cost_ < cost_before;
      // Each of Ceres's iterations takes a pass, and a step that stands one
      // more.
      num_passes_ += one.step_is_successful && one.iteration > 0 ? 2 : 1;
      const CallbackAction action = options_.callback(
          {one.iteration, outcome_.num_evaluations + num_passes_, state_(),
           lowest_cost_, has_gained ? cost_before - lowest_cost_ : 0.0,
           has_gained ? one.step_norm : 0.0, one.gradient_norm,
           one.gradient_max_norm, 0.0, one.cumulative_time_in_seconds,
           "Ceres"});
      if (action != CallbackAction::CONTINUE) {
        return ToCeres(action);
      }
    }
    if (lowest_cost_ <= options_.target_cost.value_or(-kInfinity)) {
      stop_ = Stop::TargetReached(*options_.target_cost);
    } else if (options_.stop_requested != nullptr && *options_.stop_requested) {
      stop_ = Stop::Requested();
    }
    return stop_ ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                 : ceres::SOLVER_CONTINUE;
  }

  // The last leg describes the run, except for its start and its totals.
  void Append(CeresSummary leg) {
    if (summary_->iterations.empty()) {
      *summary_ = std::move(leg);
      return;
    }
    std::vector<ceres::IterationSummary> iterations = summary_->iterations;
    for (const ceres::IterationSummary& given : leg.iterations) {
      if (const auto one = InRun(given)) {
        iterations.push_back(*one);
      }
    }
    const CeresSummary before = std::exchange(*summary_, std::move(leg));
    summary_->iterations = std::move(iterations);
    summary_->initial_cost = before.initial_cost;
    if constexpr (std::is_same_v<CeresSolver, ceres::Solver>) {
      summary_->num_residual_evaluations += before.num_residual_evaluations;
      summary_->num_jacobian_evaluations += before.num_jacobian_evaluations;
      summary_->num_linear_solves += before.num_linear_solves;
      CountSteps(summary_);
    } else {
      summary_->num_cost_evaluations += before.num_cost_evaluations;
      summary_->num_gradient_evaluations += before.num_gradient_evaluations;
    }
  }

  const CeresOptions& ceres_options_;
  const Options& options_;
  StoppingRules rules_;
  Stopwatch clock_;
  std::function<Vector()> state_;
  CeresSummary* summary_;
  Summary outcome_;

  bool is_with_ceres_ = false;  // The leg under way.
  double leg_start_ = 0.0;
  double lowest_cost_ = kInfinity;
  std::int64_t num_passes_ = 0;
  std::optional<Stop> stop_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_RELAY_H_
