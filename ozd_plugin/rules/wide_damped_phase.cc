#include "ozd_plugin/rules/wide_damped_phase.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// Wide differences are good to about this share, which is also as weak a
// direction as a first step trusts them with.
constexpr double kJacobianError = 1e-2;

constexpr double kNarrowing = 0.2;

// What a step that gained this share of its promise, or one that failed, does
// to the radius of damping.
constexpr double kGoodQuality = 0.5;
constexpr double kGrowth = 3.0;
constexpr double kShrink = 0.03;

// Failed steps on one Jacobian, and failed Jacobians in a row, before giving
// up.
constexpr int kMaxTrials = 4;
constexpr int kMaxFailures = 2;

// A step too small to test under noise is taken at this share of its length.
constexpr double kBlindShare = 0.7;

}  // namespace

WideDampedPhase::WideDampedPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      model_(search),
      probe_radius_(start.radius),
      damping_radius_(1.0 / (kJacobianError * kJacobianError)) {
  model_.UseTrueMetric();
}

PhaseReport WideDampedPhase::Step() {
  search_->survey.ProbeWidely(current_, probe_radius_, &search_->random,
                              model_.mutable_jacobian());
  model_.Anchor(current_, kJacobianError);
  PhaseReport report;
  report.step.SetGradient(model_.gradient());
  report.step.radius = probe_radius_;
  probe_radius_ *= kNarrowing;

  DampedModel::Proposal proposal = model_.Damped(damping_radius_);
  if (!search_->survey.roughness().random) {
    num_failures_ = Descend(std::move(proposal)) ? 0 : num_failures_ + 1;
    report.exhausted = num_failures_ >= kMaxFailures;
    return report;
  }
  Averaging& averaging = search_->averaging;
  if (!averaging.Hides(proposal.decrease) && Descend(proposal)) {
    averaging.Refresh(&current_, 1);
    return report;
  }
  Sample sample = search_->evaluator->Probe(
      current_.x, Vector(kBlindShare * proposal.step));
  if (!averaging.IsWorse(sample.cost, current_.cost)) {
    current_ = std::move(sample);
  }
  averaging.CountBlindStep();
  averaging.Refresh(&current_, 1);
  return report;
}

bool WideDampedPhase::Descend(DampedModel::Proposal proposal) {
  double radius = damping_radius_;
  for (int i = 0; i < kMaxTrials && proposal.decrease > 0.0; ++i) {
    Sample trial = search_->evaluator->Probe(current_.x, proposal.step);
    if (trial.cost < current_.cost) {
      const bool is_good =
          current_.cost - trial.cost > kGoodQuality * proposal.decrease;
      damping_radius_ = is_good ? kGrowth * radius : radius;
      current_ = std::move(trial);
      return true;
    }
    radius *= kShrink;
    proposal = model_.Damped(radius);
  }
  return false;
}

}  // namespace ozd::internal
