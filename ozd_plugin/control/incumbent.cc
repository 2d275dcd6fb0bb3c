#include "ozd_plugin/control/incumbent.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ozd_plugin/constraints/restrictions.h"
#include "ozd_plugin/control/plateau.h"

namespace ozd::internal {
namespace {

// Under noise, a gain of so many deviations is worth having, between these
// shares of the level. A constant or a penalty raises the level alone.
constexpr double kWorthDeviations = 10.0;
constexpr double kLeastNoisyWorth = 1e-5;
constexpr double kNoisyWorth = 3e-3;

// The share of a budget that is kept for the last draws.
constexpr std::int64_t kReserveDivisor = 100;

}  // namespace

std::int64_t Incumbent::Reserve() const {
  return std::clamp<std::int64_t>(
      search_->evaluator->budget() / kReserveDivisor, 2, 400);
}

void Incumbent::ExpectNoise(const Sample& at) {
  if (search_->restrictions != nullptr) {
    search_->restrictions->NoteNoise();
  } else {
    search_->evaluator->set_reserve(Reserve());
  }
  estimate_ = at;
  draws_.emplace(at.x);
}

void Incumbent::Measure() {
  if (draws_->num_tried() < kNumDraws) {
    draws_->Add(search_->evaluator, kNumDraws - draws_->num_tried());
  }
  if (Sample mean = search_->survey.MeasureNoise(*draws_); mean.ok()) {
    estimate_ = std::move(mean);
  }
}

double Incumbent::Worth() const {
  if (is_noisy()) {
    const double level = std::clamp(search_->top_cost - estimate_.cost, 0.0,
                                    std::abs(estimate_.cost));
    return std::max(std::clamp(kWorthDeviations * search_->survey.cost_noise(),
                               kLeastNoisyWorth * level, kNoisyWorth * level),
                    search_->Negligible(estimate_));
  }
  // Any way off a plateau is.
  return IsOnPlateau(*search_, point()) ? 0.0 : search_->Worth(point());
}

double Incumbent::WorthRefuting() const {
  return is_noisy() || IsOnPlateau(*search_, point())
             ? Worth()
             : std::max(Worth(), search_->tolerances.WorthHaving() *
                                     search_->Level(point().cost));
}

bool Incumbent::Offer(const Vector& x, Burden burden) {
  if (x == estimate_.x) {
    return false;
  }
  Evaluator* const evaluator = search_->evaluator;
  const double worth = Worth();
  Draws draws(x);
  const bool is_lower = ProvesLower(
      evaluator, &draws, &*draws_,
      burden == Burden::CLEARLY_LOWER ? Evidence::CLEAR : Evidence::LIKELY,
      worth);
  const double gain = draws_->Typical().value - draws.Typical().value;
  // Where the noise has ceased there is a plateau.
  if (is_lower ||
      (burden == Burden::NOT_HIGHER && !draws.IsSteady() &&
       !ProvesLower(evaluator, &*draws_, &draws, Evidence::LIKELY, worth))) {
    draws_ = std::move(draws);
    Measure();
  }
  has_gained_ = has_gained_ || (is_lower && !(gain <= Worth()));
  return is_lower;
}

bool Incumbent::TakeGain() {
  if (is_noisy()) {
    return std::exchange(has_gained_, false);
  }
  const bool has_gained = mark_ - point().cost > Worth();
  mark_ = has_gained ? point().cost : mark_;
  return has_gained;
}

void Incumbent::PutIdleBack() {
  Evaluator* const evaluator = search_->evaluator;
  const Vector x = WithIdleFrom(*search_, search_->origin, point().x);
  if (x == point().x) {
    return;
  }
  if (!is_noisy()) {
    evaluator->Prefer(evaluator->Evaluate(x), point().cost);
    return;
  }
  // A few draws of one cost often differ clearly from a few more.
  Draws as_it_is(estimate_.x);
  Draws put_back(x);
  UntilALimit([&] {
    as_it_is.Add(evaluator, kNumDraws);
    put_back.Add(evaluator, kNumDraws);
  });
  if (!ProvesLower(evaluator, &as_it_is, &put_back, Evidence::CLEAR, Worth())) {
    estimate_.x = x;
    draws_ = std::move(put_back);
  }
}

void Incumbent::Prepare() {
  PutIdleBack();
  if (!is_noisy()) {
    return;
  }
  // The start of a later round is no better known than its end.
  if (Draws start(search_->start.x);
      search_->earlier_fall == 0.0 && start.x() != estimate_.x &&
      !ProvesLower(search_->evaluator, &*draws_, &start)) {
    draws_ = std::move(start);
  }
  Measure();
}

FinalDraws Incumbent::Settle(const Sample* standing) {
  Evaluator* const evaluator = search_->evaluator;
  evaluator->set_num_repeats(1);
  if (standing == nullptr) {
    evaluator->set_reserve(0);
    FinalDraws last = DrawResult(evaluator, estimate_, Draws(estimate_.x));
    last.is_start = estimate_.x == search_->start.x;
    estimate_ = last.result;
    return last;
  }
  // Half is for choosing the estimate, and half for holding it to the start.
  evaluator->set_reserve(Reserve() / 2);
  if (Draws there(standing->x);
      standing->x != estimate_.x &&
      (draws_->num_tried() == 0 ||
       !ProvesLower(evaluator, &*draws_, &there, Evidence::CLEAR))) {
    estimate_ = *standing;
  }
  PutIdleBack();
  evaluator->set_reserve(0);
  FinalDraws last = SettleUnderNoise(evaluator, search_->start, estimate_,
                                     search_->survey.cost_noise());
  estimate_ = last.result;
  return last;
}

}  // namespace ozd::internal
