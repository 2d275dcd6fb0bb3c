#include "ozd_plugin/steps/trust_strategy.h"

#include <algorithm>
#include <optional>

#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {
namespace {

constexpr double kOpening = 100.0;

// On norms: the radius that begins to hold a step back, over the model's
// holding radius; and the radius that is cramped.
constexpr double kHoldingMargin = 3.0;
constexpr double kCrampedRadius = 0.1;

// It grows by the first factor after a good step, and by the second after one
// of this quality.
constexpr double kGoodGrowth = 3.0;
constexpr double kExactGrowth = 10.0;
constexpr double kExactRatio = 0.95;

// The radius is the inverse of the damping.
class Damping : public TrustStrategy {
 public:
  explicit Damping(const TrustRegionOptions& options)
      : radius_(options.initial_radius), max_radius_(options.max_radius) {}

  void Open() final { radius_ = std::min(kOpening * radius_, max_radius_); }
  double radius() const final { return radius_; }
  double damping_radius() const final { return radius_; }

 protected:
  void SetAfterSuccess(double radius) {
    radius_ = std::min(radius, max_radius_);
    shrink_ = 2.0;
  }

  // Faster with each failure in a row.
  void ShrinkFrom(double radius) {
    radius_ = radius / shrink_;
    shrink_ *= 2.0;
  }

 private:
  double radius_;
  double max_radius_;
  double shrink_ = 2.0;
};

// Nielsen's rule.
class LevenbergMarquardt final : public Damping {
 public:
  using Damping::Damping;

  DampedModel::Proposal Propose(DampedModel* model) override {
    return model->Damped(radius());
  }

  void Accept(double quality) override {
    const double excess = 2.0 * quality - 1.0;
    SetAfterSuccess(radius() /
                    std::max(1.0 - excess * excess * excess, 1.0 / 3.0));
  }

  void Reject() override { ShrinkFrom(radius()); }
  bool is_cramped() const override { return radius() < 1.0; }
};

// A step on norms is as long as their next kinks allow, until the damping is
// strong enough to hold it back. So after a poor step the radius falls at once
// to where it would have.
class ProxLinear final : public Damping {
 public:
  using Damping::Damping;

  DampedModel::Proposal Propose(DampedModel* model) override {
    DampedModel::Proposal proposal = model->Damped(radius());
    holding_radius_ =
        std::fmin(kHoldingMargin * model->HoldingRadius(proposal), radius());
    return proposal;
  }

  void Accept(double quality) override {
    SetAfterSuccess(quality < kPoorRatio    ? 0.5 * holding_radius_
                    : quality > kExactRatio ? kExactGrowth * radius()
                    : quality >= kGoodRatio ? kGoodGrowth * radius()
                                            : radius());
  }

  void Reject() override { ShrinkFrom(holding_radius_); }
  bool is_cramped() const override { return radius() < kCrampedRadius; }

 private:
  double holding_radius_ = 0.0;
};

// Powell's path from the Cauchy point to the Gauss-Newton step.
class Dogleg final : public TrustStrategy {
 public:
  explicit Dogleg(const TrustRegionOptions& options)
      : radius_(options.initial_radius) {}

  DampedModel::Proposal Propose(DampedModel* model) override {
    const auto dot = [model](const Vector& a, const Vector& b) {
      return a.cwiseProduct(model->metric()).dot(b);
    };
    if (!newton_ || newton_->decrease == 0.0) {
      damping_radius_ /= newton_ ? kOpening : 1.0;
      newton_ = model->Damped(damping_radius_);
    }
    length_ = std::sqrt(dot(newton_->step, newton_->step));
    is_cramped_ = false;
    if (length_ <= radius_) {
      return *newton_;
    }
    length_ = radius_;
    Vector cauchy = -model->gradient().cwiseQuotient(model->metric());
    cauchy *=
        dot(cauchy, cauchy) / model->jacobian().Times(cauchy).squaredNorm();
    const double room = radius_ * radius_ - dot(cauchy, cauchy);
    is_cramped_ = !(room > 0.0);
    if (is_cramped_) {
      return model->Assess(radius_ / std::sqrt(dot(cauchy, cauchy)) * cauchy);
    }
    const Vector leg = newton_->step - cauchy;
    const double along = dot(cauchy, leg);
    return model->Assess(
        cauchy +
        room / (along + std::sqrt(along * along + dot(leg, leg) * room)) * leg);
  }

  void Accept(double quality) override {
    if (quality < 0.25) {
      radius_ *= 0.5;
    } else if (quality > 0.75) {
      radius_ = std::max(radius_, 3.0 * length_);
    }
    newton_.reset();
  }

  // Halving a radius that the step did not fill would only repeat the step.
  void Reject() override {
    do {
      radius_ *= 0.5;
    } while (radius_ > length_ && length_ > 0.0);
  }

  void Open() override {
    radius_ *= kOpening;
    damping_radius_ *= kOpening;
    newton_.reset();
  }

  double radius() const override { return radius_; }
  double damping_radius() const override { return damping_radius_; }
  bool is_cramped() const override { return is_cramped_; }

 private:
  double radius_;
  double damping_radius_ = 1e8;
  double length_ = 0.0;
  bool is_cramped_ = false;
  std::optional<DampedModel::Proposal> newton_;
};

}  // namespace

std::unique_ptr<TrustStrategy> TrustStrategy::Make(
    const TrustRegionOptions& options, Outside outside) {
  if (outside == Outside::NORMS) {
    return std::make_unique<ProxLinear>(options);
  }
  if (options.strategy == TrustRegionOptions::Strategy::DOGLEG) {
    return std::make_unique<Dogleg>(options);
  }
  return std::make_unique<LevenbergMarquardt>(options);
}

double StepJudge::Quality(double from, double to, double promised) const {
  const double plain = (from - to) / promised;
  return limit_ == 0 ? plain
                     : std::max(plain, (reference_.cost - to) /
                                           (reference_.promised + promised));
}

void StepJudge::Accept(double cost, double promised) {
  reference_.promised += promised;
  peak_.promised += promised;
  num_steps_above_ = cost < lowest_ ? 0 : num_steps_above_ + 1;
  if (cost < lowest_ || cost > peak_.cost) {
    peak_ = {cost};
  }
  lowest_ = std::min(lowest_, cost);
  if (num_steps_above_ == limit_) {
    reference_ = peak_;
  }
}

}  // namespace ozd::internal
