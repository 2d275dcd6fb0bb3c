#include "ozd_plugin/noise/draws.h"

#include <algorithm>
#include <functional>

namespace ozd::internal {
namespace {

// The draws that one point may get: at a time, and in all.
constexpr int kDrawsAtATime = 4;
constexpr int kMaxDraws = 200;

// In standard errors: the difference that ends the draws, and the one that is
// enough when there can be no more.
constexpr double kClearDifference = 4.0;
constexpr double kLikelyDifference = 1.5;

}  // namespace

void Draws::Add(Evaluator* evaluator, int count) {
  const int num_repeats = evaluator->num_repeats();
  evaluator->set_num_repeats(1);
  Batch batch;
  batch.points = x_.replicate(1, count);
  evaluator->Evaluate(&batch);
  evaluator->set_num_repeats(num_repeats);
  for (Index i = 0; i < count; ++i) {
    Add(batch.sample(i));
  }
}

void Draws::Add(const Sample& sample) {
  ++num_tried_;
  if (sample.ok()) {
    costs_.push_back(sample.cost);
    if (static_cast<int>(values_.size()) < kDrawsAtATime * kDrawsAtATime) {
      values_.push_back(sample.values);
    }
  }
}

Mean Draws::Typical() const {
  std::vector<double> costs = costs_;
  DropOutliers(&costs);
  return Mean(costs);
}

bool Draws::IsSteady() const {
  return std::adjacent_find(costs_.begin(), costs_.end(),
                            std::not_equal_to<>()) == costs_.end();
}

Sample Draws::Center(const Evaluator& evaluator, Vector* deviations) const {
  Sample center{x_, Vector(evaluator.objective().num_values())};
  deviations->resize(center.values.size());
  std::vector<double> draws;
  for (Index i = 0; i < center.values.size(); ++i) {
    draws.clear();
    for (const Vector& values : values_) {
      draws.push_back(values[i]);
    }
    DropOutliers(&draws);
    const Mean mean(draws);
    center.values[i] = mean.value;
    (*deviations)[i] = draws.size() > 1 ? mean.deviation : 0.0;
  }
  center.cost = evaluator.CostOf(center.values);
  return center;
}

bool ProvesLower(Evaluator* evaluator, Draws* first, Draws* second,
                 Evidence needed) {
  const auto difference = [&] {
    const Mean low = first->Typical();
    const Mean high = second->Typical();
    if (first->num_tried() > 0 && second->num_tried() > 0 &&
        std::isnan(high.value) != std::isnan(low.value)) {
      // One of them always fails.
      return std::isnan(high.value) ? kInfinity : -kInfinity;
    }
    return (high.value - low.value) / std::hypot(low.error, high.error);
  };
  const int most = needed == Evidence::CLEAR ? kMaxDraws / 8 : kMaxDraws;
  UntilALimit([&] {
    while (!(std::abs(difference()) > kClearDifference) ||
           std::min(first->num_tried(), second->num_tried()) < kDrawsAtATime) {
      const auto need = [most](const Draws& draws) {
        return draws.num_tried() >= most ? -1.0
               : draws.num_tried() < kDrawsAtATime
                   ? kInfinity
                   : std::fmin(draws.Typical().error, 1e300);
      };
      Draws* const unsure = need(*first) >= need(*second) ? first : second;
      if (unsure->num_tried() >= most) {
        break;
      }
      unsure->Add(evaluator, kDrawsAtATime);
    }
  });
  return difference() >
         (needed == Evidence::CLEAR ? kClearDifference : kLikelyDifference);
}

FinalDraws SettleUnderNoise(Evaluator* evaluator, const Sample& start,
                            const Sample& estimate, double known_deviation) {
  Draws at_start(start.x);
  Draws at_estimate(estimate.x);
  at_start.Add(start);
  UntilALimit([&] { at_estimate.Add(evaluator, 2); });
  bool is_lower =
      estimate.x != start.x && ProvesLower(evaluator, &at_estimate, &at_start);
  if (estimate.x != start.x &&
      std::min(at_estimate.num_tried(), at_start.num_tried()) < 2) {
    is_lower =
        start.cost - estimate.cost > 2.0 * kLikelyDifference * known_deviation;
  }
  Draws& draws = is_lower ? at_estimate : at_start;
  UntilALimit([&] {
    while (draws.num_tried() < kMaxDraws / 8) {
      draws.Add(evaluator, 1);
    }
  });
  FinalDraws last{is_lower ? estimate : start, !is_lower};
  if (const Mean mean = draws.All(); std::isfinite(mean.error)) {
    last.result.cost = mean.value;
    last.deviation = mean.deviation;
    last.error = mean.error;
  }
  return last;
}

}  // namespace ozd::internal
