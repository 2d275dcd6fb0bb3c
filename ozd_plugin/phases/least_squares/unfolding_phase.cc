#include "ozd_plugin/phases/least_squares/unfolding_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/least_squares/correction.h"

namespace ozd::internal {
namespace {

// In the folds' units: how far off the first Jacobian is taken. The others go
// so many times as far. Further is less often on a kink, and meets more of the
// bend.
constexpr double kNearRadius = 2e-5;
constexpr double kLaterFactor = 10.0;

// The Jacobians near one point, and those at the ends of its steps beyond one
// for each direction.
constexpr int kMaxNearTangents = 7;
constexpr int kSpareFarTangents = 12;

// A few lengths among other folds get their Jacobians after so many steps have
// fallen short. Sooner is dear where they are only bends.
constexpr int kShortfallsPerSearch = 10;

}  // namespace

UnfoldingPhase::UnfoldingPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      strategy_(TrustStrategy::Make({}, TrustStrategy::Outside::NORMS)) {}

bool UnfoldingPhase::SeeksComponents() const {
  const Folds::Lengths lengths = search_->folds.lengths();
  return lengths == Folds::Lengths::MOST ||
         (lengths == Folds::Lengths::SOME &&
          num_shortfalls_ >= kShortfallsPerSearch);
}

Vector UnfoldingPhase::NearReach(const Vector& x) const {
  return search_->folds.Reach(x, kNearRadius);
}

// It points away from any bound that is near.
Vector UnfoldingPhase::Offset(const Vector& x, const Vector& reach) {
  const Room room = search_->domain().RoomAt(x);
  const Eigen::ArrayXd offset =
      reach.array() *
      (2.0 * search_->random.UniformVector(reach.size()).array() - 1.0);
  return (offset > room.up.array() || offset < room.down.array())
      .select(-offset, offset)
      .max(room.down.array())
      .min(room.up.array());
}

UnfoldedModel::News UnfoldingPhase::AddTangents(const Vector& offset,
                                                const Vector& reach) {
  const Sample sample = search_->evaluator->Probe(current_.x, offset);
  // Only both sides show a length's bend, or a corner within a probe.
  const bool is_central = SeeksComponents() || search_->folds.has_maxima();
  return sample.ok() ? unfolded_->AddTangents(sample, offset, reach,
                                              is_central ? Differences::CENTRAL
                                                         : Differences::FORWARD)
                     : UnfoldedModel::News::INCOMPLETE;
}

bool UnfoldingPhase::Linearize() {
  using News = UnfoldedModel::News;
  Folds& folds = search_->folds;
  folds.Note(current_.values);
  if (folds.has_new_units()) {
    folds.Look(current_, search_->survey);
  }
  const std::unique_ptr<UnfoldedModel> last = std::exchange(
      unfolded_, std::make_unique<UnfoldedModel>(search_, current_));
  for (int i = 0; i < kMaxNearTangents; ++i) {
    const Vector reach = (i == 0 ? 1.0 : kLaterFactor) * NearReach(current_.x);
    const News news = AddTangents(Offset(current_.x, reach), reach);
    if (news == News::NONE || (news == News::COMPONENT && !SeeksComponents())) {
      break;
    }
  }
  if (!unfolded_->has_tangents()) {
    return false;
  }
  if (last && folds.has_maxima()) {
    unfolded_->Inherit(*last, last_step_, NearReach(current_.x));
  }
  model_ = unfolded_->Build();
  num_far_tangents_ = num_openings_ = 0;
  return true;
}

PhaseReport UnfoldingPhase::Step() {
  PhaseReport report;
  if (model_ == nullptr && !Linearize()) {
    report.exhausted = true;
    return report;
  }
  report.step.SetGradient(model_->gradient());
  report.step.radius = kNearRadius;
  Outcome outcome = TakeStep();
  // Old facets of something that is not convex may only seem to meet here, so
  // the claim has to be made again without them.
  if (outcome == Outcome::STATIONARY && unfolded_->has_overshot() &&
      claimed_cost_ - current_.cost > search_->Worth(current_)) {
    claimed_cost_ = current_.cost;
    unfolded_.reset();
    model_ = nullptr;
    outcome = Outcome::GOING_ON;
  }
  // Probes in units that were far too short may have measured only rounding.
  if (outcome != Outcome::GOING_ON && search_->folds.are_units_short() &&
      num_regrowths_++ < kMaxTries) {
    StartAfresh();
    outcome = Outcome::GOING_ON;
  }
  report.exhausted = outcome != Outcome::GOING_ON;
  report.is_stationary = outcome == Outcome::STATIONARY;
  return report;
}

UnfoldingPhase::Outcome UnfoldingPhase::TakeStep() {
  Proposal proposal = strategy_->Propose(model_);
  const double promised = proposal.decrease;
  if (!(promised > std::max(search_->Tolerance(current_.cost),
                            search_->Negligible(current_))) ||
      IsShort(proposal.step)) {
    if (IsStationary()) {
      // The step gains little, but ends on the kinks.
      search_->evaluator->Probe(current_.x, proposal.step);
      return Outcome::STATIONARY;
    }
    strategy_->Open();
    return num_openings_++ < kMaxTries || LearnsOfMaxima() ? Outcome::GOING_ON
                                                           : Outcome::STUCK;
  }
  Sample trial =
      TryWithCorrections(search_->evaluator, current_, model_, &proposal,
                         [this](const Vector& step, const Sample& end) {
                           return Sound(step, end);
                         });
  const double quality = (current_.cost - trial.cost) / promised;
  num_shortfalls_ += quality > kGoodRatio ? 0 : 1;
  if (!(quality > kPoorRatio)) {
    if (!(quality > 0.0) && promised < search_->Worth(current_) &&
        IsStationary()) {
      return Outcome::STATIONARY;
    }
    if (FindsFacets(trial, proposal.step)) {
      return Outcome::GOING_ON;
    }
    if (strategy_->is_cramped() && ++num_cramped_steps_ >= kMaxCrampedSteps) {
      return IsStationary()     ? Outcome::STATIONARY
             : LearnsOfMaxima() ? Outcome::GOING_ON
                                : Outcome::STUCK;
    }
  }
  // Near their kinks the residuals show their forms more clearly.
  if (!(quality > kGoodRatio) && search_->folds.CountMiss()) {
    LearnsOfMaxima();
  }
  if (quality > 0.0) {
    strategy_->Accept(quality);
    current_ = std::move(trial);
    last_step_ = std::move(proposal.step);
    model_ = nullptr;
  } else {
    strategy_->Reject();
  }
  return Outcome::GOING_ON;
}

// The unfolded values at the end of a step, with their signs from soundings.
Vector UnfoldingPhase::Sound(const Vector& step, const Sample& trial) {
  search_->folds.Note(trial.values);
  const Vector reach = NearReach(trial.x);
  Matrix offsets(reach.size(), 2 * unfolded_->most_components() - 1);
  for (auto offset : offsets.colwise()) {
    offset = Offset(trial.x, reach);
  }
  Batch batch;
  search_->evaluator->Probe(trial.x, offsets, &batch);
  return batch.costs.allFinite()
             ? unfolded_->Unfold(step, trial.values, {offsets, batch.values})
             : Vector();
}

// Returns whether tangents at the end of the step explain its shortfall.
bool UnfoldingPhase::FindsFacets(const Sample& trial, const Vector& step) {
  if (!trial.ok() || !(search_->folds.has_maxima() || SeeksComponents()) ||
      num_far_tangents_++ >=
          kSpareFarTangents +
              search_->setup.shape->sparsity().NumDirections()) {
    return false;
  }
  const double promised = model_->Assess(step).decrease;
  const Vector near = NearReach(current_.x);
  const double stretch =
      std::max(step.cwiseQuotient(near).norm() /
                   std::sqrt(static_cast<double>(step.size())),
               1.0);
  // The step itself has ended on the model's corners.
  AddTangents(step + Offset(trial.x, near), stretch * near);
  model_ = unfolded_->Build();
  return promised - model_->Assess(step).decrease >
         kPoorRatio * (promised - std::max(current_.cost - trial.cost, 0.0));
}

// A descent that knows no facets jams on a corner, where a line shows it.
bool UnfoldingPhase::LearnsOfMaxima() {
  Folds& folds = search_->folds;
  const bool had_maxima = folds.has_maxima();
  folds.Look(current_, search_->survey);
  if (folds.has_maxima() == had_maxima) {
    return false;
  }
  StartAfresh();
  return true;
}

void UnfoldingPhase::StartAfresh() {
  strategy_ = TrustStrategy::Make({}, TrustStrategy::Outside::NORMS);
  num_cramped_steps_ = 0;
  last_step_.setZero(search_->dimension());
  model_ = nullptr;
}

bool UnfoldingPhase::IsShort(const Vector& step) const {
  return (step.array().abs() <=
          search_->folds.Reach(current_.x, search_->tolerances.parameter)
              .array())
      .all();
}

bool UnfoldingPhase::IsStationary() {
  const double share = search_->tolerances.WorthHaving();
  const Proposal promise = model_->Undamped(share);
  return promise.decrease <=
             std::max(share * current_.cost, search_->Negligible(current_)) ||
         (IsShort(promise.step) &&
          promise.decrease <= search_->tolerances.parameter *
                                  (search_->top_cost - current_.cost));
}

std::optional<Model> UnfoldingPhase::HandOver() {
  const Survey& survey = search_->survey;
  const Vector empty =
      (model_->jacobian().SquaredColumnNorms().array() == 0.0).cast<double>();
  // Its fine probes have seen nothing of these.
  if (empty.dot(survey.Having(Survey::Trait::STEPPED)) > 0.0) {
    return std::nullopt;
  }
  // The facets that no step has met leave columns empty.
  const Vector doubts = (search_->folds.has_maxima() ? 0.0 : 1.0) * empty;
  return Model{
      Unfolded{model_, unfolded_.get(),
               [this](const Vector& step, const ConstVectorRef& residuals) {
                 return unfolded_->Unfold(step, residuals);
               }},
      doubts};
}

}  // namespace ozd::internal
