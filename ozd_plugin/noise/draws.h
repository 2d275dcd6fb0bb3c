#ifndef OZD_PLUGIN_NOISE_DRAWS_H_
#define OZD_PLUGIN_NOISE_DRAWS_H_

#include <utility>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {

// Single evaluations of one point of a noisy cost, made for the purpose: the
// draws that led a search to a point are likely to be lucky ones.
class Draws {
 public:
  explicit Draws(Vector x) : x_(std::move(x)) {}

  void Add(Evaluator* evaluator, int count);
  void Add(const Sample& sample);

  int num_tried() const { return num_tried_; }
  const Vector& x() const { return x_; }

  // Of the costs: all of them, or less the outliers.
  Mean All() const { return Mean(costs_); }
  Mean Typical() const;

  // Whether all the draws gave one cost.
  bool IsSteady() const;

  // The point with the typical mean of each value, and each value's deviation.
  // Not ok if every draw failed.
  Sample Center(const Evaluator& evaluator, Vector* deviations) const;

 private:
  Vector x_;
  std::vector<Vector> values_;  // Of the first few.
  std::vector<double> costs_;
  int num_tried_ = 0;
};

// Draws at both points until one is clearly the lower, or more would cost too
// much. Returns whether that is the first. If a limit ends the draws, they
// decide as they stand.
enum class Evidence { LIKELY, CLEAR };
bool ProvesLower(Evaluator* evaluator, Draws* first, Draws* second,
                 Evidence needed = Evidence::LIKELY);

struct FinalDraws {
  Sample result;  // With the mean cost of its draws.
  bool is_start = false;
  double deviation = kNaN;
  double error = kNaN;
};

// The estimate if fresh draws show it to be lower than the start, and otherwise
// the start. If a limit allows no draws, the last values have to do, with the
// deviation that was known.
FinalDraws SettleUnderNoise(Evaluator* evaluator, const Sample& start,
                            const Sample& estimate, double known_deviation);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_DRAWS_H_
