// What a run found out about its cost, as sentences to add to its message.

#ifndef OZD_PLUGIN_CONTROL_FINDINGS_H_
#define OZD_PLUGIN_CONTROL_FINDINGS_H_

#include <string>

#include "ozd_plugin/noise/comparison.h"
#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

std::string DescribeNoise(const FinalDraws& draws);

// The terms that are noisy or stepped, if others are not.
std::string DescribeRoughTerms(const Search& search);

// The parameters that are stepped or idle, and a wall at the result.
std::string DescribeTraits(const Search& search);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_FINDINGS_H_
