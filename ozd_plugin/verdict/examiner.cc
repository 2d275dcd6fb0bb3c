#include "ozd_plugin/verdict/examiner.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ozd::internal {
namespace {

// As a share of the values.
constexpr double kMaxUnsurveyedError = 3e-4;

// A scale below this share of the first has measured a jump.
constexpr double kCollapse = 1e-10;

// Under noise a probe is the mean of enough draws for an error of this share of
// the level, while a Jacobian of them takes at most the second share of the
// evaluations so far.
constexpr double kErrorShare = 1e-3;
constexpr double kJacobianShare = 0.03;

}  // namespace

int Examiner::NumDrawsForAModel(const Search& search, const Sample& at) {
  if (!search.is_random()) {
    return 1;
  }
  const double wanted = std::pow(
      search.survey.cost_noise() / (kErrorShare * search.Level(at.cost)), 2);
  const double allowed =
      kJacobianShare *
      static_cast<double>(search.evaluator->num_evaluations()) /
      static_cast<double>(search.setup.shape->sparsity().NumDirections() + 2);
  // Many draws are wasted where they could not even see the rise.
  const bool is_hopeless =
      wanted > std::pow(kRiseShare / kErrorShare, 2) * allowed;
  return static_cast<int>(
      is_hopeless ? kMinDraws : std::fmax(std::fmin(wanted, allowed), 2.0));
}

Examiner::Examiner(Search* search, const Sample& at, double worth,
                   int num_draws)
    : Prober(search->evaluator, at, worth, num_draws), search_(search) {
  const Survey& survey = search->survey;
  const Roughness& roughness = survey.roughness();
  value_errors_ = kEpsilon * at.values.cwiseAbs();
  if (search->is_random()) {
    if (Reading fresh =
            Reading::Draw(search->evaluator, at.x, std::int64_t{2} * num_draws);
        fresh.mean.ok()) {
      MoveCenter(std::move(fresh.mean));
    }
    const double share = std::sqrt(1.5 / num_draws);
    value_errors_ += share * roughness.errors;
    cost_error_ = share * survey.cost_noise();
    return;
  }
  value_errors_ =
      value_errors_.cwiseMax(roughness.IsSmooth() && !search->is_scalar()
                                 ? survey.fine().value_errors()
                                 : survey.RoundingAt(at));
  // What the start showed may be less than is left, or may have been a kink.
  if (!roughness.IsSmooth() && survey.level() == 0.0) {
    value_errors_ = std::fmin(kMaxUnsurveyedError * at.values.norm() /
                                  roughness.errors.norm(),
                              1.0) *
                        roughness.errors +
                    kEpsilon * at.values.cwiseAbs();
  }
  cost_error_ = search->is_scalar()
                    ? value_errors_[0]
                    : value_errors_.cwiseProduct(at.values).norm() +
                          value_errors_.squaredNorm();
  // Higher steps are part of the shape, which a model has to predict.
  cost_error_ = std::max(cost_error_, 0.5 * search->Luck(at) / kLuckyJumps);
  RaiseWorth(
      std::min(kLikelyErrors * cost_error_, kSmallGain * std::abs(at.cost)));
}

double Examiner::Rise(double fall) const {
  return Prober::Rise(search_->is_scalar() && !search_->is_random()
                          ? Compared::ONE_EXACT_VALUE
                          : Compared::OTHER,
                      fall, cost_error_);
}

// A run that has hardly fallen has surveyed the moves that change the cost by
// as little, and a point on the edge of a step those that cross it. A test has
// to look further.
Vector Examiner::Scales() const {
  const Survey& survey = search_->survey;
  Vector scales = survey.scales().At(at().x);
  if (survey.level() == 0.0) {
    return scales;
  }
  if (const Vector spans = survey.scales().Spans(0);
      !search_->IsExactFit(at())) {
    scales = (scales.array() < kCollapse * spans.array()).select(spans, scales);
  }
  const double shortfall = kRiseShare * std::abs(at().cost) / survey.level();
  return scales.cwiseMax(
      (shortfall * scales)
          .cwiseMin(kSmoothCap *
                    PerCoordinate(search_->domain(), at().x).cwiseAbs()));
}

Vector Examiner::Caps() const {
  return (search_->survey.roughness().IsSmooth() ? kSmoothCap : 1.0) * Scales();
}

}  // namespace ozd::internal
