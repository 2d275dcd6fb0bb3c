#include "ozd_plugin/phases/least_squares/residual_prober.h"

#include <algorithm>

#include "ozd_plugin/differences/estimator.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// A step narrows a wide radius by at most this factor.
constexpr double kMaxShrink = 0.1;

// Under noise, the widest radius unless even the slope is hidden.
constexpr double kMaxNoisyRadius = 0.5;

}  // namespace

ResidualProber::ResidualProber(Search* search, Differences differences,
                               double wide_radius)
    : search_(search),
      differences_(differences),
      stencil_(search->evaluator),
      min_radius_(std::max(search->survey.roughness().MinWideRadius(),
                           kRoundingShare)) {
  max_radius_ = radius_ = is_fine() ? search->survey.roughness().FineRadius()
                                    : std::max(wide_radius, min_radius_);
}

void ResidualProber::Fit(const Sample& at, ResidualModel* model) {
  const int n = search_->domain().dimension();

  // A fine frame would smooth nothing, and mix each column's error into all.
  const auto sampler = is_fine() ? nullptr : MakeSampler(SamplerType::QR);
  if (sampler) {
    sampler->Draw(n, n, search_->random());
  }
  const auto slopes = [&](const Matrix& steps) {
    const Sample center = CenterInsideBounds(
        search_->evaluator, at, steps.cwiseAbs().rowwise().maxCoeff());
    stencil_.Probe(center, steps, differences_);
    center_values_ = center.values;
    return Matrix((stencil_.ahead().values - stencil_.behind().values) *
                  stencil_.InverseSpans().asDiagonal());
  };
  Matrix gradients(n, at.values.size());
  Estimator().Estimate(sampler.get(),
                       {n, n, search_->survey.scales().Reach(at.x, radius_)},
                       slopes, gradients);
  model->SetJacobian(gradients.transpose());
}

double ResidualProber::RadiusAfter(double length) const {
  if (is_fine()) {
    return radius_;
  }
  const double radius = length > 0.0
                            ? std::clamp(kRadiusPerStep * length,
                                         kMaxShrink * radius_, 2.0 * radius_)
                            : kRadiusPerStep * radius_;
  return std::max(std::min(radius, max_radius_), min_radius_);
}

void ResidualProber::FollowStep(double length) {
  radius_ = RadiusAfter(length);
}

Matrix ResidualProber::NextSteps(const Vector& x, double length) const {
  const int n = search_->domain().dimension();
  const Vector reach = search_->survey.scales().Reach(x, RadiusAfter(length));
  if (is_fine()) {
    return reach.asDiagonal();
  }
  const auto sampler = MakeSampler(SamplerType::QR);
  sampler->Draw(n, n, Random(search_->random)());
  Matrix steps(n, 2 * n);
  for (int i = 0; i < n; ++i) {
    sampler->Direction(i, steps.col(i));
  }
  steps.leftCols(n).array().colwise() *= reach.array();
  steps.rightCols(n) = -steps.leftCols(n);
  return steps;
}

// The bias of a central difference is of third order: about the square of the
// second difference over the first.
void ResidualProber::FollowNoise() {
  const Matrix& ahead = stencil_.ahead().values;
  const Matrix& behind = stencil_.behind().values;
  const double root_count = std::sqrt(ahead.cols());
  const double bend =
      ((ahead + behind).colwise() - 2.0 * center_values_).norm() / root_count;
  const double slope = (ahead - behind).norm() / root_count;
  const double noise = search_->averaging.value_noise();
  if (!(bend > kClearErrors * noise)) {
    radius_ *= 2.0;
  } else {
    radius_ *= std::clamp(std::cbrt(noise * slope / (bend * bend)), 0.5, 2.0);
  }
  radius_ =
      std::clamp(radius_, min_radius_,
                 slope < kSignalPerNoise * noise ? kWidest : kMaxNoisyRadius);
}

}  // namespace ozd::internal
