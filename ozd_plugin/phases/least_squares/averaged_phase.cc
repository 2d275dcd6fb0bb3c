#include "ozd_plugin/phases/least_squares/averaged_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/least_squares/salvage.h"

namespace ozd::internal {
namespace {

// In scales. Wider probes are less noisy and more biased.
constexpr double kRadius = 0.2;

// The radius of damping at which the promise is judged, and at which steps
// begin.
constexpr double kFullRadius = 1e5;
constexpr double kFirstRadius = 1e2;

// The repeats double while noise is more than this share of the promise, up to
// so many.
constexpr double kNoiseShare = 0.4;
constexpr int kMaxRepeats = 128;

// The phase ends after so many steps in a row that promise less than this share
// of the total decrease.
constexpr int kNumQuietSteps = 3;
constexpr double kAccuracy = 1e-3;
constexpr double kMaxFall = 10.0;  // Times the cost that is left.

// The least share of a step that is taken.
constexpr double kMinShare = 0.3;

}  // namespace

AveragedPhase::AveragedPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      prober_(search->evaluator, &search->setup.shape->sparsity(),
              &search->survey),
      model_(&search->domain(), &search->evaluator->objective(), search->setup),
      other_half_(model_.jacobian()),
      first_cost_(std::min(current_.cost, search->top_cost)),
      damping_radius_(kFirstRadius) {
  model_.UseTrueMetric();
}

// The residuals get about as many evaluations as the Jacobian does.
int AveragedPhase::NumCenterDraws() const {
  return num_repeats_ *
         static_cast<int>(std::min<Index>(
             search_->setup.shape->sparsity().NumDirections(), 8));
}

Sample AveragedPhase::Average(const Vector& step) {
  Evaluator* const evaluator = search_->evaluator;
  evaluator->set_num_repeats(NumCenterDraws());
  Sample sample = evaluator->Probe(current_.x, step);
  evaluator->set_num_repeats(num_repeats_);
  return sample;
}

PhaseReport AveragedPhase::Step() {
  PhaseReport report;
  report.step.radius = kRadius;
  const Vector still = Vector::Zero(search_->dimension());
  const Sample first = Average(still);
  const Sample second = Average(still);
  if (!first.ok() || !second.ok()) {
    return report;
  }
  const Vector scatter = 0.5 * (first.values - second.values);
  current_.values = 0.5 * (first.values + second.values);
  current_.cost = search_->evaluator->CostOf(current_.values);
  prober_.Wide(current_, kRadius, &search_->random, &other_half_);
  prober_.Wide(current_, kRadius, &search_->random, model_.mutable_jacobian());
  model_.mutable_jacobian()->SplitIntoMeanAndDeviation(&other_half_);
  model_.Anchor(current_, 1.0);
  report.step.SetGradient(model_.gradient());
  Vector weights = Vector::Ones(current_.values.size());
  if (model_.root_weights().size() > 0) {
    weights = model_.root_weights();
    other_half_.ScaleRows(weights);
  }

  const Vector residuals = current_.values.cwiseProduct(weights);
  const Vector errors = scatter.cwiseProduct(weights);
  const DampedModel::Proposal proposal = model_.Damped(kFullRadius);
  const double noise =
      model_.DecreaseFor(model_.jacobian().TransposeTimes(errors) +
                             other_half_.TransposeTimes(residuals),
                         kFullRadius);

  const double share =
      proposal.decrease > 0.0
          ? std::max(1.0 - noise / proposal.decrease, kMinShare)
          : 0.0;
  const double cost_noise = std::hypot(residuals.cwiseProduct(errors).norm(),
                                       errors.cwiseAbs2().norm());
  // A far start or a penalty says nothing of what matters here.
  const double mean_cost =
      current_.cost + errors.squaredNorm() * NumCenterDraws();
  const double total_decrease =
      std::clamp(search_->top_cost - current_.cost, 0.0, kMaxFall * mean_cost);
  const bool went_well =
      Descend(share, errors.squaredNorm() + 5.0 * cost_noise);

  const bool is_noisy = noise > kNoiseShare * proposal.decrease;
  const bool is_quiet =
      (is_noisy && num_repeats_ >= kMaxRepeats) ||
      damping_radius_ * kFullRadius < 1.0 ||
      proposal.decrease <=
          std::max(kAccuracy * total_decrease,
                   std::pow(search_->tolerances.function, 2) * first_cost_);
  num_quiet_steps_ = is_quiet ? num_quiet_steps_ + 1 : 0;
  report.is_stationary = report.exhausted = num_quiet_steps_ >= kNumQuietSteps;
  if (is_noisy || !went_well) {
    num_repeats_ = std::min(2 * num_repeats_, kMaxRepeats);
  }
  return report;
}

// A step stands unless it is clearly worse. Returns whether the first one did.
bool AveragedPhase::Descend(double share, double allowance) {
  for (int i = 0; i < kMaxTries; ++i, damping_radius_ /= kDampingFactor) {
    Vector step = share * model_.Damped(damping_radius_).step;
    Sample trial = Average(step);
    if (!(trial.cost < current_.cost + allowance)) {
      trial =
          Salvage(search_, current_, Spoiler::BLOW_UP, std::move(trial), &step);
    }
    if (trial.cost < current_.cost + allowance) {
      damping_radius_ = std::min(
          (i == 0 ? kDampingFactor : 1.0) * damping_radius_, kFullRadius);
      current_ = std::move(trial);
      return i == 0;
    }
  }
  return false;
}

std::optional<Model> AveragedPhase::HandOver() { return Model{&model_}; }

}  // namespace ozd::internal
