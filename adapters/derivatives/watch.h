#ifndef OZD_ADAPTERS_DERIVATIVES_WATCH_H_
#define OZD_ADAPTERS_DERIVATIVES_WATCH_H_

#include <functional>
#include <utility>

#include "ceres/iteration_callback.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// Has the terms that the first sample left out checked, once, when Ceres's
// steps go badly or go on for long.
class Watch {
 public:
  // With no function, it is never due.
  explicit Watch(std::function<bool()> finds_news)
      : finds_news_(std::move(finds_news)) {}

  bool IsDue(const ceres::IterationSummary& step) const {
    return finds_news_ && step.iteration > 0 &&
           (step.relative_decrease < kFairRatio ||
            step.iteration >= kMaxUnwatchedIterations);
  }

  // At the user's parameters. Returns whether the leg must end.
  bool Look() {
    has_ended_leg_ = std::exchange(finds_news_, nullptr)();
    return has_ended_leg_;
  }

  bool TakeEndOfLeg() { return std::exchange(has_ended_leg_, false); }

 private:
  // After so many, a check of all the terms takes little of the time.
  static constexpr int kMaxUnwatchedIterations = 12;

  std::function<bool()> finds_news_;
  bool has_ended_leg_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_WATCH_H_
