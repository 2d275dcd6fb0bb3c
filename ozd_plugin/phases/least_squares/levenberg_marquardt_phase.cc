#include "ozd_plugin/phases/least_squares/levenberg_marquardt_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/least_squares/correction.h"
#include "ozd_plugin/phases/least_squares/salvage.h"

namespace ozd::internal {
namespace {

// The error of one-sided differences, times the radius of damping, is how many
// standard deviations a step drifts by. Beyond this they give way to central
// ones, if there is any direction to drift along.
constexpr double kMaxDrift = 0.3;

// In scales. A loose tolerance may end the phase with such a step, and its
// model is then probed again before it is handed over. So it is after a last
// step that has halved the cost.
constexpr double kLongLastStep = 0.01;

// A step that multiplies the cost by this has met a penalty.
constexpr double kBlowUp = 100.0;

// Where other phases can take over, they do after this many steps.
constexpr int kMaxSteps = 50;

// A run that spends a budget leaves a curved valley sooner, to phases that get
// more out of each Jacobian.
constexpr int kMaxStepsOnABudget = 2;

}  // namespace

LevenbergMarquardtPhase::LevenbergMarquardtPhase(Search* search,
                                                 PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      first_cost_(current_.cost),
      prober_(search->evaluator, &search->setup.shape->sparsity(),
              &search->survey),
      model_(&search->domain(), &search->evaluator->objective(), search->setup),
      strategy_(TrustStrategy::Make(search->setup.trust_region,
                                    model_.has_norms()
                                        ? TrustStrategy::Outside::NORMS
                                        : TrustStrategy::Outside::SQUARES)),
      judge_(current_.cost,
             search->setup.trust_region.max_num_nonmonotonic_steps) {}

void LevenbergMarquardtPhase::Linearize() {
  Survey& survey = search_->survey;
  const auto probe = [&] {
    prober_.Fine(current_, differences_, model_.mutable_jacobian());
    model_.Anchor(current_, survey.fine().Error(differences_));
  };
  const auto drifts = [&] {
    return survey.fine().Error(Differences::FORWARD) *
               model_.UsedRadius(strategy_->damping_radius()) >
           kMaxDrift;
  };
  const auto look_for_hidden_directions = [&] {
    if (has_checked_ || !drifts()) {
      return false;
    }
    has_checked_ = true;
    differences_ = model_.HasHiddenDirections(&search_->random)
                       ? Differences::CENTRAL
                       : Differences::FORWARD;
    return differences_ == Differences::CENTRAL;
  };
  if (model_.gradient().size() > 0) {
    look_for_hidden_directions();
  }
  probe();
  if (look_for_hidden_directions()) {
    probe();
  }
  const Vector& errors = survey.fine().value_errors();
  cost_error_ =
      errors.cwiseProduct(current_.values).norm() + errors.squaredNorm();
}

// Ceres gives the gradient as the move that it would make within the domain.
StepReport LevenbergMarquardtPhase::Describe() const {
  const Domain& domain = search_->domain();
  StepReport report;
  report.SetGradient(
      domain.is_plain()
          ? model_.gradient()
          : Vector(domain.Moved(current_.x, -model_.gradient()) - current_.x));
  report.radius = std::sqrt(kEpsilon);
  report.region = {0.0, strategy_->radius()};
  return report;
}

StepReport LevenbergMarquardtPhase::FirstGradient() {
  Linearize();
  return Describe();
}

PhaseReport LevenbergMarquardtPhase::Step() {
  if (model_.gradient().size() == 0) {
    Linearize();
  }
  const Tolerances& tolerances = search_->tolerances;
  const TrustRegionOptions& options = search_->setup.trust_region;
  PhaseReport report;
  Proposal proposal = strategy_->Propose(&model_);
  const bool is_untestable =
      !(proposal.decrease >
        std::min(cost_error_, tolerances.function * current_.cost));
  Sample trial = is_untestable ? current_ : Try(&proposal);
  const double gain = current_.cost - trial.cost;
  const double quality =
      is_untestable
          ? 0.0
          : judge_.Quality(current_.cost, trial.cost, proposal.decrease);
  const bool is_accepted = quality > options.min_relative_decrease;
  LookForFolds(trial, quality);

  const auto is_level_at = [&](double cost) {
    return std::abs(gain) <= tolerances.function * cost ||
           proposal.decrease <= cost_error_;
  };
  bool opens = false;
  if (is_level_at(current_.cost) ||
      model_.gradient().lpNorm<Eigen::Infinity>() <= tolerances.gradient ||
      IsShort(trial) || strategy_->damping_radius() <= options.min_radius) {
    const double cost = MovingCost();
    const bool is_level = is_level_at(cost);
    report.is_stationary = Certifies(proposal.step, std::max(gain, 0.0), cost);
    // Otherwise it is the damping that holds the steps back, or the model is
    // wrong.
    opens = is_level && (is_untestable || quality > kPoorRatio) &&
            num_openings_++ < kMaxTries;
    report.exhausted = report.is_stationary || (is_level && !opens);
  }
  report.exhausted = report.exhausted || IsOutOfItsDepth(quality);
  if (report.exhausted) {
    search_->survey.FindDoubts(model_.jacobian(), current_.values);
  }

  const StepReport::Trial tried{trial.cost, gain, (trial.x - current_.x).norm(),
                                is_accepted};
  if (is_accepted) {
    is_model_behind_ =
        report.exhausted &&
        (proposal.step.cwiseQuotient(search_->survey.scales().At(trial.x))
                 .cwiseAbs()
                 .mean() > kLongLastStep ||
         (gain > trial.cost));
    strategy_->Accept(quality);
    judge_.Accept(trial.cost, proposal.decrease);
    current_ = std::move(trial);
  } else if (!opens) {
    strategy_->Reject();
  }
  if (opens) {
    strategy_->Open();
    model_.UseTrueMetric();
  }
  if (is_accepted && !report.exhausted) {
    Linearize();
  }
  report.step = Describe();
  report.step.trial = tried;
  report.step.region->ratio = quality;
  return report;
}

Sample LevenbergMarquardtPhase::Try(Proposal* proposal) {
  if (model_.has_norms()) {
    return TryWithCorrections(
        search_->evaluator, current_, &model_, proposal,
        [](const Vector& /*step*/, const Sample& end) { return end.values; });
  }
  Sample trial = search_->evaluator->Probe(current_.x, proposal->step);
  // Ceres would have to shorten the whole step, as often as it takes.
  if (search_->is_sparse() && !(trial.cost < kBlowUp * current_.cost)) {
    Vector step = proposal->step;
    if (Sample rest =
            Salvage(search_, current_, Spoiler::BLOW_UP, trial, &step);
        rest.cost < current_.cost) {
      ++num_cramped_steps_;
      *proposal = {step, std::max(model_.Assess(step).decrease,
                                  current_.cost - rest.cost)};
      return rest;
    }
  }
  // Within bounds, Ceres shortens a step that goes uphill before it gives it
  // up.
  for (int i = 0;
       search_->domain().is_bounded() && i < kMaxTries &&
       !(trial.cost < current_.cost) && proposal->decrease > cost_error_;
       ++i) {
    const double slope = model_.gradient().dot(proposal->step);
    const double to_vertex =
        -0.5 * slope / (trial.cost - current_.cost - slope);
    proposal->step *= trial.ok() ? std::clamp(to_vertex, 0.1, 0.5) : 0.5;
    trial = search_->evaluator->Probe(current_.x, proposal->step);
  }
  return trial;
}

void LevenbergMarquardtPhase::LookForFolds(const Sample& trial,
                                           double quality) {
  const double miss = std::abs(quality - 1.0);
  if (miss < kPoorRatio * kPoorRatio || !trial.ok()) {
    return;
  }
  Folds& folds = search_->folds;
  folds.Note(current_.values);
  folds.Note(trial.values);
  // A small miss counts only where no residual has ever been negative.
  if (miss < kPoorRatio && (folds.has_looked() || !folds.AreAllUnsigned())) {
    return;
  }
  has_missed_ = true;
  if (!folds.Any() && folds.CountMiss()) {
    folds.Look(current_, search_->survey);
  }
}

// Ceres too leaves what no parameter changes out of its tests, where it can
// tell.
double LevenbergMarquardtPhase::MovingCost() const {
  Vector values = Vector::Zero(current_.values.size());
  model_.jacobian().ForEachColumn(
      [&](int /*j*/, int first, int size, const double* column) {
        for (int i = 0; i < size; ++i) {
          values[first + i] =
              column[i] != 0.0 ? current_.values[first + i] : values[first + i];
        }
      });
  return std::min(search_->evaluator->CostOf(values), current_.cost);
}

bool LevenbergMarquardtPhase::IsShort(const Sample& trial) const {
  const double tolerance = search_->tolerances.parameter;
  return trial.ok() && (trial.x - current_.x).norm() <=
                           tolerance * (current_.x.norm() + tolerance);
}

bool LevenbergMarquardtPhase::Certifies(const Vector& step, double gain,
                                        double cost) {
  const Tolerances& tolerances = search_->tolerances;
  const Proposal promise = model_.Undamped(tolerances.WorthHaving());
  const Vector scales = search_->survey.scales().At(current_.x);
  const double remaining = promise.decrease - gain;
  const double distance = (promise.step - (gain > 0.0 ? 1.0 : 0.0) * step)
                              .cwiseQuotient(scales)
                              .lpNorm<Eigen::Infinity>();
  if (model_.gradient().cwiseProduct(scales).lpNorm<Eigen::Infinity>() <=
      tolerances.gradient * cost) {
    return true;
  }
  // A fit that is exact always promises all of its cost.
  return remaining <=
             std::max(tolerances.WorthHaving() * cost, 10.0 * cost_error_) ||
         (remaining <=
              tolerances.parameter *
                  std::min(
                      first_cost_,
                      current_.cost +
                          search_->Fall(current_, model_.UnitMoves(), 0.5)) &&
          distance <= std::sqrt(tolerances.parameter));
}

bool LevenbergMarquardtPhase::IsOutOfItsDepth(double quality) {
  num_cramped_steps_ += strategy_->is_cramped() ? 1 : 0;
  // Ceres's floor on the metric has by now had its say in which minimum it is.
  if (++num_steps_ == kMaxCrampedSteps) {
    model_.UseTrueMetric();
  }
  return num_cramped_steps_ >= kMaxCrampedSteps ||
         (has_missed_ && search_->folds.Any()) ||
         (!search_->is_sparse() &&
          num_steps_ >= (search_->restarts && quality < 1.0 - kPoorRatio
                             ? kMaxStepsOnABudget
                             : kMaxSteps));
}

std::optional<Model> LevenbergMarquardtPhase::HandOver() {
  if (is_model_behind_) {
    Linearize();
  }
  return Model{&model_, search_->survey.doubts()};
}

}  // namespace ozd::internal
