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
  if (first == 0) {
    ProbeFrame();
  }
  const double min_radius = std::max(
      kLastRadius,
      search_->is_random() ? 0.0 : search_->survey.roughness().resolution);
  PhaseReport report;
  do {
    report.exhausted =
        !TakeStep() || num_evaluations_ - model_.num_added() > n ||
        num_evaluations_ >= kMaxGradients * (n + 1) ||
        num_evaluations_ - last_gain_at_ > kMaxIdleGradients * (n + 1) ||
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
  const Vector point = PointAt(step);
  const Sample sample =
      search_->evaluator->Probe(origin_, Vector(scales_.cwiseProduct(point)));
  ++num_evaluations_;
  if (!sample.ok()) {
    return kInfinity;
  }
  model_.Add(point, sample.cost);
  current_ = sample.cost < current_.cost ? sample : current_;
  if (current_.cost < cost_at_last_gain_ - search_->Worth(current_)) {
    cost_at_last_gain_ = current_.cost;
    last_gain_at_ = num_evaluations_;
  }
  return sample.cost;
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
Vector FittedPhase::BoundedStep(Quadratic model) const {
  const Index n = scales_.size();
  const double stiffness =
      (model.hessian.norm() + model.gradient.norm()) / std::sqrt(kEpsilon);
  Vector step = StepInBall(model, 1.0);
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
    step = StepInBall(model, 1.0);
  }
  return step;
}

// Returns false if the points say nothing.
bool FittedPhase::TakeStep() {
  const Quadratic& model = model_.Fit();
  const Vector step = BoundedStep(model);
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
