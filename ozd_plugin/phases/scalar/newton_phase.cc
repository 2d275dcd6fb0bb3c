#include "ozd_plugin/phases/scalar/newton_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// The model is right if it predicts a change to within this share.
constexpr double kPredictionError = 0.1;

// Rounding that was measured at a far higher cost counts up to this share.
constexpr double kMaxRounding = 1e-4;

// One fit changes the frame's shape by at most this factor.
constexpr double kMaxStretch = 30.0;

// Rounding to a grid can spoil a step that leads the right way, so a few may go
// uphill.
constexpr int kMaxStepsUphill = 2;

// A fit is dear, and crawls along a kink. So the phase makes way after this
// many steps, or after a few poor ones.
constexpr int kMaxFits = 12;

}  // namespace

NewtonPhase::NewtonPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      lowest_cost_(current_.cost) {
  const Survey& survey = search->survey;
  const Vector is_stair = (survey.quanta().array() > 0.0).cast<double>();
  const bool is_rounded =
      (survey.Having(Survey::Trait::STEPPED) - is_stair).maxCoeff() > 0.0;
  noise_ = std::max(
      {4.0 * kEpsilon * std::abs(current_.cost),
       is_rounded ? survey.jump() : 0.0,
       search->is_scalar() && (survey.roughness().IsSmooth() ||
                               !survey.Any(Survey::Trait::STEPPED))
           ? kLikelyErrors *
                 std::max(survey.RoundingAt(current_)[0],
                          std::min(survey.roughness().errors[0],
                                   kMaxRounding * std::abs(current_.cost)))
           : 0.0});
  noise_ = search->is_random()
               ? std::max(kLikelyErrors * survey.cost_noise(),
                          4.0 * kEpsilon * std::abs(current_.cost))
               : noise_;
  const double radius = std::clamp(
      std::pow(noise_ / search->Level(current_.cost), 0.25), 1e-4, 0.3);
  const Vector reach =
      (is_stair.array() > 0.0)
          .select(survey.quanta(), survey.scales().Reach(current_.x, radius));
  const Room room = search->domain().RoomAt(current_.x);
  const Vector idle = survey.Having(Survey::Trait::IDLE);
  frame_.resize(reach.size(), 0);
  for (Index j = 0; j < reach.size(); ++j) {
    // One at a bound is left to the survey, which looks along its axis.
    const double length =
        std::min({reach[j], 0.4 * room.up[j], -0.4 * room.down[j]});
    if (idle[j] == 0.0 &&
        length > (is_stair[j] > 0.0 ? 0.99 : 0.01) * reach[j]) {
      if (is_stair[j] > 0.0) {
        stepped_.push_back(frame_.cols());
      }
      frame_.conservativeResize(Eigen::NoChange, frame_.cols() + 1);
      frame_.rightCols(1) = length * Vector::Unit(reach.size(), j);
    }
  }
}

std::optional<Quadratic> NewtonPhase::Fit() {
  const Index n = frame_.cols();
  const Matrix steps = QuadraticDesign(frame_, -frame_);
  Vector rises(steps.cols());
  Batch batch;
  for (Index first = 0; first < steps.cols();
       first += search_->evaluator->max_batch_size()) {
    const Index count =
        std::min(search_->evaluator->max_batch_size(), steps.cols() - first);
    search_->evaluator->Probe(current_.x, steps.middleCols(first, count),
                              &batch);
    rises.segment(first, count) = batch.costs.array() - current_.cost;
  }
  if (n == 0 || !(rises * 1e10).allFinite()) {
    return std::nullopt;
  }
  Quadratic model{CrossTerms(rises, n),
                  0.5 * (rises.head(n) - rises.segment(n, n))};
  model.hessian.diagonal() = rises.head(n) + rises.segment(n, n);
  return model;
}

// At a kink, or on terraces across the axes, it fails a little way off the
// probes.
bool NewtonPhase::Predicts(const Quadratic& model) {
  const Index n = frame_.cols();
  Matrix steps(n, 3);
  for (double& entry : steps.reshaped()) {
    entry = search_->random() % 2 == 0 ? 1.0 : -1.0;
  }
  steps.rightCols(1) *= 2.0;
  Batch batch;
  search_->evaluator->Probe(current_.x, frame_ * steps, &batch);
  for (Index i = 0; i < steps.cols(); ++i) {
    const double rise = batch.costs[i] - current_.cost;
    if (!(std::abs(rise - model.At(steps.col(i))) <=
          kPredictionError * std::abs(rise) +
              noise_ * steps.col(i).squaredNorm())) {
      return false;
    }
  }
  return true;
}

// Rounds the best determined of the stepped coordinates, lets the rest make up
// for it, and so on (Babai's method).
Vector NewtonPhase::OnTheGrid(Vector step, Matrix inverse) const {
  for (std::vector<Index> open = stepped_; !open.empty();) {
    const auto next = std::min_element(
        open.begin(), open.end(),
        [&](Index a, Index b) { return inverse(a, a) < inverse(b, b); });
    const Vector response = inverse.col(*next) / inverse(*next, *next);
    step += (std::round(step[*next]) - step[*next]) * response;
    inverse -= (response * inverse.row(*next)).eval();
    open.erase(next);
  }
  step(stepped_) = step(stepped_).array().round();
  return step;
}

PhaseReport NewtonPhase::Step() {
  PhaseReport report;
  report.exhausted = true;
  const std::optional<Quadratic> model = Fit();
  if (!model) {
    return report;
  }
  report.step.SetGradient(frame_, model->gradient);
  report.step.radius =
      frame_.rowwise()
          .norm()
          .cwiseQuotient(search_->survey.scales().At(current_.x))
          .maxCoeff();

  // Scaled to a unit diagonal. A curvature that rounding hides is taken as that
  // much.
  const Vector units = model->hessian.diagonal()
                           .cwiseAbs()
                           .cwiseMax(noise_)
                           .cwiseMax(1e-300)
                           .cwiseSqrt()
                           .cwiseInverse();
  const Eigensystem eigen(units.asDiagonal() * model->hessian *
                          units.asDiagonal());
  const Matrix axes = units.asDiagonal() * eigen.vectors;
  const Vector floors = (noise_ * axes.colwise().squaredNorm().transpose())
                            .cwiseMax(kEpsilon * kMaxStretch);
  const Vector curvatures = eigen.values.cwiseAbs().cwiseMax(floors);
  const Matrix inverse =
      axes * curvatures.cwiseInverse().asDiagonal() * axes.transpose();
  const Vector newton = -inverse * model->gradient;
  const Vector step = OnTheGrid(newton, inverse);

  const double promise =
      stepped_.empty() ? -0.5 * model->gradient.dot(newton) : -model->At(step);
  const bool is_little =
      promise <= std::max(search_->Tolerance(current_.cost), noise_) ||
      (frame_ * step)
              .cwiseAbs()
              .cwiseQuotient(search_->survey.scales().At(current_.x))
              .maxCoeff() <= search_->tolerances.parameter ||
      promise <= (search_->Settles() ? search_->Worth(current_)
                                     : search_->Negligible(current_));
  const bool is_resolved = (eigen.values.array() > 2.0 * floors.array()).all();
  const bool may_turn = stepped_.empty() && !search_->domain().is_bounded();
  if (is_little && (is_resolved || !may_turn || num_steps_uphill_ > 0)) {
    report.is_stationary =
        (is_resolved || stepped_.empty()) && Predicts(*model);
    search_->evaluator->Probe(current_.x, Vector(frame_ * step));
    std::vector<Index> smooth;
    for (Index k = 0; k < frame_.cols(); ++k) {
      if (std::count(stepped_.begin(), stepped_.end(), k) == 0) {
        smooth.push_back(k);
      }
    }
    axes_ = frame_(Eigen::indexing::all, smooth);
    if (!smooth.empty()) {
      const Vector own = units(smooth);
      const Eigensystem part(own.asDiagonal() * model->hessian(smooth, smooth) *
                             own.asDiagonal());
      axes_ *= own.asDiagonal() * part.vectors *
               part.values.cwiseAbs()
                   .cwiseMax(floors.minCoeff())
                   .cwiseSqrt()
                   .cwiseInverse()
                   .asDiagonal();
    }
    return report;
  }

  const double cost_before = current_.cost;
  bool has_moved = false;
  for (int i = 0; i < kMaxTries && !has_moved && !is_little; ++i) {
    has_moved = Move(OnTheGrid(std::pow(0.3, i) * newton, inverse));
  }
  if (!has_moved && ++num_steps_uphill_ <= kMaxStepsUphill &&
      !stepped_.empty()) {
    Sample sample =
        search_->evaluator->Probe(current_.x, Vector(frame_ * step));
    current_ = sample.ok() ? std::move(sample) : current_;
  }
  if (may_turn) {
    const double bend = std::sqrt(
        noise_ * std::max(search_->Level(current_.cost), 1e2 * noise_));
    // Wider along what bends least, so that the next fit resolves it.
    const double seen = model->hessian.diagonal().cwiseAbs().mean();
    const double typical =
        std::max(std::min(seen, kLikelyErrors * bend), bend / kLikelyErrors);
    // A first frame that was far too wide is no reason to give up.
    if (num_steps_ == 0 && seen > kMaxStretch * typical) {
      num_steps_uphill_ = 0;
    }
    frame_ =
        frame_ * axes *
        (typical / curvatures.array().max(1.0 / (kMaxStretch * kMaxStretch)))
            .sqrt()
            .matrix()
            .asDiagonal();
  }
  num_poor_steps_ +=
      !is_little && cost_before - current_.cost < kPoorRatio * promise ? 1 : 0;
  report.exhausted =
      num_steps_uphill_ >
          (is_little || !stepped_.empty() ? kMaxStepsUphill : 0) ||
      num_poor_steps_ > kMaxTries || ++num_steps_ == kMaxFits;
  return report;
}

bool NewtonPhase::Move(const Vector& step) {
  if (!step.any()) {
    return false;
  }
  Sample sample = search_->evaluator->Probe(current_.x, Vector(frame_ * step));
  if (!(sample.cost < current_.cost)) {
    return false;
  }
  num_steps_uphill_ +=
      sample.cost < lowest_cost_ - search_->Tolerance(sample.cost) ? 0 : 1;
  lowest_cost_ = std::min(lowest_cost_, sample.cost);
  current_ = std::move(sample);
  return true;
}

std::optional<Model> NewtonPhase::HandOver() { return Model{Curvature{axes_}}; }

}  // namespace ozd::internal
