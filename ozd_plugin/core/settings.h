#ifndef OZD_PLUGIN_CORE_SETTINGS_H_
#define OZD_PLUGIN_CORE_SETTINGS_H_

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "ozd/options.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

constexpr std::int64_t kUnlimited = std::numeric_limits<std::int64_t>::max();

template <typename Number>
struct Limit {
  Stop Reached(const char* what) const {
    return {StopReason::LIMIT,
            Concat("Maximum ", what, " reached. Raise ", option, " = ",
                   value + spent, " to go on.")};
  }

  // What is left for a run that follows one that has used so much.
  Limit After(Number used) const {
    return {value - used, option, spent + used};
  }

  Number value;
  const char* option;  // As the user would write it, to raise the limit.
  Number spent = 0;
};

struct Tolerances {
  bool AllZero() const {
    return function == 0.0 && gradient == 0.0 && parameter == 0.0;
  }

  // The share of the cost that a model may still promise at a minimum. A step
  // that gains the function tolerance can be that far from the bottom.
  double WorthHaving() const { return std::sqrt(function); }

  // The share for which another descent is worth its evaluations.
  double WorthADescent() const { return std::pow(function, 2.0 / 3.0); }

  // With a function tolerance no finer than the default.
  Tolerances Floored() const {
    return {std::max(function, Tolerances().function), gradient, parameter};
  }

  double function = 1e-9;
  double gradient = 0.0;
  double parameter = 1e-12;

  // Whether the user has set none that is finer than Ceres's default. A rough
  // or noisy cost is then solved only as far as it can be resolved.
  bool may_settle = true;
};

// Whether these ask for no more than Ceres's defaults do.
inline bool AreCoarse(double function_tolerance, double parameter_tolerance) {
  return function_tolerance >= 1e-6 && parameter_tolerance >= 1e-8;
}

// When a run stops. The defaults are Minimize's; Solve starts from Ceres's.
struct StoppingRules {
  Limit<std::int64_t> evaluations{kUnlimited,
                                  "ozd::Options::max_num_evaluations"};
  Limit<std::int64_t> iterations{kUnlimited,
                                 "ozd::Options::max_num_iterations"};
  Limit<double> seconds{kInfinity, "ozd::Options::max_solver_time_in_seconds"};
  Tolerances tolerances;

  // Whether to go on from a minimum until a limit fires.
  bool restarts = false;
};

// Throws Stop if time is up or the flag, which may be null, is set.
void CheckInterruptions(const std::atomic<bool>* stop_requested,
                        const Limit<double>& seconds, const Stopwatch& clock);

// `rules`, with whatever the options set in their place.
StoppingRules ApplyOptions(const Options& options, int num_parameters,
                           StoppingRules rules);

// The first thing wrong with the options, the limits or the start, if any.
std::optional<std::string> CheckOptions(const Options& options);
std::optional<std::string> CheckRules(const StoppingRules& rules);
std::optional<std::string> CheckStart(const Options& options,
                                      const ConstVectorRef& start);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_SETTINGS_H_
