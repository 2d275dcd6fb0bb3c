#include "ozd_plugin/probing/gradient_probe.h"

#include <algorithm>

#include "ozd_plugin/probing/samplers.h"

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
  sampler_->Draw(dimension, dimension, (*random)());
  Result result{Vector::Zero(dimension)};
  const Index chunk = evaluator_->max_batch_size();
  for (Index first = 0; first < dimension; first += chunk) {
    const Index count = std::min(chunk, dimension - first);
    directions_.resize(dimension, count);
    for (Index i = 0; i < count; ++i) {
      sampler_->Direction(static_cast<int>(first + i), directions_.col(i));
    }
    steps_ = reach.asDiagonal() * directions_;
    stencil_.Probe(center, steps_, differences);
    // One direction at a time, so that the sums do not depend on the chunks.
    const Vector slopes = stencil_.Slopes();
    const Vector bends = stencil_.Bends();
    for (Index i = 0; i < count; ++i) {
      result.slopes += slopes[i] * directions_.col(i);
      result.mean_bend += std::isfinite(bends[i]) ? bends[i] / dimension : 0.0;
    }
  }
  return result;
}

}  // namespace ozd::internal
