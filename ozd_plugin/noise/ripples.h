#ifndef OZD_PLUGIN_NOISE_RIPPLES_H_
#define OZD_PLUGIN_NOISE_RIPPLES_H_

#include <optional>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"

namespace ozd::internal {

// Dips in a cost that are narrow beside its basin. Fine probes take each one
// for a minimum.
struct Ripples {
  double height;  // In cost.
  double radius;  // In reaches: where probes are clear of them.
  Vector reach;   // Of the search for them.
};

// Probes both ways along a random ray, from a minimum out to `reach` or until
// the cost has risen by `most_height`. Across a bowl or a kink, second
// differences grow at least as the radius does. Among ripples they level off,
// and further out they grow again or the cost falls.
std::optional<Ripples> FindRipples(Evaluator* evaluator, const Sample& at,
                                   const Vector& reach, double least_height,
                                   double most_height, Random* random);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_RIPPLES_H_
