#include "ozd_plugin/constraints/choosing_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/control/findings.h"
#include "ozd_plugin/control/plateau.h"

namespace ozd::internal {
namespace {

// Evaluations for stepping back onto the constraints, and under noise for the
// last draws; or this share of a budget, if that is less.
constexpr std::int64_t kExactReserve = 8;
constexpr std::int64_t kNoisyReserve = 1200;
constexpr std::int64_t kReserveDivisor = 8;

// Limits that suit Ceres leave no room for the evidence. So under a limit,
// iterations after the first so many take more and more steps.
constexpr int kNumPlainIterations = 12;

// Noise could hide what a parameter's way back does, so it is taken this many
// times as far.
constexpr double kNoisyReach = 100.0;

}  // namespace

ChoosingRule::ChoosingRule(Evaluator* evaluator, const RuleSetup& setup,
                           const Sample& start)
    : evaluator_(evaluator),
      options_(setup.options),
      rules_(setup.rules),
      feasibility_(setup.feasibility),
      origin_(start.x),
      best_(Reading::Exact(start)),
      idle_(Vector::Zero(origin_.size())) {}

void ChoosingRule::Finish(Summary* summary) {
  Settle(summary);
  if (noise_ == Noise::RANDOM) {
    summary->message +=
        " The values have random noise, so the result is judged by their "
        "means.";
  }
}

void ChoosingRule::NoteNoise() {
  noise_ = Noise::RANDOM;
  evaluator_->set_reserve(Reserve());
}

int ChoosingRule::NumStepsInIteration() {
  const int extra = rules_.iterations.value == kUnlimited
                        ? 0
                        : std::max(num_iterations_++ - kNumPlainIterations, 0);
  return 1 + (std::min(extra, 100) * extra + 9) / 10;
}

std::int64_t ChoosingRule::Reserve() const {
  const std::int64_t wanted = noise_ == Noise::RANDOM ? kNoisyReserve
                              : evaluator_->objective().num_constraints() > 0
                                  ? kExactReserve
                                  : 0;
  return std::min(wanted, rules_.evaluations.value / kReserveDivisor);
}

void ChoosingRule::NoteFindings(const Search& search) {
  for (Index j = 0; j < search.dimension(); ++j) {
    if (const int i = search.domain().parameter_of(j); i != Domain::kCurved) {
      idle_[i] = 0.0;
    }
  }
  idle_ = WithIdleFrom(search, Vector::Ones(idle_.size()), idle_);
  findings_ = DescribeTraits(search);
}

void ChoosingRule::NoteIdle(const Vector& coordinates) {
  for (Index j = 0; j < coordinates.size(); ++j) {
    if (const int i = evaluator_->domain().parameter_of(j);
        i != Domain::kCurved) {
      idle_[i] = std::max(idle_[i], coordinates[j]);
    }
  }
}

// A parameter may be idle for the cost and not for a constraint, and under
// noise all seem to have a slope. So each goes back alone, to see whether any
// value notices.
void ChoosingRule::LookForIdle() {
  const ScopedPhase phase(evaluator_, "verdict");
  const Domain& domain = evaluator_->domain();
  if (domain.dimension() >
      std::max<double>(kMaxDenseDimension, best_.num_draws)) {
    return;
  }
  const double reach = noise_ == Noise::RANDOM ? kNoisyReach : 0.0;
  const Vector unnoticed = kClearErrors * best_.Deviations() +
                           kRoundingShare * best_.mean.values.cwiseAbs();
  const ScopedRepeats repeats(evaluator_,
                              std::clamp(static_cast<int>(best_.num_draws) /
                                             std::max(domain.dimension(), 1),
                                         1, kNumDraws));
  for (Index j = 0; j < domain.dimension(); ++j) {
    if (const int i = domain.parameter_of(j);
        i != Domain::kCurved && best_.mean.x[i] != origin_[i]) {
      Vector x = best_.mean.x;
      x[i] = origin_[i] + reach * (origin_[i] - x[i]);
      domain.Clamp(x);
      const bool is_idle =
          ((Evaluate(x).values - best_.mean.values).array().abs() <=
           unnoticed.array())
              .all();
      // With no constraints, what a survey has found stands.
      idle_[i] = is_idle                                         ? 1.0
                 : evaluator_->objective().num_constraints() > 0 ? 0.0
                                                                 : idle_[i];
    }
  }
}

void ChoosingRule::PutIdleBack() {
  const ScopedPhase phase(evaluator_, "verdict");
  const Vector x = (idle_.array() > 0.0).select(origin_, best_.mean.x);
  if (x == best_.mean.x) {
    return;
  }
  Reading back = noise_ == Noise::RANDOM
                     ? Reading::Draw(evaluator_, x,
                                     static_cast<std::int64_t>(best_.num_draws))
                     : Reading::Exact(Evaluate(x));
  // Constraints that have not changed must not seem broken by bad luck.
  const Index m = evaluator_->objective().num_constraints();
  if (((back.mean.values - best_.mean.values).array().abs() <=
       kClearErrors * (back.errors + best_.errors).array())
          .tail(m)
          .all()) {
    back.mean.values.tail(m) = best_.mean.values.tail(m);
    back.errors.tail(m) = best_.errors.tail(m);
  }
  if (!feasibility_->IsBetter(best_, back,
                              noise_ == Noise::RANDOM
                                  ? kRoundingShare * std::abs(best_.mean.cost) +
                                        kLikelyErrors * best_.cost_error
                                  : 0.0)) {
    best_ = std::move(back);
  }
}

}  // namespace ozd::internal
