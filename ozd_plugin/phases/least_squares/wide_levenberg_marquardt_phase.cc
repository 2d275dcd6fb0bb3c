#include "ozd_plugin/phases/least_squares/wide_levenberg_marquardt_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/least_squares/salvage.h"

namespace ozd::internal {
namespace {

// Wide differences are good to about this share, which is also as weak a
// direction as a first step trusts them with.
constexpr double kJacobianError = 1e-2;

}  // namespace

WideLevenbergMarquardtPhase::WideLevenbergMarquardtPhase(Search* search,
                                                         PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      prober_(search->evaluator, &search->setup.shape->sparsity(),
              &search->survey),
      model_(&search->domain(), &search->evaluator->objective(), search->setup),
      probe_radius_(start.radius),
      damping_radius_(1.0 / (kJacobianError * kJacobianError)) {
  model_.UseTrueMetric();
}

PhaseReport WideLevenbergMarquardtPhase::Step() {
  prober_.Wide(current_, probe_radius_, &search_->random,
               model_.mutable_jacobian());
  model_.Anchor(current_, kJacobianError);
  PhaseReport report;
  report.step.SetGradient(model_.gradient());
  report.step.radius = probe_radius_;
  // Narrower probes would measure the rounding.
  probe_radius_ =
      std::max(kRadiusPerStep * probe_radius_,
               std::min(search_->survey.roughness().CentralRadius(), 1.0));

  // A column that is missing promises nothing.
  const bool sees_all = (model_.jacobian().SquaredColumnNorms() +
                         search_->survey.Having(Survey::Trait::IDLE))
                            .all();
  if (sees_all) {
    report.promised_decrease =
        model_.Damped(1.0 / std::pow(kJacobianError, 3)).decrease;
  }
  report.is_stationary = report.promised_decrease <= search_->Worth(current_);
  num_failures_ =
      Descend(model_.OnTheGrid(damping_radius_, search_->survey.quanta()))
          ? 0
          : num_failures_ + 1;
  report.exhausted =
      report.is_stationary || num_failures_ >= kMaxFailedJacobians;
  return report;
}

Sample WideLevenbergMarquardtPhase::Try(Vector step) {
  Sample trial = search_->evaluator->Probe(current_.x, step);
  return trial.cost < current_.cost
             ? trial
             : Salvage(search_, current_, Spoiler::ANY_RISE, std::move(trial),
                       &step);
}

bool WideLevenbergMarquardtPhase::Descend(DampedModel::Proposal proposal) {
  double radius = damping_radius_;
  for (int i = 0; i < kMaxTries && proposal.decrease > 0.0; ++i) {
    Sample trial = Try(proposal.step);
    if (trial.cost < current_.cost) {
      const bool is_good =
          current_.cost - trial.cost > kGoodRatio * proposal.decrease;
      damping_radius_ = is_good
                            ? std::max(kDampingFactor * radius, damping_radius_)
                            : std::sqrt(radius * damping_radius_);
      current_ = std::move(trial);
      return true;
    }
    radius /= kDampingFactor;
    proposal = model_.OnTheGrid(radius, search_->survey.quanta());
  }
  return false;
}

std::optional<Model> WideLevenbergMarquardtPhase::HandOver() {
  return Model{&model_};
}

}  // namespace ozd::internal
