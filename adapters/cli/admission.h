#ifndef OZD_ADAPTERS_CLI_ADMISSION_H_
#define OZD_ADAPTERS_CLI_ADMISSION_H_

#include <algorithm>
#include <condition_variable>
#include <cstdint>
#include <limits>
#include <mutex>

namespace ozd::internal {

// Lets fewer calls run at once when they run out of descriptors, processes or
// disk between them.
class Admission {
 public:
  // `attempt` returns whether it had what it needed. If not, it is made again
  // with fewer beside it, until it has failed alone. Returns whether that
  // helped.
  template <typename Attempt>
  bool Run(const Attempt& attempt) {
    std::unique_lock<std::mutex> lock(mutex_);
    for (bool is_retry = false;; is_retry = true) {
      has_room_.wait(lock, [this] { return num_running_ < limit_; });
      const bool was_first = num_running_++ == 0;
      const std::int64_t number = ++num_admitted_;
      lock.unlock();
      const bool succeeded = attempt();
      lock.lock();
      --num_running_;
      has_room_.notify_all();
      if (succeeded || (was_first && number == num_admitted_)) {
        return succeeded && is_retry;
      }
      limit_ = std::clamp(num_running_, 1, limit_);
    }
  }

 private:
  std::mutex mutex_;
  std::condition_variable has_room_;
  int limit_ = std::numeric_limits<int>::max();
  int num_running_ = 0;
  std::int64_t num_admitted_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_ADMISSION_H_
