#ifndef OZD_PLUGIN_CONTROL_INCUMBENT_H_
#define OZD_PLUGIN_CONTROL_INCUMBENT_H_

#include <optional>

#include "ozd_plugin/noise/comparison.h"
#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

// The best point of a run, and what it takes to replace it. Without noise that
// is the lowest point evaluated. With noise only fresh draws count, since the
// lowest is only the luckiest.
class Incumbent {
 public:
  explicit Incumbent(Search* search)
      : search_(search), mark_(search->start.cost) {}

  const Sample& point() const {
    return is_noisy() ? estimate_ : search_->evaluator->best();
  }

  // From now on it stands here, and goes by draws.
  void ExpectNoise(const Sample& at);
  bool is_noisy() const { return estimate_.ok(); }
  // Under noise: draws the point enough to know its mean, and tells the survey
  // the noise.
  void Measure();

  // The gain for which the phases take new turns, and the larger one that
  // refutes a point.
  double Worth() const;
  double WorthRefuting() const;

  // Under noise, moves to x unless draws show it to be higher, or only if they
  // show it to be lower. Returns whether they did show that.
  enum class Burden { NOT_HIGHER, LIKELY_LOWER, CLEARLY_LOWER };
  bool Offer(const Vector& x, Burden burden);

  // Whether it has gained anything worth having since the last such answer.
  bool TakeGain();

  // Makes the point one that may be returned: its idle parameters are as they
  // were at the start, and it is not merely a lucky one.
  void Prepare();

  // Under noise, the last draws. The search may have been cut short at
  // `standing`, which is null if the point has been tested.
  FinalDraws Settle(const Sample* standing);

 private:
  std::int64_t Reserve() const;
  void PutIdleBack();

  Search* search_;
  double mark_;  // The cost when it last said that it had gained.
  // Under noise.
  Sample estimate_;
  std::optional<Draws> draws_;
  bool has_gained_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_INCUMBENT_H_
