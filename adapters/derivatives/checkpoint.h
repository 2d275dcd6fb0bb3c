#ifndef OZD_ADAPTERS_DERIVATIVES_CHECKPOINT_H_
#define OZD_ADAPTERS_DERIVATIVES_CHECKPOINT_H_

#include <cmath>
#include <cstdint>

#include "adapters/ceres/problem_layout.h"
#include "ceres/iteration_callback.h"

namespace ozd::internal {

// A rejected step's cost may be lower than that of the point where Ceres stays.
inline bool IsAccepted(const ceres::IterationSummary& step) {
  return step.iteration == 0 || step.step_is_successful;
}

// The best point of one run of Ceres, which Ceres forgets if the run fails. It
// needs update_state_every_iteration.
class Checkpoint {
 public:
  // What the user's memory holds while Ceres runs.
  enum class Shown { START, PROGRESS };

  Checkpoint(const ProblemLayout& layout, Shown shown)
      : layout_(layout),
        shown_(shown),
        start_(layout.ReadFromUser()),
        best_(start_) {}

  // With the count of failed evaluations so far.
  void Note(const ceres::IterationSummary& step, std::int64_t num_failures) {
    ++num_steps_;
    if (IsAccepted(step)) {
      best_ = layout_.ReadFromUser();
      if (step.cost_change > kClearGain * std::abs(step.cost)) {
        num_early_failures_ = num_failures;
      }
    }
    Hide();
  }

  void Hide() const {
    if (shown_ == Shown::START) {
      layout_.WriteToUser(start_.data());
    }
  }

  // Those that it has noted, with iteration 0.
  size_t num_steps() const { return num_steps_; }

  // Whether an evaluation has failed since the last clear gain. Ceres then
  // stops because its steps have shrunk, whether or not it is at a minimum.
  bool IsAtAWall(std::int64_t num_failures) const {
    return num_failures > num_early_failures_;
  }

  void Restore() const { layout_.WriteToUser(best_.data()); }

 private:
  static constexpr double kClearGain = 1e-3;  // As a share of the cost.

  const ProblemLayout& layout_;
  Shown shown_;
  Vector start_;
  Vector best_;
  size_t num_steps_ = 0;
  std::int64_t num_early_failures_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_CHECKPOINT_H_
