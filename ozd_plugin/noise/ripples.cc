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
                                   Random* random) {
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
    Matrix steps(ray.size(), 2 * kNumRadii);
    steps << ray * radii.transpose(), -ray * radii.transpose();
    Batch batch;
    evaluator->Probe(at.x, steps, &batch);
    const Matrix rises = batch.costs.reshaped(kNumRadii, 2).array() - at.cost;
    const Matrix sums =
        batch.values.leftCols(kNumRadii) + batch.values.rightCols(kNumRadii);
    const Vector bends = (sums.colwise() - 2.0 * at.values).colwise().norm();

    std::optional<Ripples> ripples;
    for (Index i = 1; i < kNumRadii && std::isfinite(bends[i]); ++i) {
      const bool is_level = bends[i] < kLevelGrowth * bends[i - 1];
      if (const double height = rises.row(i - 1).mean();
          is_level && !ripples && height > least_height) {
        ripples = {height, std::min(kResolutionsPerRadius * radii[i], 1.0),
                   reach};
      }
      if (ripples &&
          (!is_level ||
           (rises.row(i - 1) - rises.row(i)).maxCoeff() > least_height)) {
        return ripples;
      }
    }
    if (!ripples) {
      break;
    }
  }
  return std::nullopt;
}

}  // namespace ozd::internal
