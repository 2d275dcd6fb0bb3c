#include "ozd_plugin/differences/gradient_probe.h"

#include "ozd_plugin/steps/samplers.h"
#include "ozd_plugin/steps/shape.h"

namespace ozd::internal {

GradientProbe::GradientProbe(Evaluator* evaluator, const BoxWarp* warp)
    : evaluator_(evaluator),
      warp_(warp),
      sampler_(MakeSampler(evaluator->domain().dimension() <= kMaxFrameDimension
                               ? SamplerType::QR
                               : SamplerType::BUTTERFLY)),
      stencil_(evaluator, warp) {}

GradientProbe::Result GradientProbe::Probe(const Sample& at,
                                           const Vector& reach,
                                           Differences differences,
                                           Random* random) {
  const int dimension = evaluator_->domain().dimension();
  if (random != nullptr) {
    sampler_->Draw(dimension, dimension, (*random)());
  }
  const Sample center =
      warp_ != nullptr ? at : CenterInsideBounds(evaluator_, at, reach);
  Result result{Vector(dimension)};
  const auto slopes = [&](const Matrix& steps) -> Matrix {
    stencil_.Probe(center, steps, differences);
    const Vector bends = stencil_.Bends();
    result.mean_bend +=
        bends.array().isFinite().select(bends, 0.0).sum() / dimension;
    return stencil_.Slopes().transpose();
  };
  estimator_.Estimate(random != nullptr ? sampler_.get() : nullptr,
                      {dimension, ProbesAtATime(dimension), reach}, slopes,
                      result.gradient);
  return result;
}

}  // namespace ozd::internal
