#include "ozd_plugin/phases/least_squares/residual_prober.h"

#include <algorithm>

#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// A wide radius is this share of the last step. Wider smooths more and biases
// more.
constexpr double kRadiusPerStep = 0.2;
constexpr double kMaxShrink = 0.1;
constexpr double kFailureNarrowing = 0.25;

// It grows by this when a direction changes nothing at all.
constexpr double kFlatGrowth = 4.0;
constexpr double kMinRadius = 1e-10;

// Under noise: the bias that is accepted, in deviations; the bend below which
// there is none to see; and the widest radius, unless even the slope is hidden.
constexpr double kBiasPerNoise = 1.0;
constexpr double kVisibleBend = 4.0;
constexpr double kVisibleSlope = 10.0;
constexpr double kMaxNoisyRadius = 0.5;
constexpr double kMaxBlindRadius = 1e3;

}  // namespace

ResidualProber::ResidualProber(Search* search, Differences differences,
                               double wide_radius)
    : search_(search),
      differences_(differences),
      stencil_(search->evaluator),
      min_radius_(
          std::max(search->survey.roughness().MinWideRadius(), kMinRadius)) {
  max_radius_ = radius_ = is_fine() ? search->survey.roughness().FineRadius()
                                    : std::max(wide_radius, min_radius_);
}

void ResidualProber::Fit(const Sample& at, ResidualModel* model) {
  const Index n = search_->dimension();

  // A fine frame would smooth nothing, and mix each column's error into all.
  const Matrix rotation =
      is_fine() ? Matrix::Identity(n, n) : HaarMatrix(n, n, &search_->random);
  const Vector reach = search_->survey.scales().Reach(at.x, radius_);
  const Matrix directions = reach.asDiagonal() * rotation;
  const Matrix inverse =
      rotation.transpose() * reach.cwiseInverse().asDiagonal();
  const Sample center = CenterInsideBounds(
      search_->evaluator, at, directions.cwiseAbs().rowwise().maxCoeff());
  stencil_.Probe(center, directions, differences_);
  center_values_ = center.values;
  model->Fit(stencil_, directions, inverse, center, at);
}

void ResidualProber::FollowStep(double length) {
  if (is_fine()) {
    return;
  }
  const auto unchanged =
      (stencil_.ahead().values.array() == stencil_.behind().values.array())
          .colwise()
          .all();
  if ((unchanged.transpose() && stencil_.InverseSpans().array() > 0.0).any()) {
    min_radius_ = 2.0 * radius_;
    radius_ *= kFlatGrowth;
    return;
  }
  radius_ = length > 0.0 ? std::clamp(kRadiusPerStep * length,
                                      kMaxShrink * radius_, 2.0 * radius_)
                         : kFailureNarrowing * radius_;
  radius_ = std::max(std::min(radius_, max_radius_), min_radius_);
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
  if (!(bend > kVisibleBend * noise)) {
    radius_ *= 2.0;
  } else {
    radius_ *= std::clamp(
        std::cbrt(kBiasPerNoise * noise * slope / (bend * bend)), 0.5, 2.0);
  }
  radius_ = std::clamp(
      radius_, min_radius_,
      slope < kVisibleSlope * noise ? kMaxBlindRadius : kMaxNoisyRadius);
}

}  // namespace ozd::internal
