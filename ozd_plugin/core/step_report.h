#ifndef OZD_PLUGIN_CORE_STEP_REPORT_H_
#define OZD_PLUGIN_CORE_STEP_REPORT_H_

#include <optional>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// What an iteration learned, beyond where it went.
struct StepReport {
  // A step that was tried, and perhaps not taken.
  struct Trial {
    double cost = 0.0;         // Infinite if it failed.
    double cost_change = 0.0;  // The decrease.
    double step_norm = 0.0;
    bool is_accepted = false;
  };

  // How a trust region judged its step, and its radius afterwards.
  struct Region {
    double ratio = 0.0;  // Of the decrease to the promised one.
    double radius = 0.0;
  };

  void SetGradient(const Vector& gradient) {
    has_gradient = true;
    gradient_norm = gradient.stableNorm();
    gradient_max_norm = gradient.lpNorm<Eigen::Infinity>();
  }

  // From the slopes along a frame's columns. It is exact while they are
  // orthogonal, and a fair size after.
  void SetGradient(const Matrix& frame, const Vector& slopes) {
    SetGradient(frame * slopes.cwiseQuotient(
                            frame.colwise().squaredNorm().transpose()));
  }

  bool has_gradient = false;
  double gradient_norm = 0.0;
  double gradient_max_norm = 0.0;
  double radius = 0.0;
  std::optional<Trial> trial;  // If the iteration stands or falls with one.
  std::optional<Region> region;

  // Set if the rule has come to its end. Such an iteration is not counted. It
  // is not thrown, as that takes as long as solving a tiny problem.
  std::optional<Stop> end;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_STEP_REPORT_H_
