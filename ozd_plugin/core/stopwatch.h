#ifndef OZD_PLUGIN_CORE_STOPWATCH_H_
#define OZD_PLUGIN_CORE_STOPWATCH_H_

#include <chrono>

namespace ozd::internal {

class Stopwatch {
 public:
  double Seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point start_ = Clock::now();
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_STOPWATCH_H_
