#include "ozd_plugin/core/settings.h"

#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// A run with no limit at all gets this budget for each parameter, so that it
// ends even on a cost with no minimum.
constexpr std::int64_t kLastResortEvaluations = 10000;

// Each concurrent evaluation takes a thread.
constexpr int kMaxConcurrentEvaluations = 4096;

std::string Entry(const char* option, Index i) {
  return Concat(option, "[", i, "]");
}

}  // namespace

void CheckInterruptions(const std::atomic<bool>* stop_requested,
                        const Limit<double>& seconds, const Stopwatch& clock) {
  if (stop_requested != nullptr && stop_requested->load()) {
    throw Stop::Requested();
  }
  if (seconds.value < kInfinity && clock.Seconds() >= seconds.value) {
    throw seconds.Reached("solver time");
  }
}

StoppingRules ApplyOptions(const Options& options, int num_parameters,
                           StoppingRules rules) {
  const StoppingRules own;
  const bool is_global = options.search_scope == SearchScope::GLOBAL &&
                         options.method == Method::AUTOMATIC;
  rules.evaluations.value = options.max_num_evaluations;
  if (options.max_num_iterations) {
    rules.iterations = {*options.max_num_iterations, own.iterations.option};
  } else if (is_global) {
    rules.iterations = own.iterations;
  }
  if (options.max_solver_time_in_seconds) {
    rules.seconds = {*options.max_solver_time_in_seconds, own.seconds.option};
  }
  Tolerances& tolerances = rules.tolerances;
  tolerances = {options.function_tolerance.value_or(tolerances.function),
                options.gradient_tolerance.value_or(tolerances.gradient),
                options.parameter_tolerance.value_or(tolerances.parameter),
                tolerances.may_settle && !is_global &&
                    AreCoarse(options.function_tolerance.value_or(kInfinity),
                              options.parameter_tolerance.value_or(kInfinity))};
  // In Ceres's options alone, zeros ask for all the accuracy that there is.
  rules.restarts =
      is_global ||
      (tolerances.AllZero() &&
       (rules.evaluations.value < kUnlimited ||
        rules.seconds.value < kInfinity || options.function_tolerance ||
        options.gradient_tolerance || options.parameter_tolerance));
  if (rules.evaluations.value == kUnlimited &&
      rules.iterations.value == kUnlimited &&
      rules.seconds.value == kInfinity) {
    rules.evaluations.value = kLastResortEvaluations * (num_parameters + 1);
  }
  return rules;
}

std::optional<std::string> CheckOptions(const Options& options) {
  for (const auto& [option, count] :
       {std::pair{"num_concurrent_evaluations",
                  options.num_concurrent_evaluations},
        {"batch_size", options.batch_size}}) {
    if (count < 1 || count > kMaxConcurrentEvaluations) {
      return Violation(
          option, count,
          Concat("it must be from 1 to ", kMaxConcurrentEvaluations));
    }
  }
  if (!(options.max_distance_from_start > 0.0)) {
    return Violation("max_distance_from_start", options.max_distance_from_start,
                     "it must be positive");
  }
  if (options.target_cost && std::isnan(*options.target_cost)) {
    return Violation("target_cost", *options.target_cost,
                     "it must be a number");
  }
  if (const double tolerance = options.constraint_tolerance.value_or(0.0);
      !(tolerance >= 0.0 && tolerance < kInfinity)) {
    return Violation("constraint_tolerance", tolerance,
                     "it must be at least 0 and finite");
  }
  if (options.max_memory_in_megabytes < 1) {
    return Violation("max_memory_in_megabytes", options.max_memory_in_megabytes,
                     "it must be at least 1");
  }
  return std::nullopt;
}

std::optional<std::string> CheckRules(const StoppingRules& rules) {
  if (rules.evaluations.value < 1) {
    return Violation("max_num_evaluations", rules.evaluations.value,
                     "it must be at least 1");
  }
  for (const auto& [option, value] :
       {std::pair{"max_num_iterations",
                  static_cast<double>(rules.iterations.value)},
        {"max_solver_time_in_seconds", rules.seconds.value},
        {"function_tolerance", rules.tolerances.function},
        {"gradient_tolerance", rules.tolerances.gradient},
        {"parameter_tolerance", rules.tolerances.parameter}}) {
    if (!(value >= 0.0)) {
      return Violation(option, value, "it must be at least 0");
    }
  }
  return std::nullopt;
}

std::optional<std::string> CheckStart(const Options& options,
                                      const ConstVectorRef& start) {
  const Vector& lower = options.lower_bounds;
  const Vector& upper = options.upper_bounds;
  const Vector& scales = options.scales;
  if (!options.block_granularity.empty()) {
    return Violation("block_granularity.size()",
                     options.block_granularity.size(),
                     "it must be 0 without a ceres::Problem; set granularity");
  }
  for (const auto& [option, size] :
       {std::pair{"lower_bounds", lower.size()},
        {"upper_bounds", upper.size()},
        {"scales", scales.size()},
        {"granularity", options.granularity.size()}}) {
    if (size != 0 && size != start.size()) {
      return Violation(
          Concat(option, ".size()"), size,
          Concat("it must be 0 or the number of parameters, ", start.size()));
    }
  }
  for (Index i = 0; i < start.size(); ++i) {
    const double low = lower.size() > 0 ? lower[i] : -kInfinity;
    const double high = upper.size() > 0 ? upper[i] : kInfinity;
    if (!std::isfinite(start[i])) {
      return Violation(Entry("x", i), start[i], "the start must be finite");
    }
    if (!(low < kInfinity)) {
      return Violation(Entry("lower_bounds", i), low,
                       "it must be a number or -inf");
    }
    if (!(high > -kInfinity)) {
      return Violation(Entry("upper_bounds", i), high,
                       "it must be a number or inf");
    }
    if (low > high) {
      return Violation(
          Entry("lower_bounds", i), low,
          Concat("it must not exceed ", Entry("upper_bounds", i), " = ", high));
    }
    if (scales.size() > 0 && !(scales[i] > 0.0 && scales[i] < kInfinity)) {
      return Violation(Entry("scales", i), scales[i],
                       "it must be positive and finite");
    }
  }
  return std::nullopt;
}

}  // namespace ozd::internal
