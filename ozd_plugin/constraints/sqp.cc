#include "ozd_plugin/constraints/sqp.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// On a grid the trust region spans this many steps, so that continuous
// parameters can follow one.
constexpr double kLeastQuanta = 2.5;

// A cost may fail on a bound, as a logarithm does at 0. Steps then go only this
// share of the way there.
constexpr double kShunningShare = 0.9;

// A step sets out to close a violation by at most this share of the radius,
// which leaves it room to lower the cost.
constexpr double kNormalShare = 0.7;

// Over a scale, the cost is taken to bend by at most this multiple of itself.
constexpr double kMaxBend = 100.0;

// Two bends are the same within this share.
constexpr double kSameBend = 0.3;

// In a value's errors: how far inside an inequality to aim.
constexpr double kAimInside = 1.5;

// Once evaluations have failed, a step aims inside by this share of its length,
// and by so many times more for as long as it fails.
constexpr double kLeastInset = 1e-4;
constexpr double kInsetGrowth = 8.0;

// Steps too small to test are taken untested: a few where the values are
// rounded, and under noise while the averaging grows by this factor.
constexpr int kMaxBlindSteps = 3;
constexpr double kRepeatGrowth = 1.3;
// It grows by this one where only the gain is hidden, so that every descent
// ends.
constexpr double kSlowRepeatGrowth = 1.1;

// A descent makes way after so many steps, beyond one for each coordinate, that
// the model got wrong; and after so many of any kind for each.
constexpr int kMaxPoorSteps = 10;
constexpr int kMaxStepsPerCoordinate = 50;

// All the later steps gain at most this many times what the last one promised.
constexpr double kMaxStepsLeft = 10.0;

// A step that promises less of the level may fail for the error of its slopes.
constexpr double kLittlePromise = 1e-8;

// Forward differences resolve no less than this share of the fall.
constexpr double kLeastShareOfFall = 1e-14;

// Rounding is measured again when a value has changed by this factor.
constexpr double kOutdated = 10.0;

}  // namespace

Sqp::Sqp(Restrictions* search, Sample start)
    : search_(search),
      linearizer_(search->evaluator, &search->setup.shape->sparsity(),
                  search->quanta, search->start.x, &search->random),
      model_(search->evaluator, search->setup),
      current_(Reading::Exact(std::move(start))),
      multipliers_(
          Vector::Zero(search->evaluator->objective().num_constraints())),
      weights_(multipliers_),
      open_shares_(Vector::Ones(search->quanta.size())),
      held_(Vector::Zero(search->quanta.size())),
      radius_(kFirstRadius),
      is_relaxed_(search->quanta.any()) {}

void Sqp::Resume(Sample start, Vector held) {
  current_ = Reading::Exact(std::move(start));
  held_ = std::move(held);
  state_ = State::RUNNING;
  last_step_.resize(0);
  weights_.setZero();
  radius_ = kFirstRadius;
  promise_ = kInfinity;
  repeats_ = 1.0;
  is_relaxed_ = search_->quanta.any();
  rounding_loss_ = 0.0;
  num_blind_steps_ = num_poor_steps_ = num_steps_ = 0;
}

bool Sqp::MayReach(double cost) const {
  return current_.mean.cost - kMaxStepsLeft * promise_ < cost + Uncertainty();
}

Sqp::Claim Sqp::HandOver() {
  held_ = (search_->quanta.array() > 0.0).cast<double>();
  radius_ = kFirstRadius;
  weights_.setZero();
  const Proposal proposal =
      Propose(ProgramAt(current_.mean.x, Aimed(current_.mean.values)));
  return {&model_,
          scales_,
          proposal.multipliers,
          proposal.decrease,
          linearizer_.radius(),
          static_cast<int>(repeats_),
          MeritError(),
          Errors(),
          linearizer_.IsSmooth()};
}

double Sqp::Tolerance() const {
  return std::max(std::pow(search_->rules.tolerances.function, 1.5),
                  kRoundingShare);
}

Vector Sqp::WayBack() const {
  const Domain& domain = search_->evaluator->domain();
  const Vector way = PerCoordinate(domain, search_->start.x - current_.mean.x);
  const Vector sizes =
      PerCoordinate(domain, current_.mean.x).cwiseAbs().cwiseMax(1.0);
  return way.cwiseMin(sizes).cwiseMax(-sizes);
}

double Sqp::Fall() const {
  const Vector back = WayBack().cwiseQuotient(scales_);
  return std::min(std::abs(search_->top_cost() - current_.mean.cost),
                  back.cwiseAbs().dot(model_.gradient().cwiseAbs()) +
                      0.5 * back.dot(model_.HessianTimes(back)));
}

Vector Sqp::ConstraintSizes() const {
  return linearizer_.sizes().tail(weights_.size());
}

double Sqp::CostSize() const {
  // The curvature may be wrong by any factor.
  const double most = kMaxBend * std::max(std::abs(current_.mean.cost),
                                          std::abs(search_->start.cost));
  return std::max(model_.gradient().stableNorm(),
                  std::min(model_.curvature() * std::min(radius_, kFirstRadius),
                           most > 0.0 ? most : kInfinity));
}

double Sqp::Level() const {
  const double cost = current_.mean.cost;
  const double size =
      std::max(std::abs(cost), multipliers_.cwiseAbs().dot(ConstraintSizes()));
  return std::clamp(std::abs(search_->start.cost - cost), 1e-4 * std::abs(cost),
                    size);
}

// Of one result, as the evaluator now averages them.
Vector Sqp::Errors() const {
  return linearizer_.roundings() + linearizer_.noises() / std::sqrt(repeats_);
}

double Sqp::MeritError() const {
  const Objective& objective = search_->evaluator->objective();
  const Vector errors = Errors();
  const auto costs = Eigen::seqN(0, objective.num_cost_values());
  const double cost_error =
      objective.kind() == Objective::Kind::SCALAR
          ? errors[0]
          : errors(costs)
                .cwiseProduct(current_.mean.values(costs).cwiseAbs() +
                              errors(costs))
                .norm();
  return std::hypot(
      cost_error,
      kWeightMargin *
          multipliers_.cwiseProduct(errors.tail(weights_.size())).norm());
}

// Noise only adds to violations, and more so to a trial's than to the center's,
// which has more draws.
double Sqp::MeritBias() const {
  const Vector noises =
      linearizer_.noises().tail(weights_.size()) / std::sqrt(repeats_);
  const Vector reached =
      Violations(model_.relations(), Aimed(current_.mean.values) + noises);
  return weights_.dot((reached.array() > 0.0).select(noises, 0.0));
}

double Sqp::Uncertainty() const {
  return kLikelyErrors * MeritError() +
         multipliers_.cwiseAbs().dot(
             Aimed(Vector::Zero(current_.errors.size())) +
             search_->feasibility->Violations(current_.mean.values));
}

// The constraints, with each inequality tightened by its error.
Vector Sqp::Aimed(const Vector& values) const {
  const Index m = weights_.size();
  const Vector errors =
      linearizer_.roundings().tail(m) +
      linearizer_.noises().tail(m) / std::sqrt(current_.num_draws);
  Vector aimed = values.tail(m);
  for (Index k = 0; k < m; ++k) {
    aimed[k] +=
        model_.relations()[k] == Relation::ZERO ? 0.0 : kAimInside * errors[k];
  }
  return aimed;
}

double Sqp::Merit(const Sample& sample) const {
  return sample.ok()
             ? sample.cost + weights_.dot(Violations(model_.relations(),
                                                     Aimed(sample.values)))
             : kInfinity;
}

StepReport Sqp::Step() {
  const ScopedRepeats repeats(search_->evaluator, static_cast<int>(repeats_));
  Linearize();
  Advance();
  const Index n = scales_.size();
  if (state_ == State::RUNNING && (!is_random() || was_elastic_) &&
      (num_poor_steps_ > kMaxPoorSteps + std::min<Index>(n, 50) ||
       ++num_steps_ > kMaxStepsPerCoordinate * std::min<Index>(n + 1, 20))) {
    state_ = State::STALLED;
  }
  StepReport report;
  report.SetGradient(
      (model_.gradient() + model_.ConstraintsTransposeTimes(
                               multipliers_.cwiseProduct(ConstraintSizes())))
          .cwiseQuotient(scales_));
  report.radius = linearizer_.radius();
  return report;
}

Vector Sqp::Scale() const {
  return search_->scales.At(current_.mean.x).cwiseMax(search_->quanta);
}

void Sqp::Linearize() {
  Vector scales = Scale();
  const Index num_costs = search_->evaluator->objective().num_cost_values();
  const auto is_outdated = [&] {
    const double ratio = current_.mean.values.head(num_costs).norm() /
                         measured_at_.head(num_costs).norm();
    return !linearizer_.IsSmooth() &&
           (ratio > kOutdated || ratio < 1.0 / kOutdated);
  };
  if (measured_at_.size() == 0 || is_outdated()) {
    linearizer_.MeasureErrors(current_.mean, scales,
                              std::exchange(search_->first_ray, kFirstRay));
    measured_at_ = current_.mean.values;
  }
  if (is_random()) {
    // The draw that got a step accepted is likely to be a lucky one.
    const auto num_draws = static_cast<std::int64_t>(
        repeats_ * static_cast<double>(std::max<Index>(
                       search_->setup.shape->sparsity().NumDirections(), 4)));
    if (Reading fresh =
            Reading::Draw(search_->evaluator, current_.mean.x, num_draws);
        fresh.mean.ok()) {
      current_ = std::move(fresh);
      linearizer_.NoteNoise(current_);
    }
  }
  linearizer_.set_grid_differences(is_relaxed_ ? Differences::FORWARD
                                               : Differences::CENTRAL);
  linearizer_.Linearize(current_.mean, scales,
                        has_model() ? model_.curvature() : 0.0,
                        model_.mutable_jacobian());
  // Under noise an idle parameter seems faint, and would widen without end.
  if (!has_model() && (!is_random() || current_.mean.x == search_->start.x)) {
    linearizer_.WidenFaint(model_.jacobian(), scales, &search_->scales);
    scales = Scale();
    linearizer_.Rescale(current_.mean, scales, model_.jacobian());
  }
  model_.Anchor(current_.mean, scales, linearizer_.sizes());
  if (search_->first_slope == 0.0) {
    search_->first_slope = model_.gradient().stableNorm();
  }
  if (current_.mean.x == search_->start.x) {
    search_->is_start_flat = !model_.gradient().any();
  }
  search_->is_precise = search_->is_precise || linearizer_.IsSmooth();
  search_->feasibility->NoteSizes(ConstraintSizes(), current_.mean.values);
  radius_ = std::max(
      radius_, kLeastQuanta * search_->quanta.cwiseQuotient(scales).maxCoeff());
  if (!has_model()) {
    model_.Forget(radius_);
  } else if (last_step_.size() > 0) {
    model_.Learn(
        last_step_, multipliers_,
        MeritError() / linearizer_.radius() * std::sqrt(scales.size()));
  }
  price_ = has_model() ? price_ : kPrice * CostSize();
  scales_ = scales;
}

Room Sqp::RoomInScales(const Vector& x) const {
  const Room room = search_->evaluator->domain().RoomAt(x);
  const Vector factors = open_shares_.cwiseQuotient(scales_);
  const auto is_held = held_.array() > 0.0;
  return {is_held.select(0.0, room.down.cwiseProduct(factors)),
          is_held.select(0.0, room.up.cwiseProduct(factors))};
}

// After a step has failed. Returns whether it ended on a bound that may be to
// blame.
bool Sqp::ShunBounds(const Vector& step) {
  const Room room = RoomInScales(current_.mean.x);
  const auto is_suspect =
      (open_shares_.array() == 1.0 && search_->quanta.array() == 0.0 &&
       step.array() != 0.0 &&
       (step.array() == room.down.array() || step.array() == room.up.array()))
          .eval();
  open_shares_ = is_suspect.select(kShunningShare, open_shares_);
  return is_suspect.any();
}

ElasticProgram Sqp::ProgramAt(const Vector& x,
                              const Vector& constraints) const {
  const Room room = RoomInScales(x);
  ElasticProgram program{
      model_.gradient(),
      constraints.cwiseProduct(model_.units()),
      {room.down.cwiseMax(-radius_), room.up.cwiseMin(radius_)},
      price_};
  const double most = kNormalShare * radius_;
  for (Index k = 0; k < constraints.size(); ++k) {
    program.offsets[k] = std::clamp(
        program.offsets[k],
        model_.relations()[k] == Relation::ZERO ? -most : -kInfinity, most);
  }
  return program;
}

// Also sets the weights.
Sqp::Proposal Sqp::Propose(const ElasticProgram& program) {
  const Vector& units = model_.units();
  ElasticStep solved =
      is_relaxed_ ? SolveElastic(&model_, program)
                  : SolveOnGrid(&model_, program,
                                search_->quanta.cwiseQuotient(scales_));
  Proposal proposal{std::move(solved.step),
                    solved.multipliers.cwiseProduct(units)};
  proposal.is_elastic =
      (solved.multipliers.array().abs() >= program.price).any();
  weights_ =
      weights_.cwiseMax(kWeightMargin * proposal.multipliers.cwiseAbs())
          .cwiseMax(kLeastWeight * model_.gradient().stableNorm() * units);
  const Vector aimed = Aimed(current_.mean.values);
  const Vector after =
      aimed +
      model_.ConstraintsTimes(proposal.step).cwiseProduct(ConstraintSizes());
  proposal.decrease =
      weights_.dot(Violations(model_.relations(), aimed) -
                   Violations(model_.relations(), after)) -
      proposal.step.dot(model_.gradient() +
                        0.5 * model_.HessianTimes(proposal.step));
  proposal.is_cut_short =
      proposal.step.lpNorm<Eigen::Infinity>() > 0.99 * radius_ ||
      (program.offsets.array() != aimed.cwiseProduct(units).array()).any();
  return proposal;
}

// Whether a relaxed step does more than to undo the rounding of the last.
bool Sqp::OutrunsTheGrid(const Proposal& proposal) const {
  const Eigen::ArrayXd quanta = search_->quanta;
  return proposal.decrease >= rounding_loss_ &&
         (quanta > 0.0 &&
          proposal.step.cwiseProduct(scales_).array().abs() > quanta)
             .any();
}

// From a step in scales to the one that is evaluated.
Vector Sqp::Rounded(const Vector& step) const {
  const Vector wanted = step.cwiseProduct(scales_);
  return is_relaxed_ ? RoundedTo(search_->quanta, wanted) : wanted;
}

// With the values that the Jacobian expects so much further on.
Sample Sqp::Shifted(Sample sample, const Vector& step) const {
  if (sample.ok() && step.any()) {
    sample.values += model_.jacobian().Times(step);
    sample.cost = search_->evaluator->CostOf(sample.values);
  }
  return sample;
}

Sample Sqp::Take(const Vector& step) {
  const Vector rounded = Rounded(step);
  return Shifted(search_->evaluator->Probe(current_.mean.x, rounded),
                 step.cwiseProduct(scales_) - rounded);
}

// A simulator may fail wherever a constraint is broken.
Sample Sqp::TryInside(ElasticProgram* program, Proposal* proposal) {
  const Vector offsets = program->offsets;
  const Vector heights = offsets + model_.ConstraintsTimes(proposal->step);
  const double length = proposal->step.norm();
  Vector inward = Vector::Zero(offsets.size());
  for (Index k = 0; k < offsets.size(); ++k) {
    inward[k] = model_.relations()[k] != Relation::ZERO &&
                        heights[k] > -length && model_.units()[k] > 0.0
                    ? length
                    : 0.0;
  }
  const bool may_fail = inward.any() && !search_->quanta.any();
  Sample trial;
  if (search_->evaluator->num_failures() == 0 || !may_fail) {
    trial = Take(proposal->step);
  }
  const Vector first = proposal->step;
  for (double inset = kLeastInset; may_fail && !trial.ok() && inset < 1.0;
       inset *= kInsetGrowth) {
    program->offsets = offsets + inset * inward;
    const bool binds =
        (heights + inset * inward).cwiseProduct(inward).maxCoeff() > 0.0;
    if (binds || inset == kLeastInset) {
      proposal->step = binds ? SolveElastic(&model_, *program).step : first;
      trial = Take(proposal->step);
    }
  }
  proposal->step = trial.ok() ? proposal->step : first;
  return trial;
}

// Takes the step, and corrects it for as long as the constraints' bend is what
// spoils it.
Sample Sqp::Try(ElasticProgram program, Proposal* proposal) {
  const Index m = weights_.size();
  const double goal = Merit(current_.mean) - kFairRatio * proposal->decrease +
                      kLikelyErrors * MeritError();
  Sample trial = TryInside(&program, proposal);
  const Vector offsets = program.offsets;
  for (int i = 0; i < kMaxTries && trial.ok() && Merit(trial) > goal; ++i) {
    const Vector bend = (trial.values - current_.mean.values)
                            .tail(m)
                            .cwiseProduct(model_.units()) -
                        model_.ConstraintsTimes(proposal->step);
    const Vector unbent =
        Aimed(trial.values) - bend.cwiseProduct(ConstraintSizes());
    if (Merit(trial) - trial.cost <=
        weights_.dot(Violations(model_.relations(), unbent)) +
            kLikelyErrors * MeritError()) {
      break;
    }
    program.offsets = offsets + bend;
    if (!is_relaxed_) {
      // The grid's coordinates stay where they went.
      program.room = {(search_->quanta.array() > 0.0)
                          .select(proposal->step, program.room.down),
                      (search_->quanta.array() > 0.0)
                          .select(proposal->step, program.room.up)};
    }
    const Vector step = SolveElastic(&model_, program).step;
    Sample corrected = Take(step);
    if (!(Merit(corrected) < Merit(trial))) {
      break;
    }
    trial = std::move(corrected);
    proposal->step = step;
  }
  return trial;
}

void Sqp::Advance() {
  weights_ *= kWeightDecay;
  // Curvature that was learned at this price must not raise it.
  price_ = was_elastic_
               ? std::max(price_, kPrice * model_.gradient().stableNorm())
               : kPrice * CostSize();
  last_step_.resize(0);
  bool promises_little = false;
  double last_bend = 0.0;
  for (int i = 0; i < kMaxShortenings; ++i) {
    const ElasticProgram program =
        ProgramAt(current_.mean.x, Aimed(current_.mean.values));
    Proposal proposal = Propose(program);
    // What was learned while the violations were all that mattered is far too
    // steep for the cost.
    if (!proposal.is_elastic && was_elastic_) {
      was_elastic_ = false;
      multipliers_.setZero();
      weights_.setZero();
      model_.Forget(radius_);
      price_ = kPrice * CostSize();
      continue;
    }
    if (is_relaxed_ && !OutrunsTheGrid(proposal)) {
      is_relaxed_ = false;
      continue;
    }
    const double length = proposal.step.lpNorm<Eigen::Infinity>();
    multipliers_ = proposal.multipliers;
    if (proposal.decrease < 0.0 &&
        proposal.step.cwiseProduct(search_->quanta).any()) {
      radius_ = kRadiusShrink * length;
      continue;
    }
    promises_little = i > 0 ? promises_little
                            : !is_random() && linearizer_.IsSmooth() &&
                                  !proposal.is_cut_short &&
                                  !proposal.is_elastic &&
                                  proposal.decrease <= kLittlePromise * Level();
    if (!is_random() &&
        (proposal.decrease <=
             std::max(Tolerance() * Level(), kLeastShareOfFall * Fall()) ||
         length <= kRoundingShare)) {
      if (proposal.is_cut_short || proposal.is_elastic || i > 1) {
        break;
      }
      state_ = State::STATIONARY;
      return;
    }
    Sample trial = Try(program, &proposal);
    if (!trial.ok() && ShunBounds(proposal.step)) {
      continue;
    }
    const double gain = Merit(current_.mean) - Merit(trial);
    const double doubt = std::max(kLikelyErrors * MeritError(), MeritBias());
    if (gain > kLeastRatio * proposal.decrease - doubt) {
      if (proposal.decrease <= doubt) {
        ++num_blind_steps_;
        repeats_ = is_random() ? kRepeatGrowth * repeats_ : 1.0;
      } else if (is_random() && gain <= doubt) {
        repeats_ *= kSlowRepeatGrowth;
      }
      const double ratio =
          proposal.decrease > 0.0 ? (gain + doubt) / proposal.decrease : 1.0;
      if (ratio < kFairRatio || i > 0) {
        ++num_poor_steps_;
      } else {
        radius_ = std::min(
            NextRadius(radius_, proposal.is_cut_short ? radius_ : length,
                       ratio),
            kWidest);
      }
      Accept(proposal, std::move(trial));
      return;
    }
    if (!LearnsBend(proposal.step, trial, &last_bend)) {
      radius_ = kRadiusShrink * std::min(length, radius_);
    }
  }
  // So little may be lost in the error of the differences.
  if (promises_little) {
    state_ = State::STATIONARY;
  } else {
    Stall();
  }
}

// The first curvature is a guess from the cost's slope, which is none at the
// cost's own minimum. Two failed steps that agree know better.
bool Sqp::LearnsBend(const Vector& step, const Sample& trial,
                     double* last_bend) {
  const double bend =
      2.0 * (trial.cost - current_.mean.cost - model_.gradient().dot(step)) /
      step.squaredNorm();
  const double ratio = bend / std::exchange(*last_bend, bend);
  if (num_steps_ > 0 || !(bend > kMaxBend * model_.curvature()) ||
      !(std::abs(ratio - 1.0) < kSameBend)) {
    return false;
  }
  model_.Assume(bend);
  price_ = kPrice * bend;
  return true;
}

void Sqp::Accept(const Proposal& proposal, Sample trial) {
  last_step_ = Rounded(proposal.step);
  const double relaxed_merit = Merit(trial);
  trial = Shifted(std::move(trial),
                  last_step_ - proposal.step.cwiseProduct(scales_));
  rounding_loss_ = std::max(Merit(trial) - relaxed_merit, 0.0);
  was_elastic_ = proposal.is_elastic;
  promise_ = proposal.is_cut_short ? kInfinity : proposal.decrease;
  current_.mean = std::move(trial);
  if (is_random()
          ? repeats_ > std::min(search_->max_repeats,
                                was_elastic_ ? kFloorRepeats : kInfinity)
          : num_blind_steps_ >= kMaxBlindSteps) {
    state_ = was_elastic_ || proposal.is_cut_short ? State::STALLED
                                                   : State::STATIONARY;
  }
}

// Noisy slopes may be to blame, so they get more draws.
void Sqp::Stall() {
  radius_ = kFirstRadius;
  if (is_random()) {
    repeats_ *= kRepeatGrowth * kRepeatGrowth;
    state_ = repeats_ > std::min(search_->max_repeats, kFloorRepeats)
                 ? State::STALLED
                 : state_;
  } else {
    state_ = State::STALLED;
  }
}

}  // namespace ozd::internal
