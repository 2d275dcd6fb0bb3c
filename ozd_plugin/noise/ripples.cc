#include "ozd_plugin/noise/ripples.h"

#include <algorithm>
#include <cmath>

#include "ozd_plugin/noise/roughness.h"

namespace ozd::internal {
namespace {

// The radii on a ray, and the factor between them. More of them find finer
// ripples, and closer ones those that barely stand out.
constexpr int kNumRadii = 7;
constexpr double kRadiusRatio = 4.3;

// A second difference is level if it grows by less than this factor, which is
// well short of a kink's.
constexpr double kLevelGrowth = 2.4;

}  // namespace

std::optional<Ripples> FindRipples(Evaluator* evaluator, const Sample& at,
                                   const Vector& reach, double least_height,
                                   double most_height, Random* random) {
  const Room room = evaluator->domain().RoomAt(at.x);
  Vector radii = Eigen::pow(
      kRadiusRatio, Eigen::ArrayXd::LinSpaced(kNumRadii, 1 - kNumRadii, 0.0));
  // If they stay level to the end, a second ray goes further.
  for (int attempt = 0; attempt < 2; ++attempt, radii *= kRadiusRatio) {
    const Vector ray =
        reach.cwiseMin(room.up.cwiseMin(-room.down) / radii.maxCoeff())
            .cwiseProduct(random->NormalVector(reach.size())
                              .cwiseMin(1.0)
                              .cwiseMax(-1.0));
    std::optional<Ripples> ripples;
    Batch batch;
    Vector last_rises;
    double last_bend = 0.0;
    for (const double radius : radii) {
      evaluator->Probe(at.x, ray * Eigen::RowVector2d(radius, -radius), &batch);
      const Vector rises = batch.costs.array() - at.cost;
      const double bend =
          (batch.values.rowwise().sum() - 2.0 * at.values).norm();
      if (!std::isfinite(bend)) {
        break;
      }
      const bool is_level = bend < kLevelGrowth * last_bend;
      if (is_level && !ripples && last_rises.mean() > least_height) {
        ripples = {last_rises.mean(),
                   std::min(kResolutionsPerRadius * radius, 1.0), reach};
      }
      if (ripples &&
          (!is_level || (last_rises - rises).maxCoeff() > least_height)) {
        return ripples;
      }
      if (rises.mean() > most_height) {
        return std::nullopt;
      }
      last_rises = rises;
      last_bend = bend;
    }
    if (!ripples) {
      break;
    }
  }
  return std::nullopt;
}

}  // namespace ozd::internal
