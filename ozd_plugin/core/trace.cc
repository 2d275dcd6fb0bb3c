#include "ozd_plugin/core/trace.h"

#include <algorithm>

namespace ozd::internal {

void Trace::Count(std::int64_t num_evaluations) {
  const auto entry =
      std::find_if(entries_.begin(), entries_.end(),
                   [this](const Entry& one) { return one.phase == phase_; });
  if (entry != entries_.end()) {
    entry->count += num_evaluations;
  } else if (num_evaluations > 0) {
    entries_.push_back({std::string(phase_), num_evaluations});
  }
}

std::map<std::string, std::int64_t> Trace::Counts() const {
  std::map<std::string, std::int64_t> counts;
  for (const auto& [phase, count] : entries_) {
    counts.emplace(phase, count);
  }
  return counts;
}

}  // namespace ozd::internal
