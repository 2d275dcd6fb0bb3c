#ifndef OZD_PLUGIN_CORE_TRACE_H_
#define OZD_PLUGIN_CORE_TRACE_H_

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace ozd::internal {

// The phase of a run's first evaluation.
constexpr const char* kStartPhase = "start";

// Counts evaluations by the phase that asked for them.
class Trace {
 public:
  struct Entry {
    std::string phase;
    std::int64_t count = 0;
  };

  // The name must last until the next is set.
  void set_phase(std::string_view phase) { phase_ = phase; }
  std::string_view phase() const { return phase_; }

  void Count(std::int64_t num_evaluations);

  // In the order in which they first evaluated.
  const std::vector<Entry>& entries() const { return entries_; }
  std::map<std::string, std::int64_t> Counts() const;

 private:
  std::string_view phase_ = kStartPhase;
  std::vector<Entry> entries_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_TRACE_H_
