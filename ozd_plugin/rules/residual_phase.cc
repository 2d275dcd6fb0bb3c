#include "ozd_plugin/rules/residual_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/probing/samplers.h"

namespace ozd::internal {
namespace {

constexpr double kWideRadius = 0.05;
constexpr double kRadiusPerStep = 0.2;
constexpr double kResolutionsPerRadius = 10.0;
constexpr double kShapePower = 0.25;
constexpr double kMaxShapeRatio = 30.0;
constexpr int kMaxTrials = 4;
constexpr int kMaxCorrections = 2;
constexpr double kGoodRatio = 0.75;
constexpr double kPoorRatio = 0.25;
constexpr double kGrowth = 2.0;
constexpr double kShrink = 0.3;
constexpr int kMaxChordSteps = 4;
constexpr double kChordBar = 0.5;
constexpr int kMaxFineFailures = 2;
constexpr int kMaxWideFailures = 4;
constexpr double kNoiseMargin = 3.0;
constexpr double kBendPerNoise = 10.0;
constexpr double kMaxNoisyRadius = 0.5;
constexpr double kRepeatGrowth = 0.25;
constexpr double kBlindGain = 0.7;
constexpr int kMaxRepeats = 32;

}  // namespace

ResidualPhase::ResidualPhase(Search* search, Sample start,
                             Differences differences, double trust_radius)
    : search_(search),
      differences_(differences),
      current_(std::move(start)),
      stencil_(search->evaluator),
      model_(search->evaluator),
      trust_radius_(trust_radius),
      probe_radius_(kWideRadius),
      probe_floor_(search->roughness.random
                       ? 0.0
                       : kResolutionsPerRadius * search->roughness.resolution) {
  probe_radius_ = differences == Differences::FORWARD
                      ? search->roughness.FineRadius()
                      : std::max(kWideRadius, probe_floor_);
}

PhaseReport ResidualPhase::Step() {
  Linearize();
  PhaseReport report;
  report.step.SetGradient(model_.Gradient());
  report.step.radius = probe_radius_;
  const Vector before = current_.x;
  const double cost_before = current_.cost;
  if (search_->roughness.random) {
    TakeNoisyStep(&report);
    return report;
  }
  TakeSteps(&report);
  num_failures_ = current_.cost < cost_before ? 0 : num_failures_ + 1;
  const bool fine = differences_ == Differences::FORWARD;
  report.exhausted =
      num_failures_ >= (fine ? kMaxFineFailures : kMaxWideFailures);
  if (!fine) {
    AdaptProbeRadius((PerCoordinate(search_->domain(), current_.x) -
                      PerCoordinate(search_->domain(), before))
                         .cwiseQuotient(scales_)
                         .norm());
  }
  return report;
}

void ResidualPhase::Linearize() {
  const Index n = search_->dimension();
  scales_ = search_->scales.At(current_.x);
  const bool fine = differences_ == Differences::FORWARD;
  Matrix directions = HaarMatrix(n, n, &search_->random);
  Matrix inverse = directions.transpose();
  Vector reach =
      probe_radius_ * (fine ? search_->scales.FineAt(current_.x) : scales_);
  if (!fine && model_.jacobian().size() > 0 && kShapePower > 0) {
    const Matrix scaled = model_.jacobian() * scales_.asDiagonal();
    const Shape shape =
        InversePower(scaled.transpose() * scaled, kShapePower, kMaxShapeRatio);
    directions = shape.forward * directions;
    inverse = inverse * shape.inverse;
  }
  reach = search_->scales.Fitted(reach);
  directions = reach.asDiagonal() * directions;
  inverse = inverse * reach.cwiseInverse().asDiagonal();
  const Sample center = CenterInsideBounds(
      search_->evaluator, current_, directions.cwiseAbs().rowwise().maxCoeff());
  stencil_.Probe(center, directions, differences_);
  model_.Fit(stencil_, directions, inverse, center, current_);
}

Vector ResidualPhase::ModelStep(const Vector& offset) const {
  return model_.Step(offset, scales_, trust_radius_,
                     search_->domain().RoomAt(current_.x));
}

ResidualPhase::Trial ResidualPhase::Try(const Vector& step,
                                        const Vector& offset) {
  Trial trial{step, search_->evaluator->Probe(current_.x, step), {}};
  if (!trial.sample.ok()) {
    trial.step *= 0.9;
    trial.sample = search_->evaluator->Probe(current_.x, trial.step);
  }
  trial.unfolded = model_.Unfold(trial.sample.values,
                                 offset + model_.jacobian() * trial.step);
  return trial;
}

void ResidualPhase::Correct(double promised, Trial* trial) {
  Trial latest = *trial;
  for (int i = 0; i < kMaxCorrections && latest.sample.ok(); ++i) {
    const double achieved = current_.cost - trial->sample.cost;
    if (achieved >= kGoodRatio * promised) {
      return;
    }
    const Vector offset = latest.unfolded - model_.jacobian() * latest.step;
    const Vector step = ModelStep(offset);
    const double expected =
        current_.cost - model_.Cost(offset + model_.jacobian() * step);
    if (expected < std::max(achieved, 0.0) +
                       kPoorRatio * (promised - std::max(achieved, 0.0))) {
      return;
    }
    Trial next = Try(step, offset);
    if (model_.has_roots() && next.sample.ok()) {
      // The signs at the earlier trial were guesses; this one shows them.
      const Vector change = model_.jacobian() * (next.step - latest.step);
      const Vector flipped = change - latest.unfolded;
      const Vector kept = change + latest.unfolded;
      const auto size = next.unfolded.array().abs();
      next.unfolded = model_.Unfold(next.sample.values,
                                    ((flipped.array().abs() - size).abs() <
                                     (kept.array().abs() - size).abs())
                                        .select(flipped, kept));
    }
    latest = std::move(next);
    if (latest.sample.cost < trial->sample.cost) {
      *trial = latest;
    } else if (!model_.has_roots()) {
      return;
    }
  }
}

void ResidualPhase::Resize(double ratio, const Vector& step) {
  const double length = step.cwiseQuotient(scales_).norm();
  if (ratio > kGoodRatio) {
    trust_radius_ = std::max(trust_radius_, kGrowth * length);
  } else if (!(ratio > 0.0)) {
    trust_radius_ = kShrink * length;
  } else if (ratio < kPoorRatio) {
    trust_radius_ = 0.5 * length;
  }
}

void ResidualPhase::TakeSteps(PhaseReport* report) {
  const double first_cost = current_.cost;
  const std::int64_t first_count =
      search_->evaluator->num_evaluations() - search_->dimension();
  int num_successes = 0;
  for (int num_rejections = 0; num_rejections < kMaxTrials;) {
    const Vector step = ModelStep(model_.anchor());
    const double promised =
        current_.cost - model_.Cost(model_.anchor() + model_.jacobian() * step);
    if (num_successes + num_rejections == 0) {
      report->promised_decrease = promised;
    }
    if (!(promised > kEpsilon * std::abs(current_.cost))) {
      return;
    }
    if (num_successes > 0) {
      const double rate =
          std::log(first_cost / current_.cost) /
          static_cast<double>(search_->evaluator->num_evaluations() -
                              first_count);
      if (!(-std::log1p(-std::min(promised / current_.cost, 0.99)) >
            kChordBar * rate)) {
        return;
      }
    }
    Trial trial = Try(step, model_.anchor());
    if (num_successes == 0 && trial.sample.ok() &&
        model_.Learn(trial.step, trial.sample.values)) {
      trial.unfolded =
          model_.Unfold(trial.sample.values,
                        model_.anchor() + model_.jacobian() * trial.step);
    }
    if (num_successes == 0) {
      Correct(promised, &trial);
    }
    const double ratio = (current_.cost - trial.sample.cost) / promised;
    if (num_successes == 0 || ratio > kGoodRatio) {
      Resize(ratio, step);
    }
    if (!(ratio > 0.0)) {
      if (num_successes > 0) {
        return;
      }
      ++num_rejections;
      continue;
    }
    model_.Advance(trial.step, scales_, trial.unfolded);
    current_ = std::move(trial.sample);
    if (++num_successes > kMaxChordSteps || ratio < kPoorRatio) {
      return;
    }
    scales_ = search_->scales.At(current_.x);
  }
}

void ResidualPhase::AdaptProbeRadius(double step_length) {
  const bool flat =
      ((stencil_.ahead().values - stencil_.behind().values).array() == 0.0)
          .colwise()
          .all()
          .any();
  if (flat) {
    probe_floor_ = std::max(probe_floor_, 2.0 * probe_radius_);
    probe_radius_ *= 4.0;
    trust_radius_ = std::max(trust_radius_, probe_radius_);
    return;
  }
  probe_radius_ = step_length > 0.0
                      ? std::clamp(kRadiusPerStep * step_length,
                                   0.1 * probe_radius_, 2.0 * probe_radius_)
                      : 0.25 * probe_radius_;
  probe_radius_ = std::max(std::min(probe_radius_, kWideRadius),
                           std::max(probe_floor_, 1e-10));
  if (step_length == 0.0) {
    trust_radius_ = std::max(trust_radius_, probe_radius_);
  }
}

void ResidualPhase::TakeNoisyStep(PhaseReport* report) {
  Evaluator* evaluator = search_->evaluator;
  const double bend = (stencil_.ahead().values + stencil_.behind().values -
                       2.0 * current_.values.replicate(1, search_->dimension()))
                          .norm() /
                      std::sqrt(search_->dimension());
  const double slope =
      (stencil_.ahead().values - stencil_.behind().values).norm() /
      std::sqrt(search_->dimension());
  bool blind = false;
  for (int i = 0; i < kMaxTrials; ++i) {
    Vector step = ModelStep(model_.anchor());
    const double promised =
        current_.cost - model_.Cost(model_.anchor() + model_.jacobian() * step);
    blind = promised < kNoiseMargin * cost_noise_;
    if (blind) {
      step *= kBlindGain;
    }
    Trial trial = Try(step, model_.anchor());
    if (blind) {
      if (trial.sample.cost < current_.cost + kNoiseMargin * cost_noise_) {
        current_ = trial.sample;
        if (i == 0 && step.cwiseQuotient(scales_).norm() >
                          0.8 * kBlindGain * trust_radius_) {
          trust_radius_ *= 1.3;
        }
        break;
      }
      trust_radius_ = 0.5 * step.cwiseQuotient(scales_).norm();
      continue;
    }
    Correct(promised, &trial);
    const double ratio = (current_.cost - trial.sample.cost) / promised;
    Resize(ratio, step);
    if (ratio > 0.0) {
      current_ = trial.sample;
      break;
    }
  }
  const int repeats = evaluator->num_repeats();
  if (blind) {
    num_blind_ += 1.0;
    evaluator->set_num_repeats(
        std::min(kMaxRepeats,
                 static_cast<int>(std::pow(1.0 + kRepeatGrowth, num_blind_))));
  }
  report->exhausted =
      std::pow(1.0 + kRepeatGrowth, num_blind_) > 2 * kMaxRepeats;
  const int next_repeats = evaluator->num_repeats();
  const int center_repeats =
      blind ? std::max<int>(1, static_cast<int>(search_->dimension()) / 2) *
                  next_repeats
            : next_repeats;
  evaluator->set_num_repeats(center_repeats);
  const Sample fresh = evaluator->Evaluate(current_.x);
  evaluator->set_num_repeats(next_repeats);
  if (fresh.ok()) {
    const Vector error =
        (fresh.values - current_.values) /
        std::sqrt(1.0 + static_cast<double>(repeats) / center_repeats);
    const double cost_noise =
        error.cwiseProduct(fresh.values).norm() * std::sqrt(2.0);
    noise_ = error.norm();
    cost_noise_ = cost_noise;
    current_ = fresh;
  }
  const double error = std::max(bend * bend / std::max(slope, 1e-300), 1e-300);
  probe_radius_ *=
      std::clamp(std::cbrt(kBendPerNoise * 0.1 * noise_ / error), 0.5, 2.0);
  if (bend < 4.0 * noise_) probe_radius_ *= 2.0;
  probe_radius_ =
      std::min(probe_radius_, slope < 10.0 * noise_ ? 1e3 : kMaxNoisyRadius);
  trust_radius_ = std::max(trust_radius_, 0.1 * probe_radius_);
}

}  // namespace ozd::internal
