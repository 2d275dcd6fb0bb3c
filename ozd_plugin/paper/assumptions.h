#ifndef OZD_PLUGIN_PAPER_ASSUMPTIONS_H_
#define OZD_PLUGIN_PAPER_ASSUMPTIONS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ozd/paper.h"
#include "ozd_plugin/core/domain.h"

namespace ozd::internal {

int NumDirections(const PaperOptions& options, const Domain& domain);

// The first thing that keeps the paper's method from running, if any.
std::optional<std::string> CheckPaperOptions(const PaperOptions& options,
                                             const Domain& domain);
std::optional<std::string> CheckScheduleValue(const char* schedule,
                                              std::int64_t k, double value);

// The ways in which valid options fall outside the paper's theorems.
std::vector<std::string> BrokenAssumptions(const PaperOptions& options,
                                           const Domain& domain);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PAPER_ASSUMPTIONS_H_
