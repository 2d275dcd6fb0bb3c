// What the two kinds of Ceres problem share: their options and summaries have
// members of the same names, and no common type.

#ifndef OZD_ADAPTERS_CERES_REPORTING_H_
#define OZD_ADAPTERS_CERES_REPORTING_H_

#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "ceres/gradient_problem_solver.h"
#include "ceres/iteration_callback.h"
#include "ceres/solver.h"
#include "ceres/types.h"
#include "ozd_plugin/core/progress.h"
#include "ozd_plugin/core/settings.h"

namespace ozd::internal {

// Passes each iteration on as Ceres does: to the user's parameters, to the log,
// and then to the user's callbacks.
class IterationForwarder {
 public:
  using StateWriter = std::function<void(const Vector&)>;

  template <typename CeresOptions>
  IterationForwarder(const CeresOptions& options, StateWriter write_state,
                     std::vector<ceres::IterationSummary>* history)
      : write_state_(options.update_state_every_iteration
                         ? std::move(write_state)
                         : nullptr),
        log_(options.logging_type == ceres::SILENT  ? Log::NONE
             : options.minimizer_progress_to_stdout ? Log::STDOUT
                                                    : Log::VLOG),
        callbacks_(options.callbacks),
        history_(history) {
    if constexpr (std::is_same_v<CeresOptions, ceres::Solver::Options>) {
      if (options.minimizer_type == ceres::TRUST_REGION) {
        region_ = {options.initial_trust_region_radius, options.eta};
      }
    }
  }

  CallbackAction operator()(const Iteration& iteration,
                            const StepReport& report);

 private:
  enum class Log { NONE, VLOG, STDOUT };

  // What only a trust region minimizer reports.
  struct Region {
    double first_radius;
    double eta;
  };

  ceres::IterationSummary Summarize(const Iteration& iteration,
                                    const StepReport& report);

  StateWriter write_state_;
  Log log_;
  std::vector<ceres::IterationCallback*> callbacks_;
  std::vector<ceres::IterationSummary>* history_;
  std::optional<Region> region_;
  double lowest_cost_ = kInfinity;
};

template <typename CeresOptions>
std::optional<std::string> CheckCeresOptions(const CeresOptions& options) {
  std::string error;
  return options.IsValid(&error) ? std::nullopt : std::optional(error);
}

template <typename CeresOptions>
StoppingRules RulesOf(const CeresOptions& options) {
  constexpr double kCeresNoTimeLimit = 1e9;
  StoppingRules rules;
  rules.iterations = {options.max_num_iterations, "Ceres's max_num_iterations"};
  // Ceres's default is a number, and stands for no limit.
  rules.seconds = {options.max_solver_time_in_seconds >= kCeresNoTimeLimit
                       ? kInfinity
                       : options.max_solver_time_in_seconds,
                   "Ceres's max_solver_time_in_seconds"};
  rules.tolerances = {
      options.function_tolerance, options.gradient_tolerance,
      options.parameter_tolerance,
      AreCoarse(options.function_tolerance, options.parameter_tolerance)};
  return rules;
}

ceres::TerminationType ToCeres(TerminationType type);
TerminationType FromCeres(ceres::TerminationType type);
ceres::CallbackReturnType ToCeres(CallbackAction action);

// Ceres counts in int.
int Saturated(std::int64_t count);

// From its iterations.
void CountSteps(ceres::Solver::Summary* summary);

// Passes over the cost, with those for a derivative.
std::int64_t NumEvaluations(const ceres::Solver::Summary& summary);
std::int64_t NumEvaluations(
    const ceres::GradientProblemSolver::Summary& summary);

template <typename CeresSummary>
void CopyOutcome(const Summary& from, CeresSummary* to) {
  to->termination_type = ToCeres(from.termination_type);
  to->message = from.message;
  for (const std::string& warning : from.warnings) {
    to->message += " " + warning;
  }
  if (!std::isnan(from.initial_cost)) {
    to->initial_cost = from.initial_cost;
    to->final_cost = from.final_cost;
  }
  to->total_time_in_seconds = from.total_time_in_seconds;
  to->line_search_polynomial_minimization_time_in_seconds = 0.0;
}

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_REPORTING_H_
