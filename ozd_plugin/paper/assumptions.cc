#include "ozd_plugin/paper/assumptions.h"

#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

bool HasCurvedCoordinate(const Domain& domain) {
  for (int j = 0; domain.has_manifold() && j < domain.dimension(); ++j) {
    if (domain.parameter_of(j) == Domain::kCurved) {
      return true;
    }
  }
  return false;
}

void AddScheduleWarnings(const PaperOptions& options, const Domain& domain,
                         std::vector<std::string>* warnings) {
  const std::optional<double> l1 = options.gradient_lipschitz_constant;
  const auto warn = [&](const std::string& fault) {
    warnings->push_back(Concat("The schedules break the paper's Assumption ",
                               l1 ? 4 : 2, ": ", fault, "."));
  };
  if (l1) {
    const double cap =
        NumDirections(options, domain) / (domain.dimension() * *l1);
    if (options.step_size(0) >= cap) {
      warn(Concat("step_size = ", options.step_size(0),
                  " is not below l / (d L1) = ", cap));
    }
  }
  const std::optional<double> theta = options.step_size.exponent();
  const std::optional<double> rho = options.smoothing.exponent();
  if (!theta || !rho) {
    warnings->emplace_back(
        "The sums of a schedule given as a function are not checked against "
        "the paper's assumptions.");
  }
  if (!theta) {
    return;
  }
  if (*theta > 1.0) {
    warn(Concat(
        "the step_size exponent ", *theta,
        " is above 1, so the steps have a finite sum and may stop short"));
  }
  if (l1 && *theta < 0.0) {
    warn(Concat("the step_size exponent ", *theta,
                " is negative, so the steps grow without bound"));
  }
  if (!l1 && *theta <= 0.5) {
    warn(Concat("the step_size exponent ", *theta,
                " is not above 0.5, so the error bounds hold but the iterates "
                "need not converge"));
  }
  if (rho && *theta + *rho <= 1.0) {
    warn(Concat("the step_size and smoothing exponents add up to ",
                *theta + *rho,
                ", not above 1, so the error of smoothing need not vanish"));
  }
}

}  // namespace

int NumDirections(const PaperOptions& options, const Domain& domain) {
  return options.num_directions > 0 ? options.num_directions
                                    : domain.dimension();
}

std::optional<std::string> CheckScheduleValue(const char* schedule,
                                              std::int64_t k, double value) {
  if (value > 0.0 && value < kInfinity) {
    return std::nullopt;
  }
  return Violation(Concat("paper.", schedule, "(", k, ")"), value,
                   "it must be positive and finite");
}

std::optional<std::string> CheckPaperOptions(const PaperOptions& options,
                                             const Domain& domain) {
  if (options.num_directions < 0 ||
      options.num_directions > domain.dimension()) {
    return Violation("paper.num_directions", options.num_directions,
                     Concat("it must be from 1 to the ", domain.dimension(),
                            " free dimensions, or 0 for all"));
  }
  if (options.num_reflectors < 1) {
    return Violation("paper.num_reflectors", options.num_reflectors,
                     "it must be at least 1");
  }
  const double l1 = options.gradient_lipschitz_constant.value_or(1.0);
  if (!(l1 > 0.0 && l1 < kInfinity)) {
    return Violation("paper.gradient_lipschitz_constant", l1,
                     "it must be positive and finite");
  }
  if (options.result == IterateType::AVERAGE && HasCurvedCoordinate(domain)) {
    return Violation("paper.result", "AVERAGE",
                     "an average of points would leave the manifold");
  }
  for (const auto& [name, schedule] :
       {std::pair{"step_size", &options.step_size},
        {"smoothing", &options.smoothing}}) {
    const double exponent = schedule->exponent().value_or(0.0);
    if (!std::isfinite(exponent)) {
      return Violation(Concat("exponent of paper.", name), exponent,
                       "it must be finite");
    }
    if (auto error = CheckScheduleValue(name, 0, (*schedule)(0))) {
      return error;
    }
  }
  return std::nullopt;
}

std::vector<std::string> BrokenAssumptions(const PaperOptions& options,
                                           const Domain& domain) {
  std::vector<std::string> warnings;
  AddScheduleWarnings(options, domain, &warnings);
  if (options.custom_sampler || options.sampler != SamplerType::QR) {
    warnings.emplace_back(
        "The paper's theorems assume Haar-distributed directions, which only "
        "the QR sampler is known to give.");
  }
  if (options.surrogate != SurrogateType::CENTRAL) {
    warnings.emplace_back("The paper's rates assume the central surrogate.");
  }
  if (domain.is_bounded() || HasCurvedCoordinate(domain)) {
    warnings.emplace_back(
        "The paper's theorems cover neither bounds nor manifolds.");
  }
  return warnings;
}

}  // namespace ozd::internal
