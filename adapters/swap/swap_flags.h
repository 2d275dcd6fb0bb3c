// What OZD_FLAGS holds: O-ZD's options, and the flags that only a swap has.

#ifndef OZD_ADAPTERS_SWAP_SWAP_FLAGS_H_
#define OZD_ADAPTERS_SWAP_SWAP_FLAGS_H_

#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

#include "ozd/options.h"

namespace ozd::internal {

// Whole numbers, with both ends included. By default, all of them.
struct CountRange {
  bool Contains(std::int64_t count) const {
    return first <= count && count <= last;
  }

  std::int64_t first = 0;
  std::int64_t last = std::numeric_limits<std::int64_t>::max();
};

struct SwapFlags {
  bool Swaps(std::int64_t ordinal, std::int64_t num_free_parameters) const;

  // If not, a call's free parameters need not be counted.
  bool NeedsSize() const;

  Options options;
  std::vector<CountRange> calls = {CountRange()};
  CountRange sizes;
  bool print_calls = false;
  bool check_derivatives = false;
};

// Throws std::invalid_argument, naming the flag, its value and the rule.
SwapFlags SwapFlagsFromText(std::string_view text);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_SWAP_FLAGS_H_
