#ifndef OZD_PLUGIN_NOISE_READING_H_
#define OZD_PLUGIN_NOISE_READING_H_

#include "ozd_plugin/core/evaluator.h"

namespace ozd::internal {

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

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_READING_H_
