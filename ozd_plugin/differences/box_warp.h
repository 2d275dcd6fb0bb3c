#ifndef OZD_PLUGIN_DIFFERENCES_BOX_WARP_H_
#define OZD_PLUGIN_DIFFERENCES_BOX_WARP_H_

#include <vector>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Folds all of space into the bounds: a step goes straight in the interior,
// slows to a halt at a bound, and comes back out. An optimum on a face becomes
// a smooth minimum, so a rule with wide probes needs no other thought of
// bounds.
class BoxWarp {
 public:
  BoxWarp(const Domain& domain, const Vector& x, const Vector& scales);

  // Turns free steps from the current position into steps from x.
  void Apply(const Vector& x, Eigen::Ref<Matrix> steps) const;

  // The same for one coordinate.
  double StepOf(const Vector& x, Index coordinate, double free_step) const;

  // Moves the current position by a free step.
  void Advance(const Vector& step);

 private:
  struct Axis {
    double Fold(double free) const;

    Index coordinate;
    Index parameter;
    double lower;
    double upper;
    double margin;
    double position;
  };

  std::vector<Axis> axes_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_BOX_WARP_H_
