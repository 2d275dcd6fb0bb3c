#ifndef OZD_ADAPTERS_DERIVATIVES_GATE_H_
#define OZD_ADAPTERS_DERIVATIVES_GATE_H_

#include <atomic>
#include <cstdint>
#include <exception>
#include <mutex>
#include <string>
#include <vector>

#include "adapters/ceres/problem_layout.h"
#include "ozd/evaluation_error.h"

namespace ozd::internal {

// Stands between one run of Ceres and the user's code. It counts the calls, and
// shuts for good at the end of the budget or at an exception, which must not
// unwind through Ceres. Several threads may pass at once.
class Gate {
 public:
  enum class State {
    WAITING,  // Ceres has not begun to solve.
    OPEN,
    SPENT,
    THROWN,
  };

  // In place of a term's index, for one that has constant blocks only.
  static constexpr int kFixedTerm = -1;

  // The budget is in passes over the terms, and may be kUnlimited.
  Gate(const ProblemLayout& layout, std::int64_t budget);

  void Open() { state_ = State::OPEN; }
  State state() const { return state_.load(std::memory_order_relaxed); }

  // Makes the call if the gate is open. Returns whether it was, and still is.
  template <typename Call>
  bool Pass(const Call& call) {
    try {
      if (state() == State::OPEN) {
        call();
      }
    } catch (...) {
      Keep(std::current_exception());
    }
    return state() == State::OPEN;
  }

  // These come before a call. No two threads have the same term at once.
  void CountTerm(int term) {
    if (term != kFixedTerm && !has_callback_) {
      ++calls_[term];
      Spend(1);
    }
  }
  void CountEvaluationCallback();

  // An evaluation has failed in any way. One that threw has a reason too.
  void NoteFailure() { ++num_failures_; }
  void NoteReason(const EvaluationError& error);

  // The rest is for when Ceres has no threads at work.

  // As passes over the terms, rounded up.
  std::int64_t num_evaluations() const;
  std::int64_t num_failures() const { return num_failures_; }
  const std::string& last_reason() const { return last_reason_; }
  void RethrowIfThrown() const;

 private:
  void Spend(std::int64_t num_calls) {
    if (budget_ < kUnlimited && (num_spent_ += num_calls) > budget_) {
      Exhaust();
    }
  }
  void Exhaust();
  void Keep(std::exception_ptr exception);

  std::atomic<State> state_ = State::WAITING;
  bool has_callback_;  // Each of its calls then counts as a whole pass.

  // By term, so that threads share no counter unless there is a budget.
  std::vector<std::int64_t> calls_;
  std::int64_t num_callbacks_ = 0;
  std::int64_t budget_;  // In calls of one term.
  std::atomic<std::int64_t> num_spent_ = 0;

  std::atomic<std::int64_t> num_failures_ = 0;
  std::mutex mutex_;
  std::exception_ptr exception_;
  std::string last_reason_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_GATE_H_
