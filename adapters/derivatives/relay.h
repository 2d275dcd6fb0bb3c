#ifndef OZD_ADAPTERS_DERIVATIVES_RELAY_H_
#define OZD_ADAPTERS_DERIVATIVES_RELAY_H_

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "adapters/ceres/reporting.h"
#include "adapters/derivatives/checkpoint.h"
#include "adapters/derivatives/gate.h"
#include "adapters/derivatives/watch.h"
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

  Relay(const CeresOptions& ceres_options, const Options& options,
        const ProblemLayout& layout, CeresSummary* summary)
      : ceres_options_(ceres_options),
        options_(options),
        rules_(ApplyOptions(options, 0, RulesOf(ceres_options))),
        layout_(layout),
        summary_(summary) {
    *summary = {};
  }

  const StoppingRules& rules() const { return rules_; }
  const Stopwatch& clock() const { return clock_; }

  std::int64_t num_iterations() const {
    return std::max<std::int64_t>(
        static_cast<std::int64_t>(summary_->iterations.size()) - 1, 0);
  }
  std::int64_t evaluations_left() const {
    return rules_.evaluations.value - outcome_.num_evaluations;
  }

  // What Ceres or a check may spend. The default method's start and the last
  // pass are kept back.
  std::int64_t evaluations_to_spare() const { return evaluations_left() - 2; }

  void Count(const std::string& phase, std::int64_t num_evaluations) {
    if (num_evaluations > 0) {
      outcome_.evaluations_by_phase[phase] += num_evaluations;
      outcome_.num_evaluations += num_evaluations;
    }
  }

  // Calls solve(options, gate, summary), which returns how many of the
  // evaluations were differences. The watch may end the leg. Leaves Ceres's
  // best point in the user's memory, even if it has failed.
  template <typename Solve>
  void WithCeres(Watch* watch, const Solve& solve) {
    CeresOptions options = ceres_options_;
    options.callbacks = {this};
    options.function_tolerance = rules_.tolerances.function;
    options.gradient_tolerance = rules_.tolerances.gradient;
    options.parameter_tolerance = rules_.tolerances.parameter;
    options.max_num_iterations =
        Saturated(rules_.iterations.value - num_iterations());
    options.max_solver_time_in_seconds =
        std::clamp(rules_.seconds.value - clock_.Seconds(), 0.0,
                   CeresOptions().max_solver_time_in_seconds);
    const bool shows_progress = options.update_state_every_iteration ||
                                options_.callback ||
                                layout_.callback != nullptr;
    options.update_state_every_iteration = true;
    Gate gate(layout_, evaluations_to_spare());
    Checkpoint checkpoint(layout_, shows_progress ? Checkpoint::Shown::PROGRESS
                                                  : Checkpoint::Shown::START);
    ceres_leg_ = {&gate, &checkpoint, watch};
    leg_start_ = clock_.Seconds();
    CeresSummary leg;
    const std::int64_t num_differences = solve(options, &gate, &leg);
    ceres_leg_.reset();
    gate.RethrowIfThrown();
    Count("differences", num_differences);
    Count("Ceres", gate.num_evaluations() - num_differences);
    num_failures_ += gate.num_failures();
    last_reason_ =
        gate.last_reason().empty() ? last_reason_ : gate.last_reason();
    is_at_a_wall_ = checkpoint.IsAtAWall(gate.num_failures());
    if (gate.state() == Gate::State::SPENT) {
      leg.iterations.resize(checkpoint.num_steps());
      stop_ = rules_.evaluations.Reached("number of evaluations");
    }
    if (gate.state() == Gate::State::SPENT ||
        leg.termination_type == ceres::FAILURE) {
      checkpoint.Restore();
    }
    Adopt(std::move(leg));
    if (stop_) {
      End(*stop_);
    }
  }

  // Of Ceres's last leg.
  bool is_at_a_wall() const { return is_at_a_wall_; }

  // Ends the run at the point that Ceres's last leg reached.
  void End(const Stop& stop) {
    outcome_.termination_type = stop.type();
    summary_->termination_type = ToCeres(stop.type());
    summary_->message = outcome_.message = kMessagePrefix + stop.message;
    summary_->final_cost = outcome_.final_cost;
    if constexpr (std::is_same_v<CeresSolver, ceres::Solver>) {
      CountSteps(summary_);
    }
  }

  // Calls solve(options, summary, runner), which returns an ozd::Summary. The
  // budget must have an evaluation left.
  template <typename Solve>
  void WithDefaultMethod(const Solve& solve) {
    CeresOptions options = ceres_options_;
    options.callbacks = {this};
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
    outcome_.num_failed_evaluations =
        std::min(outcome_.num_failed_evaluations + num_failures_,
                 outcome_.num_evaluations);
    for (std::string* const message : {&outcome_.message, &summary_->message}) {
      const bool is_open =
          !remark.empty() && !message->empty() && message->back() != '.';
      *message += (is_open ? "." : "") + remark;
    }
    if (!last_reason_.empty()) {
      outcome_.warnings.push_back(Concat(
          num_failures_, " of Ceres's calls failed. The last to say why: ",
          Printable(last_reason_)));
      summary_->message += " " + outcome_.warnings.back();
    }
    if (summary_->initial_cost != CeresSummary().initial_cost ||
        !summary_->iterations.empty()) {
      outcome_.initial_cost = summary_->initial_cost;
      outcome_.final_cost = outcome_.IsSolutionUsable()
                                ? outcome_.final_cost
                                : summary_->initial_cost;
    }
    outcome_.num_iterations = num_iterations();
    outcome_.total_time_in_seconds = summary_->total_time_in_seconds =
        clock_.Seconds();
    return std::move(outcome_);
  }

 private:
  struct CeresLeg {
    Gate* gate;
    Checkpoint* checkpoint;
    Watch* watch;
  };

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
    if (!ceres_leg_) {
      return Forward(given);
    }
    ceres::CallbackReturnType verdict = ceres::SOLVER_TERMINATE_SUCCESSFULLY;
    ceres_leg_->gate->Pass([&] {
      const auto [gate, checkpoint, watch] = *ceres_leg_;
      checkpoint->Note(given, gate->num_failures());
      verdict = Forward(given);
      if (verdict == ceres::SOLVER_CONTINUE && watch->IsDue(given)) {
        checkpoint->Restore();
        verdict =
            watch->Look() ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : verdict;
        checkpoint->Hide();
      }
    });
    return verdict;
  }

  ceres::CallbackReturnType Forward(const ceres::IterationSummary& given) {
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
    return ceres_leg_ ? ApplyOwnOptions(*one) : ceres::SOLVER_CONTINUE;
  }

  // What the default method's loop does for itself.
  ceres::CallbackReturnType ApplyOwnOptions(
      const ceres::IterationSummary& one) {
    const double cost_before = lowest_cost_;
    if (IsAccepted(one)) {
      lowest_cost_ = std::min(lowest_cost_, one.cost);
    }
    if (options_.callback) {
      const bool has_gained = one.iteration > 0 && lowest_cost_ < cost_before;
      const CallbackAction action = options_.callback(
          {one.iteration,
           outcome_.num_evaluations + ceres_leg_->gate->num_evaluations(),
           layout_.ReadFromUser(), lowest_cost_,
           has_gained ? cost_before - lowest_cost_ : 0.0,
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

  void Adopt(CeresSummary leg) {
    outcome_.termination_type = FromCeres(leg.termination_type);
    outcome_.message = kMessagePrefix + leg.message;
    outcome_.final_cost = leg.iterations.empty() ? leg.final_cost : kInfinity;
    for (const ceres::IterationSummary& step : leg.iterations) {
      if (IsAccepted(step)) {
        outcome_.final_cost = std::min(outcome_.final_cost, step.cost);
      }
      outcome_.smoothed_gradient_norm = step.gradient_norm;
    }
    Append(std::move(leg));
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
  const ProblemLayout& layout_;
  CeresSummary* summary_;
  Summary outcome_;

  std::optional<CeresLeg> ceres_leg_;  // If the leg under way is one.
  double leg_start_ = 0.0;
  double lowest_cost_ = kInfinity;
  std::int64_t num_failures_ = 0;
  std::string last_reason_;
  bool is_at_a_wall_ = false;
  std::optional<Stop> stop_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_RELAY_H_
