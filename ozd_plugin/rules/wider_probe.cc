#include "ozd_plugin/rules/wider_probe.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "ozd_plugin/probing/gradient_probe.h"

namespace ozd::internal {
namespace {

// The smoothness test's smaller radius, the ratio of its two radii, and the
// ratio of bends that passes: between that of the radii and its square.
constexpr double kSmoothRadius = 1e-4;
constexpr double kRadiusRatio = 10.0;
constexpr double kSmoothBendRatio = 60.0;

constexpr double kNearRadius = 0.01;
constexpr int kNumJointProbes = 16;

// The radii along an axis, in scales. Each after the first is tried only while
// the cost is flat. Just under 1 takes a parameter close to zero, out of a
// saturated exponential. Further than the last would upset more code than it
// helps.
constexpr std::array<double, 8> kAxisRadii = {0.5,  0.9,   0.99, 4.0,
                                              20.0, 100.0, 1e3,  1e4};
constexpr double kFlatChange = 1e-12;

}  // namespace

bool LooksSmooth(Search* search, const Sample& at) {
  const Vector scales = search->survey.scales().At(at.x);
  const BoxWarp warp(search->domain(), at.x, scales);
  const Vector direction =
      std::max(kSmoothRadius, search->survey.roughness().FineRadius()) *
      search->random.NormalVector(scales.size())
          .normalized()
          .cwiseProduct(scales);
  Stencil stencil(search->evaluator, &warp);
  stencil.Probe(at, direction * Eigen::RowVector2d(1.0, kRadiusRatio),
                Differences::CENTRAL);
  const Vector bends = stencil.Bends().cwiseAbs();
  return bends[1] + 1e3 * kEpsilon * std::abs(at.cost) >=
         kSmoothBendRatio * bends[0];
}

void ProbeIdleTogether(Search* search) {
  const Vector& idle = search->survey.idle();
  const Sample at = search->evaluator->best();
  if (idle.sum() < 2.0) {
    return;
  }
  Matrix steps(idle.size(), kNumJointProbes);
  search->random.FillNormal(steps);
  Batch batch;
  search->evaluator->Probe(
      at.x,
      (kNearRadius * idle.cwiseProduct(search->survey.scales().SteadyAt(at.x)))
              .asDiagonal() *
          steps,
      &batch);
}

WiderProbe ProbeWider(Search* search) {
  Evaluator* const evaluator = search->evaluator;
  const Sample at = evaluator->best();
  const Vector scales = search->survey.scales().At(at.x);
  const std::int64_t successes_before = evaluator->num_successes();
  WiderProbe result{kNearRadius};
  const BoxWarp warp(search->domain(), at.x, scales);
  GradientProbe(evaluator, &warp)
      .Probe(at, kNearRadius * scales, Differences::CENTRAL, &search->random);

  std::vector<Index> axes(scales.size());
  std::iota(axes.begin(), axes.end(), 0);
  Batch batch;
  for (const double radius : kAxisRadii) {
    const double lowest = evaluator->best().cost;
    std::vector<Index> flat;
    const Index size = static_cast<Index>(axes.size());
    for (Index first = 0; first < size; first += ProbesAtATime(scales.size())) {
      const Index count = std::min(ProbesAtATime(scales.size()), size - first);
      Matrix steps = Matrix::Zero(scales.size(), 2 * count);
      for (Index i = 0; i < count; ++i) {
        const Index j = axes[first + i];
        steps.row(j).segment<2>(2 * i) << radius * scales[j],
            -radius * scales[j];
      }
      evaluator->Probe(at.x, steps, &batch);
      for (Index i = 0; i < count; ++i) {
        const auto is_flat = [&](Index k) {
          return std::abs(batch.costs[k] - at.cost) <=
                     kFlatChange * std::abs(at.cost) &&
                 batch.points.col(k) != at.x;
        };
        if (is_flat(2 * i) || is_flat(2 * i + 1)) {
          flat.push_back(axes[first + i]);
        }
      }
    }

    if (evaluator->best().cost < lowest) {
      result.radius = radius;
    }
    axes = flat;
    if (evaluator->best().cost < at.cost - kFlatChange * std::abs(at.cost)) {
      break;
    }
  }
  result.evaluated = evaluator->num_successes() > successes_before;
  return result;
}

}  // namespace ozd::internal
