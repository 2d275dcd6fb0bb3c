#ifndef OZD_PLUGIN_CORE_LOOKAHEAD_H_
#define OZD_PLUGIN_CORE_LOOKAHEAD_H_

#include <functional>
#include <utility>
#include <vector>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Points that are evaluated before they are asked for, in the spare places of a
// batch. Each answers once, so under noise it is a draw like any other.
class Lookahead {
 public:
  // In the place of earlier guesses.
  void Expect(std::vector<Vector> guesses) { guesses_ = std::move(guesses); }

  // Fills in the values and costs. `evaluate` does so for the points that are
  // not at hand, with guesses up to a multiple of the batch size. Returns how
  // many successes were at hand.
  Index Answer(Batch* batch, Index batch_size,
               const std::function<void(Batch*)>& evaluate);

 private:
  std::vector<Sample>::iterator Find(const ConstVectorRef& x);

  std::vector<Vector> guesses_;
  std::vector<Sample> samples_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_LOOKAHEAD_H_
