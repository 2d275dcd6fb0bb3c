#include "ozd_plugin/noise/comparison.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// The most draws that one point may get, and for each the evaluations that the
// run must have made.
constexpr int kMaxDraws = 200;
constexpr std::int64_t kEvaluationsPerDraw = 40;

}  // namespace

bool ProvesLower(Evaluator* evaluator, Draws* first, Draws* second,
                 Evidence needed, double negligible) {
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
  const auto most = static_cast<int>(std::clamp<std::int64_t>(
      needed == Evidence::CLEAR
          ? 0
          : evaluator->num_evaluations() / kEvaluationsPerDraw,
      kMaxDraws / 8, kMaxDraws));
  UntilALimit([&] {
    while (!(std::abs(difference()) > kClearErrors ||
             kLikelyErrors * std::hypot(first->Typical().error,
                                        second->Typical().error) <
                 negligible) ||
           std::min(first->num_tried(), second->num_tried()) < kMinDraws) {
      const auto need = [most](const Draws& draws) {
        return draws.num_tried() >= most ? -1.0
               : draws.num_tried() < kMinDraws
                   ? kInfinity
                   : std::fmin(draws.Typical().error, 1e300);
      };
      Draws* const unsure = need(*first) >= need(*second) ? first : second;
      if (unsure->num_tried() >= most) {
        break;
      }
      unsure->Add(evaluator, kMinDraws);
    }
  });
  return difference() >
         (needed == Evidence::CLEAR ? kClearErrors : kLikelyErrors);
}

FinalDraws DrawResult(Evaluator* evaluator, Sample result, Draws draws) {
  UntilALimit([&] {
    while (draws.num_tried() < kMaxDraws / 8) {
      draws.Add(evaluator, 1);
    }
  });
  FinalDraws last{std::move(result)};
  if (const Mean mean = draws.All(); std::isfinite(mean.error)) {
    last.result.cost = mean.value;
    last.deviation = mean.deviation;
    last.error = mean.error;
  }
  return last;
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
        start.cost - estimate.cost > 2.0 * kLikelyErrors * known_deviation;
  }
  FinalDraws last = DrawResult(evaluator, is_lower ? estimate : start,
                               is_lower ? at_estimate : at_start);
  last.is_start = !is_lower;
  return last;
}

}  // namespace ozd::internal
