#ifndef OZD_ADAPTERS_DERIVATIVES_PATTERN_H_
#define OZD_ADAPTERS_DERIVATIVES_PATTERN_H_

#include <string>

#include "adapters/derivatives/check.h"

namespace ozd::internal {

// How the given derivative differs from the measured one, in a few words.
std::string PatternOf(const ArgumentFinding& finding);
std::string PatternOf(const LossFinding& finding);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_PATTERN_H_
