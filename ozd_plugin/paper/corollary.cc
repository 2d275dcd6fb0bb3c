#include <cmath>
#include <utility>

#include "ozd/options.h"
#include "ozd/paper.h"
#include "ozd_plugin/core/text.h"

namespace ozd {
namespace {

using internal::Concat;
using internal::Require;

// The paper leaves its constant c open. The Poincare inequality on the sphere
// gives E|g|^2 <= d^2 L0^2 / (l (d - 1)) <= 2 d L0^2 / l, so 1 will do.
constexpr double kC = 1.0;

// The smooth corollaries take any exponent above 1 for h_k. A small one keeps
// h_k clear of rounding error for longest.
constexpr double kTheta = 1.1;
constexpr double kSumOfH = kTheta / (kTheta - 1.0);  // Bounds sum h_k / h_0.
constexpr double kSumOfSquaredH = 2.0 * kTheta / (2.0 * kTheta - 1.0);

// The share of the distance to the solution that smoothing may add to a bound.
constexpr double kSmoothingShare = 0.1;

constexpr double kMaxIterations = 1e18;

struct Plan {
  double num_iterations;
  double step_size;
  Schedule smoothing;
  IterateType result;
};

void Check(const Corollary& corollary) {
  Require(corollary.dimension >= 1, "dimension", corollary.dimension,
          "it must be at least 1");
  Require(corollary.num_directions >= 0 &&
              corollary.num_directions <= corollary.dimension,
          "num_directions", corollary.num_directions,
          Concat("it must be from 0 to ", corollary.dimension));
  for (const auto& [field, value] :
       {std::pair{"lipschitz_constant", corollary.lipschitz_constant},
        {"distance_to_solution", corollary.distance_to_solution},
        {"accuracy", corollary.accuracy},
        {"goldstein_radius", corollary.goldstein_radius.value_or(1.0)}}) {
    Require(value > 0.0 && std::isfinite(value), field, value,
            "it must be positive and finite");
  }
}

Plan MakePlan(const Corollary& corollary) {
  const double d = corollary.dimension;
  const double l = corollary.num_directions > 0 ? corollary.num_directions : d;
  const double lipschitz = corollary.lipschitz_constant;
  const double distance = corollary.distance_to_solution;
  const double accuracy = corollary.accuracy;

  switch (corollary.setting) {
    case PaperSetting::NONSMOOTH_CONVEX: {  // Corollary 1 (iii).
      const double k = std::ceil(8.0 * kC * d / l *
                                 std::pow(lipschitz * distance / accuracy, 2));
      return {k, std::sqrt(l / (2.0 * kC * k * d)) * distance / lipschitz,
              Schedule::Constant(accuracy / (2.0 * lipschitz)),
              IterateType::AVERAGE};
    }
    case PaperSetting::NONSMOOTH_NONCONVEX: {  // Corollaries 2 (iii) and 3.
      const double h =
          corollary.goldstein_radius.value_or(accuracy / lipschitz);
      const double gap = lipschitz * (distance + h);  // f_h(x_0) - min f.
      const double variance =
          kC * std::pow(lipschitz, 3) * d * std::sqrt(d) / (l * h);
      const double k = std::ceil(4.0 * gap * variance / (accuracy * accuracy));
      return {k, std::sqrt(gap / (k * variance)), Schedule::Constant(h),
              IterateType::RANDOM};
    }
    case PaperSetting::SMOOTH_CONVEX: {  // Corollary 4 (i), by Theorem 3.
      const double alpha = l / (2.0 * d * lipschitz);
      const double rho = kSmoothingShare * distance;  // The sum of all rho_k.
      const double h = rho / (lipschitz * d * alpha * kSumOfH);
      const double s = distance * distance + l / 8.0 * h * h * kSumOfSquaredH;
      return {std::ceil((s + rho * (std::sqrt(s) + rho)) / (alpha * accuracy)),
              alpha, Schedule::PowerLaw(h, kTheta), IterateType::AVERAGE};
    }
    case PaperSetting::SMOOTH_NONCONVEX:
      break;
  }
  // Corollary 5 (i), by Theorem 4.
  const double alpha = l / (3.0 * d * lipschitz);
  const double delta = 0.5 - lipschitz * d * alpha / l;
  const double h = kSmoothingShare * distance / d;
  const double gap = 0.5 * lipschitz * distance * distance;
  const double error = std::pow(lipschitz * d * h, 2) * alpha * kSumOfSquaredH *
                       (0.125 + lipschitz * alpha / (4.0 * l));
  return {std::ceil((gap + error) / (delta * alpha * accuracy)), alpha,
          Schedule::PowerLaw(h, kTheta), IterateType::RANDOM};
}

}  // namespace

Options OptionsFromCorollary(const Corollary& corollary) {
  Check(corollary);
  const Plan plan = MakePlan(corollary);
  Require(plan.num_iterations <= kMaxIterations, "accuracy", corollary.accuracy,
          "the corollary would need more than 1e18 iterations");
  Options options;
  options.method = Method::PAPER;
  options.max_num_iterations = static_cast<std::int64_t>(plan.num_iterations);
  options.paper.num_directions = corollary.num_directions;
  options.paper.step_size = Schedule::Constant(plan.step_size);
  options.paper.smoothing = plan.smoothing;
  options.paper.result = plan.result;
  if (corollary.setting == PaperSetting::SMOOTH_CONVEX ||
      corollary.setting == PaperSetting::SMOOTH_NONCONVEX) {
    options.paper.gradient_lipschitz_constant = corollary.lipschitz_constant;
  }
  return options;
}

}  // namespace ozd
