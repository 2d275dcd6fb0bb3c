#include "ozd_plugin/rules/frame_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/probing/samplers.h"
#include "ozd_plugin/rules/line_search.h"

namespace ozd::internal {
namespace {

constexpr double kBendRange = 9.0;
constexpr double kBendRate = 0.25;
constexpr double kBendRateD = 0.25;
constexpr double kBfgsRange = 30.0;
constexpr double kBfgsRate = 0.5;
constexpr double kBfgsRateD = 0.0;
constexpr int kSearchRounds = 3;
constexpr double kStepPerRadius = 1.0;
constexpr double kFrameShrink = 0.5;
constexpr double kDilatingStep = 0.3;
constexpr double kDilation = 0.7;
constexpr double kAngleRate = 0.4;
constexpr double kAngleBias = 0.0;
constexpr double kNewtonShare = 0.0;
constexpr double kBendPerNoise = 10.0;
constexpr double kNoiseMargin = 2.0;
constexpr double kRepeatGrowth = 0.1;
constexpr double kBlindGain = 0.7;
constexpr int kMaxRepeats = 32;
constexpr double kCollapse = 1.0;

}  // namespace

FramePhase::FramePhase(Search* search, Sample start, double radius,
                       FrameMode mode)
    : search_(search),
      mode_(mode),
      current_(std::move(start)),
      scales_(search->scales.At(current_.x)),
      warp_(search->domain(), current_.x, scales_),
      stencil_(search->evaluator, &warp_),
      frame_((radius * scales_).asDiagonal()),
      gradient_(Vector::Zero(scales_.size())),
      last_gradient_(gradient_),
      last_step_(gradient_) {}

void FramePhase::Stretch(const Vector& factors) {
  frame_ *= factors.asDiagonal();
  gradient_.array() *= factors.array();
  last_gradient_.array() *= factors.array();
  last_step_.array() /= factors.array();
}

void FramePhase::Dilate(const Vector& unit, double factor) {
  frame_ += ((factor - 1.0) * (frame_ * unit)).eval() * unit.transpose();
  gradient_ += (factor - 1.0) * unit.dot(gradient_) * unit;
  last_gradient_ += (factor - 1.0) * unit.dot(last_gradient_) * unit;
  last_step_ += (1.0 / factor - 1.0) * unit.dot(last_step_) * unit;
}

void FramePhase::Scale(double factor) {
  Stretch(Vector::Constant(gradient_.size(), factor));
}

void FramePhase::Bfgs(double curvature) {
  const double rate = mode_ == FrameMode::MONOTONE ? kBfgsRate : kBfgsRateD;
  const double length = last_step_.norm();
  if (!(length > 0.0) || gradient_.size() < 2 || rate == 0.0) {
    return;
  }
  if ((gradient_ - last_gradient_).dot(last_step_) < 3.0 * noise_ * length)
    return;
  const Vector u = last_step_ / length;
  const Vector y = (gradient_ - last_gradient_) / (length * curvature);
  const double a = y.dot(u);
  Vector v = y - a * u;
  const double b = v.norm();
  if (!(a > 0.0 && b > 1e-8 * a && b < kInfinity)) {
    return;
  }
  v /= b;
  const double c = 1.0 + b * b / a;
  const double angle = 0.5 * std::atan2(2.0 * b, a - c);
  const double large = 0.5 * (a + c) + std::hypot(0.5 * (a - c), b);
  const double first =
      std::pow(std::clamp(large, 1.0 / kBfgsRange, kBfgsRange), -rate);
  const double second =
      std::pow(std::clamp(a / large, 1.0 / kBfgsRange, kBfgsRange), -rate);
  Dilate(std::cos(angle) * u + std::sin(angle) * v, first);
  Dilate(std::cos(angle) * v - std::sin(angle) * u, second);
  Scale(std::pow(first * second, -1.0 / static_cast<double>(u.size())));
}

Sample FramePhase::Try(const Vector& step) {
  Vector moved = frame_ * step;
  warp_.Apply(current_.x, moved);
  return search_->evaluator->Probe(current_.x, moved);
}

void FramePhase::Move(const Vector& step, Sample sample) {
  warp_.Advance(frame_ * step);
  last_step_ = step;
  current_ = std::move(sample);
}

PhaseReport FramePhase::Step() {
  const Index n = search_->dimension();
  const Matrix rotation = HaarMatrix(n, n, &search_->random);
  frame_ *= rotation;
  last_gradient_ = rotation.transpose() * gradient_;
  last_step_ = rotation.transpose() * last_step_;
  stencil_.Probe(current_, frame_, Differences::CENTRAL);
  const Matrix probed = frame_;
  gradient_ = stencil_.Slopes();

  PhaseReport report;
  const Vector scales = search_->scales.At(current_.x);
  const Vector reach = frame_.rowwise().norm().cwiseQuotient(scales);
  report.step.radius = reach.maxCoeff();
  report.step.SetGradient(
      frame_ *
      gradient_.cwiseQuotient(frame_.colwise().squaredNorm().transpose()));

  Vector bends = stencil_.Bends();
  const double top =
      bends.array().isFinite().select(bends.cwiseAbs(), 0.0).maxCoeff();
  if (top == 0.0 && !gradient_.any()) {
    last_step_.setZero();
    Scale(stencil_.InverseSpans().any() ? 3.0 : 0.1);
    report.exhausted = ++num_flat_ > 3;
    return report;
  }
  const double floor =
      std::max({top / kBendRange, 2.0 * noise_, 1e-3 * gradient_.norm()});
  bends = bends.array().isFinite().select(bends.cwiseMax(floor),
                                          std::max(top, floor));
  const double log_mean = bends.array().log().mean();
  const double curvature = std::exp(log_mean);
  Stretch((-(mode_ == FrameMode::MONOTONE ? kBendRate : kBendRateD) *
           (bends.array().log() - log_mean))
              .exp());
  Bfgs(curvature);

  if (mode_ == FrameMode::DILATING) {
    Dilating(&report, bends.mean());
  } else {
    const bool random = search_->roughness.random;
    const Vector newton = -gradient_ / bends.mean();
    const double promised = -0.5 * gradient_.dot(newton);
    report.promised_decrease = promised;
    last_step_.setZero();
    const bool blind = promised < kNoiseMargin * noise_;
    double length = 0.0;
    if (blind) {
      Sample sample = Try(kBlindGain * newton);
      if (sample.cost < current_.cost + 4.0 * noise_) {
        Move(kBlindGain * newton, std::move(sample));
      }
    } else {
      Vector step = newton * std::min(1.0, 10.0 / newton.norm());
      LinePoint point =
          SearchLine(search_->evaluator,
                     {&current_, frame_ * step, gradient_.dot(step), &warp_},
                     kSearchRounds);
      Index ahead = 0, behind = 0;
      const double a = stencil_.ahead().costs.minCoeff(&ahead);
      const double b = stencil_.behind().costs.minCoeff(&behind);
      if (std::min(a, b) < point.sample.cost - 2.0 * noise_) {
        const Stencil::Side& side =
            a < b ? stencil_.ahead() : stencil_.behind();
        const Index i = a < b ? ahead : behind;
        const Vector free = side.reach[i] * probed.col(i);
        Vector moved = free;
        warp_.Apply(current_.x, moved);
        current_ = {search_->domain().Moved(current_.x, moved),
                    side.values.col(i), side.costs[i]};
        warp_.Advance(free);
        length = 1.0;
      } else if (point.length > 0.0) {
        Move(point.length * step, std::move(point.sample));
        length = last_step_.norm();
      }
    }
    double factor =
        std::clamp(std::sqrt(length / kStepPerRadius), kFrameShrink, 2.0);
    if (random) {
      Evaluator* evaluator = search_->evaluator;
      if (blind) {
        num_blind_ += 1.0;
        evaluator->set_num_repeats(std::min(
            kMaxRepeats,
            static_cast<int>(std::pow(1.0 + kRepeatGrowth, num_blind_))));
      }
      report.exhausted =
          std::pow(1.0 + kRepeatGrowth, num_blind_) > 2 * kMaxRepeats;
      Batch batch;
      batch.points = current_.x.replicate(1, 2);
      evaluator->Evaluate(&batch);
      if (batch.costs.allFinite()) {
        const double noise =
            std::abs(batch.costs[0] - batch.costs[1]) / std::sqrt(2.0);
        noise_ = noise_ > 0.0
                     ? std::sqrt(0.6 * std::min(noise_ * noise_,
                                                100 * noise * noise +
                                                    0.1 * noise_ * noise_) +
                                 0.4 * noise * noise)
                     : noise;
        current_.values = batch.values.rowwise().mean();
        current_.cost = batch.costs.mean();
      }
      factor = std::max(
          factor,
          std::min(2.0, std::pow(kBendPerNoise * noise_ / curvature, 0.25)));
    }
    Scale(factor);
  }
  if (!search_->roughness.random) {
    report.exhausted =
        report.step.radius <
            std::max(kCollapse * search_->roughness.resolution, 1e-13) ||
        (top < 10 * kEpsilon * std::abs(current_.cost) &&
         gradient_.norm() < 10 * kEpsilon * std::abs(current_.cost));
  }
  return report;
}

void FramePhase::Dilating(PhaseReport* report, double curvature) {
  const double n = static_cast<double>(gradient_.size());
  double cosine = 0.0;
  if (last_gradient_.any()) {
    cosine =
        gradient_.stableNormalized().dot(last_gradient_.stableNormalized());
    Dilate((gradient_ - last_gradient_).stableNormalized(), kDilation);
  }
  double length = kDilatingStep * std::sqrt(n);
  if (kNewtonShare > 0.0) {
    length = std::min(length, kNewtonShare * gradient_.norm() / curvature);
  }
  Vector step = -length * gradient_.stableNormalized();
  last_step_.setZero();
  for (int i = 0; i < 3; ++i, step *= 0.5) {
    if (Sample sample = Try(step); sample.ok()) {
      Move(step, std::move(sample));
      break;
    }
  }
  Scale(std::exp(kAngleRate * (cosine + kAngleBias)));
}

}  // namespace ozd::internal
