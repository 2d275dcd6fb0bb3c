#include "ozd_plugin/noise/reading.h"

#include <algorithm>
#include <functional>

namespace ozd::internal {
namespace {

// The draws whose values are kept. More know the errors better, and take more
// memory.
constexpr int kMaxHeld = 16;

bool AreEqual(const std::vector<double>& draws) {
  return std::adjacent_find(draws.begin(), draws.end(),
                            std::not_equal_to<>()) == draws.end();
}

}  // namespace

Reading Reading::Exact(Sample sample) {
  const Index size = sample.values.size();
  return {std::move(sample), Vector::Zero(size)};
}

Reading Reading::Draw(Evaluator* evaluator, const Vector& x,
                      std::int64_t num_draws) {
  const std::int64_t count = std::clamp<std::int64_t>(num_draws, 2, kMaxHeld);
  Draws draws(x,
              static_cast<int>(std::max<std::int64_t>(num_draws / count, 1)));
  draws.Add(evaluator, static_cast<int>(count));
  return draws.Read(*evaluator);
}

void Draws::Add(Evaluator* evaluator, int count) {
  const ScopedRepeats repeats(evaluator, num_repeats_);
  Batch batch{x_.replicate(1, count), {}, {}};
  evaluator->EvaluateAgain(&batch);
  for (Index i = 0; i < count; ++i) {
    Add(batch.sample(i));
  }
}

void Draws::Add(const Sample& sample) {
  ++num_tried_;
  if (sample.ok()) {
    costs_.push_back(sample.cost);
    if (static_cast<int>(values_.size()) < kMaxHeld) {
      values_.push_back(sample.values);
    }
  }
}

std::vector<double> Draws::DrawsOf(Index value) const {
  std::vector<double> draws(values_.size());
  std::transform(values_.begin(), values_.end(), draws.begin(),
                 [value](const Vector& values) { return values[value]; });
  return draws;
}

Vector Draws::Deviations() const {
  return Vector::NullaryExpr(values_[0].size(), [this](Index i) {
    const std::vector<double> draws = DrawsOf(i);
    return AreEqual(draws) ? 0.0 : Mean(draws).deviation;
  });
}

bool Draws::IsSteady() const { return AreEqual(costs_); }

Reading Draws::Read(const Evaluator& evaluator) const {
  Reading reading = Reading::Exact(
      {x_, Vector::Constant(evaluator.objective().num_values(), kNaN)});
  if (values_.size() < 2) {
    return reading;
  }
  for (Index i = 0; i < reading.errors.size(); ++i) {
    const std::vector<double> draws = DrawsOf(i);
    // The mean of equal values may differ from them by rounding.
    reading.mean.values[i] = draws[0];
    if (!AreEqual(draws)) {
      const Mean mean = Mean::Typical(draws);
      reading.mean.values[i] = mean.value;
      reading.errors[i] = mean.error;
    }
  }
  reading.mean.cost = evaluator.CostOf(reading.mean.values);
  reading.cost_error = IsSteady() ? 0.0 : Typical().error;
  reading.num_draws = static_cast<double>(values_.size()) * num_repeats_;
  return reading;
}

bool DifferAtRandom(const ConstVectorRef& first, const ConstVectorRef& second) {
  return first != second && Vector(first - second).stableNorm() >
                                kRoundingShare * Vector(first).stableNorm();
}

bool ShowsNoise(Evaluator* evaluator, const Sample& sample) {
  const Vector values = sample.values;  // It may be the evaluator's best.
  const Sample again = evaluator->EvaluateAgain(sample.x);
  return again.ok() && DifferAtRandom(values, again.values);
}

}  // namespace ozd::internal
