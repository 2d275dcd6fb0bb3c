#ifndef OZD_PLUGIN_NOISE_READING_H_
#define OZD_PLUGIN_NOISE_READING_H_

#include <cmath>
#include <utility>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {

// The draws that it takes to measure noise, or a mean.
constexpr int kNumDraws = 12;

// Has an evaluator average so many draws, for as long as this object lives.
class ScopedRepeats {
 public:
  ScopedRepeats(Evaluator* evaluator, int num_repeats)
      : evaluator_(evaluator), before_(evaluator->num_repeats()) {
    evaluator->set_num_repeats(num_repeats);
  }
  ScopedRepeats(const ScopedRepeats&) = delete;
  ScopedRepeats& operator=(const ScopedRepeats&) = delete;
  ~ScopedRepeats() { evaluator_->set_num_repeats(before_); }

 private:
  Evaluator* evaluator_;
  int before_;
};

// The values at a point, as far as they are known.
struct Reading {
  // The deviation of one draw of each value, and of the cost.
  Vector Deviations() const { return std::sqrt(num_draws) * errors; }
  double CostDeviation() const { return std::sqrt(num_draws) * cost_error; }

  // Of a cost without noise.
  static Reading Exact(Sample sample);

  // From about this many fresh draws, and at least two. Its sample is not ok if
  // they nearly all failed.
  static Reading Draw(Evaluator* evaluator, const Vector& x,
                      std::int64_t num_draws);

  Sample mean;

  // Standard errors of the values and the cost. One draw's deviation is larger
  // by the root of the count.
  Vector errors;
  double cost_error = 0.0;
  double num_draws = 1.0;
};

// Fresh draws at one point of a noisy cost. Those that led a search there are
// likely to be lucky ones.
class Draws {
 public:
  // Each counts as one draw, and is the mean of `num_repeats` evaluations.
  explicit Draws(Vector x, int num_repeats = 1)
      : x_(std::move(x)), num_repeats_(num_repeats) {}

  void Add(Evaluator* evaluator, int count);
  void Add(const Sample& sample);

  int num_tried() const { return num_tried_; }
  const Vector& x() const { return x_; }

  // Of the costs: all of them, or less the outliers.
  Mean All() const { return Mean(costs_); }
  Mean Typical() const { return Mean::Typical(costs_); }

  // Of each value, with its outliers. Two draws must have succeeded.
  Vector Deviations() const;

  // Whether all the draws gave one cost.
  bool IsSteady() const;

  // The typical mean of each value. It is not ok if fewer than two succeeded.
  Reading Read(const Evaluator& evaluator) const;

 private:
  std::vector<double> DrawsOf(Index value) const;

  Vector x_;
  int num_repeats_;
  std::vector<Vector> values_;  // Of the first few.
  std::vector<double> costs_;
  int num_tried_ = 0;
};

// Whether two evaluations of one point differ by more than a reordered sum
// would; and whether a new one differs so from this sample.
bool DifferAtRandom(const ConstVectorRef& first, const ConstVectorRef& second);
bool ShowsNoise(Evaluator* evaluator, const Sample& sample);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_READING_H_
