#ifndef OZD_PLUGIN_NOISE_COMPARISON_H_
#define OZD_PLUGIN_NOISE_COMPARISON_H_

#include "ozd_plugin/noise/reading.h"

namespace ozd::internal {

// Draws at both points until one is clearly the lower, their means are known to
// what is negligible, or more would cost too much. Returns whether that is the
// first. If a limit ends the draws, they decide as they stand.
enum class Evidence { LIKELY, CLEAR };
bool ProvesLower(Evaluator* evaluator, Draws* first, Draws* second,
                 Evidence needed = Evidence::LIKELY, double negligible = 0.0);

struct FinalDraws {
  Sample result;  // With the mean cost of its draws.
  bool is_start = false;
  double deviation = kNaN;
  double error = kNaN;
};

// Adds to the draws at a result until they give its cost and its noise.
FinalDraws DrawResult(Evaluator* evaluator, Sample result, Draws draws);

// The estimate if fresh draws show it to be lower than the start, and otherwise
// the start. If a limit allows no draws, the last values have to do, with the
// deviation that was known.
FinalDraws SettleUnderNoise(Evaluator* evaluator, const Sample& start,
                            const Sample& estimate, double known_deviation);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_COMPARISON_H_
