#include "ozd_plugin/phases/least_squares/gauss_newton_phase.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/phases/line_search.h"

namespace ozd::internal {
namespace {

// A step that falls short is solved again from the residuals that it found, up
// to this often. It bends the step along a curved valley.
constexpr int kMaxCorrections = 4;

// After a success the Jacobian is updated and used for up to this many more
// steps, while each promises this share of the iteration's gain per evaluation.
constexpr int kMaxCoastSteps = 8;
constexpr double kCoastBar = 0.3;

// From kManyDimensions on, or where a batch has room, a spread of trust radii
// takes the place of coasting and of most corrections.
constexpr int kSpreadSize = 4;
constexpr double kSpreadRatio = 2.5;
constexpr int kMaxSpreadCorrections = 1;

// The model certifies a point by its promise within at least this radius,
// since at a kink the trust radius shrinks to nothing. Rounding and noise
// shrink it too, and wide probes of those speak for a whole scale.
constexpr double kCertifyingRadius = 1e-3;

}  // namespace

GaussNewtonPhase::GaussNewtonPhase(Search* search, PhaseStart start,
                                   Differences differences)
    : search_(search),
      current_(std::move(start.sample)),
      prober_(search, differences, start.radius),
      model_(&search->evaluator->objective()),
      trust_radius_(start.radius) {}

PhaseReport GaussNewtonPhase::Step() {
  const double first_cost = current_.cost;
  const std::int64_t first_count = search_->evaluator->num_evaluations();
  scales_ = search_->survey.scales().At(current_.x);
  prober_.Fit(current_, &model_);

  PhaseReport report;
  const Vector gradient = model_.Gradient(current_.values);
  report.step.SetGradient(gradient.cwiseProduct(
      search_->domain().RoomAt(current_.x).FreeAgainst(gradient)));
  report.step.radius = prober_.radius();
  Proposal proposal = Propose(current_.values, trust_radius_);
  const double radius =
      search_->Settles() && !prober_.is_fine() ? 1.0 : kCertifyingRadius;
  const Proposal promise =
      trust_radius_ < radius ? Propose(current_.values, radius) : proposal;
  report.promised_decrease = promise.decrease;
  report.promised_distance = Length(promise.step);

  if (search_->survey.roughness().random) {
    const bool is_blind = search_->averaging.Hides(proposal.decrease);
    if (is_blind) {
      StepBlindly(proposal);
    } else {
      Descend(std::move(proposal));
    }
    // Near the floor the residuals at the center matter as much as the
    // Jacobian.
    search_->averaging.Refresh(
        &current_,
        is_blind ? static_cast<int>(search_->dimension() + 3) / 4 : 1);
    prober_.FollowNoise();
    // Noise fails steps at random, which must not shrink the region for good.
    trust_radius_ = std::max(trust_radius_, prober_.radius());
    return report;
  }

  double length = Descend(std::move(proposal));
  if (length > 0.0 && !spreads()) {
    length += Coast(first_cost, first_count);
  }
  prober_.FollowStep(length);
  if (length == 0.0 && !prober_.is_fine()) {
    trust_radius_ = std::max(trust_radius_, prober_.radius());
  }
  num_failures_ = length > 0.0 ? 0 : num_failures_ + 1;
  report.exhausted =
      num_failures_ >= (prober_.is_fine() ? kMaxFailedJacobians : kMaxTries);
  return report;
}

GaussNewtonPhase::Proposal GaussNewtonPhase::Propose(const Vector& offset,
                                                     double radius) const {
  Proposal proposal;
  proposal.step = model_.Step(offset, scales_, radius,
                              search_->domain().RoomAt(current_.x));
  proposal.decrease =
      current_.cost -
      search_->evaluator->CostOf(offset + model_.jacobian() * proposal.step);
  return proposal;
}

GaussNewtonPhase::Trial GaussNewtonPhase::Try(const Proposal& proposal) {
  return {proposal.step, search_->evaluator->Probe(current_.x, proposal.step)};
}

bool GaussNewtonPhase::spreads() const {
  return search_->dimension() >= kManyDimensions ||
         search_->evaluator->batch_size() >= kSpreadSize;
}

GaussNewtonPhase::Trial GaussNewtonPhase::TrySpread(Proposal* proposal) {
  std::vector<Proposal> proposals = {*proposal};
  for (double radius = trust_radius_;
       static_cast<int>(proposals.size()) < kSpreadSize &&
       Length(proposals.back().step) > 0.8 * radius;) {
    radius *= kSpreadRatio;
    proposals.push_back(Propose(current_.values, radius));
  }
  const auto num_longer = static_cast<Index>(proposals.size());
  if (search_->evaluator->batch_size() > kSpreadSize) {
    // The longest is the likeliest to be taken.
    const Vector& step = proposals.back().step;
    const Vector x = search_->domain().Moved(current_.x, step);
    search_->evaluator->Expect(x, prober_.NextSteps(x, Length(step)));
    proposals.push_back(
        Propose(current_.values, Length(proposal->step) / kSpreadRatio));
  }
  Matrix steps(search_->dimension(), proposals.size());
  for (Index i = 0; i < steps.cols(); ++i) {
    steps.col(i) = proposals[i].step;
  }

  Batch batch;
  search_->evaluator->Probe(current_.x, steps, &batch);
  Index lowest = 0;
  if (!(batch.costs.minCoeff(&lowest) < current_.cost)) {
    lowest = steps.cols() > num_longer ? steps.cols() - 1 : 0;
  }
  *proposal = proposals[lowest];
  trust_radius_ = lowest < num_longer
                      ? trust_radius_ * std::pow(kSpreadRatio, lowest)
                      : Length(proposal->step);
  return {proposal->step, batch.sample(lowest)};
}

double GaussNewtonPhase::Descend(Proposal proposal) {
  for (int i = 0;
       i < kMaxTries && proposal.decrease > kEpsilon * std::abs(current_.cost);
       ++i) {
    Trial trial = spreads() && i == 0 ? TrySpread(&proposal) : Try(proposal);
    Correct(proposal.decrease, &trial);
    const double ratio =
        (current_.cost - trial.sample.cost) / proposal.decrease;
    trust_radius_ = NextRadius(trust_radius_, Length(proposal.step), ratio);
    if (ratio > 0.0) {
      return Accept(std::move(trial));
    }
    proposal = Propose(current_.values, trust_radius_);
  }
  return 0.0;
}

void GaussNewtonPhase::Correct(double promised, Trial* trial) {
  const int max_corrections =
      spreads() ? kMaxSpreadCorrections : kMaxCorrections;
  for (int i = 0; i < max_corrections && trial->sample.ok(); ++i) {
    const double achieved = std::max(current_.cost - trial->sample.cost, 0.0);
    if (achieved >= kGoodRatio * promised) {
      return;
    }
    const Proposal proposal = Propose(
        trial->sample.values - model_.jacobian() * trial->step, trust_radius_);
    if (!(proposal.decrease > achieved + kPoorRatio * (promised - achieved))) {
      return;
    }
    Trial latest = Try(proposal);
    if (!(latest.sample.cost < trial->sample.cost)) {
      return;
    }
    *trial = std::move(latest);
  }
}

double GaussNewtonPhase::Coast(double first_cost, std::int64_t first_count) {
  double length = 0.0;
  for (int i = 0; i < kMaxCoastSteps; ++i) {
    const double rate =
        std::log(first_cost / current_.cost) /
        static_cast<double>(search_->evaluator->num_evaluations() -
                            first_count);
    const Proposal proposal = Propose(current_.values, trust_radius_);
    if (!(-std::log1p(-std::min(proposal.decrease / current_.cost, 0.99)) >
          kCoastBar * rate)) {
      break;
    }
    Trial trial = Try(proposal);
    const double ratio =
        (current_.cost - trial.sample.cost) / proposal.decrease;
    if (ratio > 0.0) {
      length += Accept(std::move(trial));
    }
    if (ratio > kGoodRatio) {
      trust_radius_ = NextRadius(trust_radius_, Length(proposal.step), ratio);
    } else if (!(ratio > kPoorRatio)) {
      break;
    }
  }
  return length;
}

double GaussNewtonPhase::Accept(Trial trial) {
  const double length = Length(trial.step);
  model_.Update(trial.step, scales_, trial.sample.values - current_.values);
  current_ = std::move(trial.sample);
  scales_ = search_->survey.scales().At(current_.x);
  return length;
}

void GaussNewtonPhase::StepBlindly(const Proposal& proposal) {
  Averaging& averaging = search_->averaging;
  Sample sample = search_->evaluator->Probe(
      current_.x, Vector(averaging.share() * proposal.step));
  if (averaging.IsWorse(sample.cost, current_.cost)) {
    trust_radius_ = kRadiusShrink * Length(proposal.step);
    return;
  }
  current_ = std::move(sample);
  const auto direction = [this](const Vector& step) {
    return Vector(model_.jacobian() * step).stableNormalized();
  };
  const Vector last = std::exchange(last_blind_step_, proposal.step);
  averaging.CountBlindStep(
      last.size() > 0 ? direction(last).dot(direction(proposal.step)) : 1.0);
}

double GaussNewtonPhase::Length(const Vector& step) const {
  return step.cwiseQuotient(scales_).norm();
}

std::optional<Model> GaussNewtonPhase::HandOver() {
  handed_over_.emplace(&search_->domain(), &search_->evaluator->objective(),
                       search_->setup);
  handed_over_->mutable_jacobian()->SetFromDense(model_.jacobian());
  handed_over_->Anchor(current_, 0.0);
  Survey& survey = search_->survey;
  if (!prober_.is_fine() || !survey.roughness().IsSmooth() ||
      survey.HasMovedFar(current_.x)) {
    return Model{&*handed_over_};
  }
  survey.FindDoubts(handed_over_->jacobian(), current_.values);
  return Model{&*handed_over_, survey.doubts()};
}

}  // namespace ozd::internal
