#include "ozd_plugin/phases/scalar/fitted_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// A global search begins this many scales wide. Its scales are this share of a
// box, unless that is over this many times the survey's.
constexpr double kGlobalRadius = 0.8;
constexpr double kBoxShare = 0.5;
constexpr double kBoxLeeway = 30.0;

// The first frame shrinks by this whenever both ways along a direction double
// the cost.
constexpr double kOvershootShrink = 0.6;

// What a step does to the radius. A slow shrink keeps clear of kinks and noise,
// and delays the last digits.
constexpr double kGrowth = 2.25;
constexpr double kShrink = 0.85;
constexpr double kFailureShrink = 0.8;

// After a poor step, a direction that is covered less than this gets a probe of
// this many radii.
constexpr double kMinCoverage = 0.12;
constexpr double kGapLength = 0.8;

// Faster turns along a valley sooner, and follows the model's errors too.
constexpr double kReshapeRate = 0.12;

// In n + 1 evaluations: the most that it takes, and the most without a gain.
// Fine probes finish a descent sooner.
constexpr int kMaxGradients = 21;
constexpr int kMaxIdleGradients = 5;

constexpr double kLastRadius = 1e-6;

// A round of several points has up to kMaxTries steps, each this much longer
// than the last, and frames of this share of the first step around its end.
// More points than the last would teach the model nothing more.
constexpr double kStepRatio = 2.5;
constexpr double kFrameShare = 0.6;
constexpr Index kMaxWidth = 64;

// Two points are not enough for a step and a frame.
Index WidthOf(const Search& search) {
  const Index size = search.evaluator->batch_size();
  return size > 2 ? std::min(size, kMaxWidth) : 1;
}

bool OpensGlobalSearch(const Search& search, const Vector& x) {
  return search.restarts && x == search.start.x;
}

}  // namespace

bool FittedPhase::Suits(const Search& search) {
  return search.is_scalar() && search.dimension() < kManyDimensions &&
         (search.restarts || !search.survey.roughness().IsSmooth());
}

FittedPhase::FittedPhase(Search* search, PhaseStart start)
    : search_(search),
      origin_(start.sample.x),
      current_(std::move(start.sample)),
      scales_(std::move(start.scales)),
      room_(search->domain().RoomAt(origin_)),
      model_(
          scales_.size(), current_.cost,
          std::max(start.radius,
                   OpensGlobalSearch(*search, origin_) ? kGlobalRadius : 0.0)),
      width_(WidthOf(*search)),
      cost_at_last_gain_(current_.cost) {
  if (OpensGlobalSearch(*search, origin_)) {
    const Eigen::ArrayXd widths = room_.up - room_.down;
    scales_ = widths.isFinite().select(
        (kBoxShare * widths).min(kBoxLeeway * scales_.array()), scales_);
  }
  room_.down.array() /= scales_.array();
  room_.up.array() /= scales_.array();
}

PhaseReport FittedPhase::Step() {
  const Index n = scales_.size();
  const Index first = num_evaluations_;
  if (first == 0 && width_ == 1) {
    ProbeFrame();
  } else if (first == 0) {
    Matrix steps(n, (2 * n + width_ - 1) / width_ * width_);
    AddFrames(Vector::Zero(n), 1.0, 0, &steps);
    EvaluateAll(steps);
  }
  // A wide round learns less from each point.
  const double stretch = std::sqrt(width_) * static_cast<double>(n + 1);
  const double min_radius = std::max(
      kLastRadius,
      search_->is_random() ? 0.0 : search_->survey.roughness().resolution);
  PhaseReport report;
  do {
    report.exhausted =
        !(width_ == 1 ? TakeStep() : TakeRound()) ||
        num_evaluations_ - model_.num_added() > n * width_ ||
        static_cast<double>(num_evaluations_) >= kMaxGradients * stretch ||
        static_cast<double>(num_evaluations_ - last_gain_at_) >
            kMaxIdleGradients * stretch ||
        !(Radius() >= min_radius);
  } while (!report.exhausted && num_evaluations_ <= first + n);
  report.step.radius = Radius();
  search_->learned_frame = scales_.asDiagonal() * model_.frame();
  report.step.SetGradient(search_->learned_frame, model_.quadratic().gradient);
  return report;
}

double FittedPhase::Radius() const {
  return model_.frame().rowwise().norm().maxCoeff();
}

Vector FittedPhase::PointAt(const Vector& step) const {
  return (model_.center() + model_.frame() * step)
      .cwiseMax(room_.down)
      .cwiseMin(room_.up);
}

double FittedPhase::Evaluate(const Vector& step) {
  return EvaluateAll(step)[0];
}

Vector FittedPhase::EvaluateAll(const Matrix& steps) {
  Matrix points(steps.rows(), steps.cols());
  for (Index k = 0; k < steps.cols(); ++k) {
    points.col(k) = PointAt(steps.col(k));
  }
  Batch batch;
  search_->evaluator->Probe(origin_, scales_.asDiagonal() * points, &batch);
  num_evaluations_ += steps.cols();
  for (Index k = 0; k < steps.cols(); ++k) {
    if (batch.ok(k)) {
      model_.Add(points.col(k), batch.costs[k]);
      current_ = batch.costs[k] < current_.cost ? batch.sample(k) : current_;
    }
  }
  if (current_.cost < cost_at_last_gain_ - search_->Worth(current_)) {
    cost_at_last_gain_ = current_.cost;
    last_gain_at_ = num_evaluations_;
  }
  return batch.costs;
}

// Fills the columns from `first` on with random frames around a step.
void FittedPhase::AddFrames(const Vector& center, double radius, Index first,
                            Matrix* steps) {
  const Index n = scales_.size();
  Matrix frame;
  for (Index k = 0; first + k < steps->cols(); ++k) {
    if (k % (2 * n) == 0) {
      frame = radius * HaarMatrix(n, n, &search_->random);
      radius *= kFailureShrink;
    }
    steps->col(first + k) =
        center + (k % (2 * n) < n ? 1.0 : -1.0) * frame.col(k % n);
  }
}

// As TakeStep, for a whole batch. It does to the radius and the shape what
// several steps would.
bool FittedPhase::TakeRound() {
  const Quadratic& model = model_.Fit(2 * width_);
  const Vector step = BoundedStep(model, 1.0);
  const double promise = -model.At(step);
  if (!std::isfinite(promise) || !model.gradient.any()) {
    return false;
  }
  Matrix steps(step.size(), width_);
  steps.col(0) = step;
  Index count = 1;
  for (double radius = 1.0;
       count < std::clamp<Index>((width_ + 2) / 3, 2, kMaxTries) &&
       steps.col(count - 1).norm() > kShrink * radius;
       ++count) {
    radius *= kStepRatio;
    steps.col(count) = BoundedStep(model, radius);
  }
  AddFrames(step, kFrameShare * std::max(step.norm(), kRadiusShrink), count,
            &steps);
  const double cost = current_.cost;
  const Vector costs = EvaluateAll(steps);
  Index lowest = 0;
  const bool has_gained = costs.minCoeff(&lowest) < cost;
  const double growth =
      cost - costs[0] > kFairRatio * promise ? std::sqrt(kGrowth) : kShrink;
  model_.Scale(std::max(kRadiusShrink,
                        has_gained ? growth * steps.col(lowest).norm() : 0.0));
  model_.Reshape(2.0 * kReshapeRate);
  return true;
}

// Each direction is probed from the lowest point so far, and both ways unless
// the first gains.
void FittedPhase::ProbeFrame() {
  const Index n = scales_.size();
  const Matrix directions = HaarMatrix(n, n, &search_->random);
  for (const auto& direction : directions.colwise()) {
    const double cost = current_.cost;
    const Vector step = Roomier(direction);
    const double ahead = Evaluate(step);
    if (ahead >= cost &&
        std::min(ahead, Evaluate(-step)) - cost > std::abs(cost)) {
      model_.Scale(kOvershootShrink);
    }
  }
}

// The step, or its opposite if a bound is in its way.
Vector FittedPhase::Roomier(const Vector& step) const {
  return 2.0 * (PointAt(step) - model_.center()).norm() <
                 (PointAt(-step) - model_.center()).norm()
             ? -step
             : step;
}

// A coordinate that would cross a bound is held there by a stiff spring.
Vector FittedPhase::BoundedStep(Quadratic model, double radius) const {
  const Index n = scales_.size();
  const double stiffness =
      (model.hessian.norm() + model.gradient.norm()) / std::sqrt(kEpsilon);
  Vector step = StepInBall(model, radius);
  const Vector reach = model_.frame().rowwise().norm();
  for (Index round = 0; round < n; ++round) {
    const Vector point = PointAt(step);
    const Vector excess = (model_.center() + model_.frame() * step - point)
                              .cwiseAbs()
                              .cwiseQuotient(reach);
    Index j = 0;
    if (!(excess.maxCoeff(&j) > kLastRadius)) {
      break;
    }
    const Vector normal = model_.frame().row(j) / reach[j];
    model.hessian += stiffness * normal * normal.transpose();
    model.gradient -=
        stiffness * (point[j] - model_.center()[j]) / reach[j] * normal;
    step = StepInBall(model, radius);
  }
  return step;
}

// Returns false if the points say nothing.
bool FittedPhase::TakeStep() {
  const Quadratic& model = model_.Fit();
  const Vector step = BoundedStep(model, 1.0);
  const double promise = -model.At(step);
  if (!std::isfinite(promise) || !model.gradient.any()) {
    return false;
  }
  const double cost = current_.cost;
  const double ratio = promise > search_->Tolerance(cost)
                           ? (cost - Evaluate(step)) / promise
                           : 0.0;
  if (ratio > kLeastRatio) {
    model_.Scale(
        std::max(kShrink, (ratio > kFairRatio ? kGrowth : 1.0) * step.norm()));
  } else if (const FittedModel::Gap gap = model_.WidestGap();
             gap.coverage < kMinCoverage) {
    const double downhill =
        gap.direction.dot(model.gradient) > 0.0 ? -1.0 : 1.0;
    Evaluate(Roomier(downhill * kGapLength * gap.direction));
    model_.Scale(kShrink);
  } else {
    model_.Scale(kFailureShrink);
  }
  model_.Reshape(kReshapeRate);
  return true;
}

}  // namespace ozd::internal
