#include "ozd_plugin/steps/trust_region.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// A step may miss the radius by this share. Tighter costs factorisations.
constexpr double kRadiusTolerance = 0.15;
constexpr int kMaxFactorizations = 30;

// Keeps a singular Hessian's factorisation clear of rounding error.
constexpr double kRelativeDamping = 1e-15;

constexpr int kMaxActiveSetChanges = 8;

}  // namespace

// More and Sorensen's iteration on the Levenberg-Marquardt parameter.
Vector StepInBall(const Quadratic& model, double radius) {
  const auto& [hessian, gradient] = model;
  const double gradient_norm = gradient.stableNorm();
  if (!(gradient_norm > 0.0 && radius > 0.0) || !hessian.allFinite()) {
    return Vector::Zero(gradient.size());
  }
  Vector step = -radius / gradient_norm * gradient;
  double low = 0.0;
  double high = gradient_norm / radius + hessian.norm();
  double damping = 0.0;

  for (int i = 0; i < kMaxFactorizations; ++i) {
    Matrix damped = hessian;
    damped.diagonal() *= 1.0 + kRelativeDamping;
    damped.diagonal().array() += damping;
    double next = -1.0;
    if (const Cholesky cholesky(std::move(damped)); cholesky.ok()) {
      step = -cholesky.Solve(gradient);
      const double length = step.norm();
      if (length <= (1.0 + kRadiusTolerance) * radius &&
          (length >= (1.0 - kRadiusTolerance) * radius || damping == 0.0 ||
           damping <= kRelativeDamping * hessian.diagonal().maxCoeff())) {
        return step;
      }
      (length > radius ? low : high) = damping;
      next = damping + (length / radius - 1.0) * length * length /
                           cholesky.SolveLower(step).squaredNorm();
    } else {
      low = damping;
    }
    damping = next > low && next < high
                  ? next
                  : std::max(std::sqrt(low) * std::sqrt(high), 1e-4 * high);
  }
  if (!step.allFinite()) {
    return Vector::Zero(gradient.size());
  }
  return std::min(1.0, radius / step.norm()) * step;
}

Vector TrustRegionStep(const Quadratic& model, double radius,
                       const Room& room) {
  const Index size = model.gradient.size();
  if ((room.down.array() < -2.0 * radius && room.up.array() > 2.0 * radius)
          .all()) {
    return StepInBall(model, radius);
  }
  Vector step = Vector::Zero(size);
  std::vector<Index> free;
  std::vector<bool> held(size, false);

  // Each round walks toward the minimizer over the free coordinates and holds
  // the first to meet a bound, so the model only ever decreases.
  for (Index round = 0; round < size + kMaxActiveSetChanges; ++round) {
    const Vector slope = model.gradient + model.hessian * step;
    Vector fixed = step;
    free.clear();
    for (Index j = 0; j < size; ++j) {
      const bool pushed_out = (step[j] <= room.down[j] && slope[j] > 0.0) ||
                              (step[j] >= room.up[j] && slope[j] < 0.0);
      if (!held[j] && !pushed_out) {
        free.push_back(j);
        fixed[j] = 0.0;
      }
    }
    Vector target = fixed;
    if (!free.empty()) {
      const Vector gradient = model.gradient + model.hessian * fixed;
      target(free) = StepInBall(
          {model.hessian(free, free), gradient(free)},
          std::sqrt(std::max(radius * radius - fixed.squaredNorm(), 0.0)));
    }

    double share = 1.0;
    Index blocking = -1;
    for (const Index j : free) {
      const double allowed = std::clamp(target[j], room.down[j], room.up[j]);
      if (allowed != target[j] &&
          (allowed - step[j]) / (target[j] - step[j]) <= share) {
        share = (allowed - step[j]) / (target[j] - step[j]);
        blocking = j;
      }
    }
    if (blocking < 0) {
      return target;
    }
    step += share * (target - step);
    step[blocking] = target[blocking] < room.down[blocking]
                         ? room.down[blocking]
                         : room.up[blocking];
    held[blocking] = true;
  }
  return step;
}

}  // namespace ozd::internal
