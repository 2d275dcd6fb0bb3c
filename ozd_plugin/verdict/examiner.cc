#include "ozd_plugin/verdict/examiner.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ozd::internal {
namespace {

// Probes are to raise the cost by this share. More sees further, and meets more
// of the bend that a model leaves out.
constexpr double kRiseShare = 0.01;
// A single value shows less of what a model has wrong.
constexpr double kScalarRiseShare = 0.1;
// At a cost near 0 they raise it by this share of its fall.
constexpr double kLeastRiseOfFall = 1e-8;
// And always by this many of its errors.
constexpr double kRisePerError = 30.0;

// As a share of the values.
constexpr double kMaxUnsurveyedError = 3e-4;

// A scale below this share of the first has measured a jump.
constexpr double kCollapse = 1e-10;

// In scales. A smooth cost may have been probed no further than its descent
// went, and its code may not survive going far.
constexpr double kSmoothCap = 0.1;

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
    : search_(search),
      repeats_(search->evaluator, num_draws),
      at_(at),
      lowest_{{}, {}, at.cost},
      room_(search->domain().RoomAt(at.x)),
      worth_(worth) {
  const Survey& survey = search->survey;
  const Roughness& roughness = survey.roughness();
  value_errors_ = kEpsilon * at.values.cwiseAbs();
  if (search->is_random()) {
    if (Reading fresh =
            Reading::Draw(search->evaluator, at.x, std::int64_t{2} * num_draws);
        fresh.mean.ok()) {
      at_ = std::move(fresh.mean);
      lowest_.cost = at_.cost;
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
  worth_ = std::max(worth_, std::min(kLikelyErrors * cost_error_,
                                     kSmallGain * std::abs(at.cost)));
}

double Examiner::Rise(double fall) const {
  return std::max(
      {(search_->is_scalar() && !search_->is_random() ? kScalarRiseShare
                                                      : kRiseShare) *
           std::abs(at_.cost),
       kLeastRiseOfFall * fall, kRisePerError * cost_error_,
       std::numeric_limits<double>::min()});
}

// A run that has hardly fallen has surveyed the moves that change the cost by
// as little, and a point on the edge of a step those that cross it. A test has
// to look further.
Vector Examiner::Scales() const {
  const Survey& survey = search_->survey;
  Vector scales = survey.scales().At(at_.x);
  if (const Vector spans = survey.scales().Spans(0);
      !search_->IsExactFit(at_)) {
    scales = (scales.array() < kCollapse * spans.array()).select(spans, scales);
  }
  const double shortfall =
      survey.level() > 0.0 ? kRiseShare * std::abs(at_.cost) / survey.level()
                           : 0.0;
  return scales.cwiseMax(
      (shortfall * scales)
          .cwiseMin(kSmoothCap *
                    PerCoordinate(search_->domain(), at_.x).cwiseAbs()));
}

Vector Examiner::Caps() const {
  return (search_->survey.roughness().IsSmooth() ? kSmoothCap : 1.0) * Scales();
}

Batch Examiner::Probe(const Matrix& steps) {
  Batch batch;
  if (steps.cols() > 0) {
    search_->evaluator->Probe(at_.x, steps, &batch);
  }
  if (Index i = 0;
      batch.size() > 0 && batch.costs.minCoeff(&i) < lowest_.cost) {
    lowest_ = batch.sample(i);
  }
  return batch;
}

void Examiner::Note(const Sample& sample) {
  lowest_ = sample.cost < lowest_.cost ? sample : lowest_;
}

}  // namespace ozd::internal
