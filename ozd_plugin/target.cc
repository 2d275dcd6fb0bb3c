#include "ozd_plugin/target.h"

#include <utility>

namespace ozd::internal {
namespace {

// A cost of so few digits may be a random count, which ties by chance. It must
// tie so many times to count as exact.
constexpr int kRoundDigits = 3;
constexpr int kNumTies = 6;

bool IsRound(double cost) {
  return ParseNumber<double>(ScientificText(cost, kRoundDigits - 1)) == cost;
}

}  // namespace

void Target::Observe(const Sample& sample) {
  if (Reading reading = Reading::Exact(sample);
      !MayBeLucky() && IsMetBy(reading) && NumTiesNeeded(sample.cost) == 0) {
    StopAt(std::move(reading));
  }
}

void Target::Check(const Reading& seeming) {
  if (!IsMetBy(seeming) ||
      (rule_->noise() != StepRule::Noise::RANDOM && lucky_point_.size() > 0 &&
       lucky_point_ == seeming.mean.x)) {
    return;
  }
  const ScopedPhase phase(evaluator_, "verdict");
  const ScopedRepeats single(evaluator_, 1);
  if (!MayBeLucky() && Repeats(seeming.mean)) {
    StopAt(seeming);
  }
  lucky_point_ = seeming.mean.x;
  const bool had_scatter = std::exchange(has_scatter_, true);
  Reading fresh = Reading::Draw(evaluator_, seeming.mean.x, kNumDraws);
  has_scatter_ = had_scatter || fresh.errors.any();
  if (IsMetBy(fresh)) {
    StopAt(std::move(fresh));
  }
}

bool Target::IsMetInTheEnd(Reading result, double standard_error) const {
  result.cost_error = standard_error;
  const bool is_random =
      has_scatter_ ||
      (rule_ != nullptr && rule_->noise() == StepRule::Noise::RANDOM);
  return IsMetBy(result) && (!is_random || standard_error > 0.0);
}

bool Target::IsMetBy(const Reading& reading) const {
  return feasibility_->Holds(reading) &&
         reading.mean.cost + kLikelyErrors * reading.cost_error +
                 evaluator_->objective().fixed_cost() <=
             cost_;
}

bool Target::MayBeLucky() const {
  return rule_->noise() == StepRule::Noise::RANDOM || lucky_point_.size() > 0;
}

int Target::NumTiesNeeded(double cost) const {
  return IsRound(cost)                                ? kNumTies
         : rule_->noise() == StepRule::Noise::UNKNOWN ? 1
                                                      : 0;
}

bool Target::Repeats(const Sample& sample) {
  for (int i = NumTiesNeeded(sample.cost); i > 0; --i) {
    if (ShowsNoise(evaluator_, sample)) {
      return false;
    }
  }
  return true;
}

void Target::StopAt(Reading reading) {
  reached_ = std::move(reading);
  throw Stop::TargetReached(cost_);
}

}  // namespace ozd::internal
