#ifndef OZD_PLUGIN_CORE_FLAT_START_H_
#define OZD_PLUGIN_CORE_FLAT_START_H_

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Tells from a run's costs whether it started on a plateau, and where that
// ended. A plateau may be a penalty, which says nothing of how far there is to
// fall.
class FlatStart {
 public:
  void Note(double cost) {
    start_ = num_ties_ == 0 ? cost : start_;
    if (first_lower_ == kInfinity) {
      num_ties_ += cost == start_ ? 1 : 0;
      first_lower_ = cost < start_ ? cost : kInfinity;
    }
  }

  // The first cost below the plateau, or infinity.
  double foot() const {
    return num_ties_ > kMaxTies ? first_lower_ : kInfinity;
  }

 private:
  // The start, its repeat, and a probe or two that happen to change nothing.
  static constexpr Index kMaxTies = 4;

  double start_ = 0.0;
  double first_lower_ = kInfinity;
  Index num_ties_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_FLAT_START_H_
