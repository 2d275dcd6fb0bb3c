#include "ozd_plugin/phases/scalar/r_algorithm_phase.h"

namespace ozd::internal {
namespace {

// The step, in probe radii, over the square root of the dimension. Shorter
// steps mean more smoothing and slower travel.
constexpr double kStep = 0.3;

// The contraction along the change in gradient. Stronger finds a ridge sooner,
// and collapses the frame sooner.
constexpr double kDilation = 0.55;

// The frame grows by exp(rate cosine) with the cosine between two gradients.
constexpr double kAngleRate = 0.4;

}  // namespace

PhaseReport RAlgorithmPhase::Step() {
  PhaseReport report;
  // At kinks the second differences scatter too widely to shape the frame.
  if (!frame_.Probe(&report)) {
    return report;
  }
  const double cosine = frame_.gradient().stableNormalized().dot(
      frame_.last_gradient().stableNormalized());
  if (frame_.last_gradient().any()) {
    frame_.Dilate(
        (frame_.gradient() - frame_.last_gradient()).stableNormalized(),
        kDilation);
  }
  Vector step = -kStep * std::sqrt(frame_.gradient().size()) *
                frame_.gradient().stableNormalized();
  for (int attempt = 0; attempt < kMaxTries; ++attempt, step *= 0.5) {
    if (Sample sample = frame_.Try(step); sample.ok()) {
      frame_.Move(step, std::move(sample));
      frame_.Scale(std::exp(kAngleRate * cosine));
      return report;
    }
  }
  // The gradient points into a hole. A probe may lead along its edge.
  frame_.Dilate(step.stableNormalized(), kDilation);
  frame_.MoveToProbeBelow(current().cost);
  return report;
}

}  // namespace ozd::internal
