#include "ozd_plugin/differences/gradient_probe.h"

#include <algorithm>

#include "ozd_plugin/steps/samplers.h"
#include "ozd_plugin/steps/shape.h"

namespace ozd::internal {

GradientProbe::GradientProbe(Evaluator* evaluator, const BoxWarp* warp)
    : evaluator_(evaluator),
      sampler_(MakeSampler(evaluator->domain().dimension() <= kMaxDenseDimension
                               ? SamplerType::QR
                               : SamplerType::BUTTERFLY)),
      stencil_(evaluator, warp) {}

GradientProbe::Result GradientProbe::Probe(const Sample& center,
                                           const Vector& reach,
                                           Differences differences,
                                           Random* random) {
  const int dimension = evaluator_->domain().dimension();
  if (random != nullptr) {
    sampler_->Draw(dimension, dimension, (*random)());
  }
  Result result{Vector::Zero(dimension)};
  const Index chunk = ProbesAtATime(dimension);
  for (Index first = 0; first < dimension; first += chunk) {
    const Index count = std::min(chunk, dimension - first);
    directions_.resize(dimension, count);
    for (Index i = 0; i < count; ++i) {
      if (random != nullptr) {
        sampler_->Direction(static_cast<int>(first + i), directions_.col(i));
      } else {
        directions_.col(i) = Vector::Unit(dimension, first + i);
      }
    }
    steps_ = reach.asDiagonal() * directions_;
    stencil_.Probe(center, steps_, differences);
    result.slopes.noalias() += directions_ * stencil_.Slopes();
    const Vector bends = stencil_.Bends();
    result.mean_bend +=
        bends.array().isFinite().select(bends, 0.0).sum() / dimension;
  }
  return result;
}

}  // namespace ozd::internal
