#include "ozd_plugin/phases/scalar/frame.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// Second differences are floored at this share of the largest, which limits how
// fast the frame changes shape; and at this share of the slope, for a cost that
// is nearly linear.
constexpr double kBendFloor = 1.0 / 9.0;
constexpr double kBendPerSlope = 1e-3;

// Equal values mean "widen", and failures all round mean "narrow".
constexpr double kFlatGrowth = 3.0;
constexpr double kHoleShrink = 0.1;

// A frame that is handed on is long and thin, and starts this many radii long.
constexpr double kInheritedLength = 8.0;

double LargestBend(const Stencil& stencil) {
  const Eigen::ArrayXd bends = stencil.Bends();
  return bends.isFinite().select(bends.abs(), 0.0).maxCoeff();
}

}  // namespace

Frame::Frame(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      warp_(search->domain(), current_.x, start.scales),
      stencil_(search->evaluator, &warp_),
      frame_((start.radius * start.scales).asDiagonal()),
      gradient_(Vector::Zero(start.scales.size())),
      last_gradient_(gradient_),
      last_step_(gradient_) {
  const Matrix learned = std::exchange(search->learned_frame, Matrix());
  if (learned.size() > 0 && learned.allFinite()) {
    frame_ = kInheritedLength * start.radius /
             learned.rowwise().norm().cwiseQuotient(start.scales).maxCoeff() *
             learned;
  }
}

bool Frame::Probe(PhaseReport* report) {
  const Index n = search_->dimension();
  const Matrix rotation = HaarMatrix(n, n, &search_->random);
  probed_frame_.noalias() = frame_ * rotation;
  frame_ = probed_frame_;
  last_gradient_ = rotation.transpose() * gradient_;
  last_step_ = std::exchange(has_moved_, false)
                   ? Vector(rotation.transpose() * last_step_)
                   : Vector::Zero(n);
  stencil_.Probe(current_, frame_, Differences::CENTRAL);
  gradient_ = stencil_.Slopes();

  report->step.radius =
      frame_.rowwise()
          .norm()
          .cwiseQuotient(search_->survey.scales().At(current_.x))
          .maxCoeff();
  report->step.SetGradient(frame_, gradient_);
  const double signal = std::max(LargestBend(stencil_), gradient_.stableNorm());
  if (!(signal > 4.0 * kEpsilon * std::abs(current_.cost) &&
        signal < kInfinity)) {
    Scale(stencil_.InverseSpans().any() && signal < kInfinity ? kFlatGrowth
                                                              : kHoleShrink);
    report->exhausted = ++num_flat_ >= kMaxTries;
    return false;
  }
  report->exhausted =
      !search_->survey.roughness().random &&
      report->step.radius <
          std::max(search_->survey.roughness().resolution, kRoundingShare);
  return true;
}

Frame::Curvature Frame::EvenOut(double rate) {
  const double top = LargestBend(stencil_);
  const double floor =
      std::max({kBendFloor * top, kBendPerSlope * gradient_.stableNorm(),
                2.0 * search_->averaging.cost_noise()});
  Vector bends = stencil_.Bends();
  bends = bends.array().isFinite().select(bends.cwiseMax(floor),
                                          std::max(top, floor));
  const Eigen::ArrayXd logs = bends.array().log();
  Stretch((-rate * (logs - logs.mean())).exp());
  return {bends.mean(), std::exp(logs.mean())};
}

void Frame::Stretch(const Vector& factors) {
  frame_.array().rowwise() *= factors.transpose().array();
  gradient_.array() *= factors.array();
  last_gradient_.array() *= factors.array();
  last_step_.array() /= factors.array();
}

void Frame::Dilate(const Vector& unit, double factor) {
  const Vector change = (factor - 1.0) * (frame_ * unit);
  frame_.noalias() += change * unit.transpose();
  gradient_ += (factor - 1.0) * unit.dot(gradient_) * unit;
  last_gradient_ += (factor - 1.0) * unit.dot(last_gradient_) * unit;
  last_step_ += (1.0 / factor - 1.0) * unit.dot(last_step_) * unit;
}

void Frame::Scale(double factor) {
  Stretch(Vector::Constant(gradient_.size(), factor));
}

Sample Frame::Try(const Vector& step) {
  Vector moved = frame_ * step;
  warp_.Apply(current_.x, moved);
  return search_->evaluator->Probe(current_.x, moved);
}

LinePoint Frame::SearchAlong(const Vector& step, int max_rounds) {
  return SearchLine(search_->evaluator,
                    {&current_, frame_ * step, gradient_.dot(step), &warp_},
                    max_rounds);
}

void Frame::Move(const Vector& step, Sample sample) {
  warp_.Advance(frame_ * step);
  last_step_ = step;
  has_moved_ = true;
  current_ = std::move(sample);
}

bool Frame::MoveToProbeBelow(double cost) {
  const Stencil::Side& side =
      stencil_.ahead().costs.minCoeff() < stencil_.behind().costs.minCoeff()
          ? stencil_.ahead()
          : stencil_.behind();
  Index i = 0;
  if (!(side.costs.minCoeff(&i) < cost)) {
    return false;
  }
  Vector step = side.reach[i] * probed_frame_.col(i);
  const Vector free_step = step;
  warp_.Apply(current_.x, step);
  warp_.Advance(free_step);
  current_ = {search_->domain().Moved(current_.x, step), side.values.col(i),
              side.costs[i]};
  return true;
}

}  // namespace ozd::internal
