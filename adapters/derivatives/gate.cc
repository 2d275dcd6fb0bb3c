#include "adapters/derivatives/gate.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace ozd::internal {

Gate::Gate(const ProblemLayout& layout, std::int64_t budget)
    : has_callback_(layout.callback != nullptr),
      calls_(layout.CallsPerPass()),
      budget_(budget < kUnlimited / 2 / layout.CallsPerPass()
                  ? budget * layout.CallsPerPass()
                  : kUnlimited) {}

void Gate::CountEvaluationCallback() {
  ++num_callbacks_;
  Spend(static_cast<std::int64_t>(calls_.size()));
}

void Gate::NoteReason(const EvaluationError& error) {
  const std::lock_guard<std::mutex> lock(mutex_);
  last_reason_ = error.what();
}

std::int64_t Gate::num_evaluations() const {
  const auto size = static_cast<std::int64_t>(calls_.size());
  const std::int64_t num_calls = std::min(
      budget_,
      std::accumulate(calls_.begin(), calls_.end(), num_callbacks_ * size));
  return (num_calls + size - 1) / size;
}

void Gate::RethrowIfThrown() const {
  if (exception_) {
    std::rethrow_exception(exception_);
  }
}

void Gate::Exhaust() {
  State open = State::OPEN;
  state_.compare_exchange_strong(open, State::SPENT);
}

void Gate::Keep(std::exception_ptr exception) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (!exception_) {
    exception_ = std::move(exception);
  }
  state_ = State::THROWN;
}

}  // namespace ozd::internal
