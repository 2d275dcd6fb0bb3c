#ifndef OZD_PLUGIN_GRID_SWITCHES_H_
#define OZD_PLUGIN_GRID_SWITCHES_H_

#include <functional>
#include <vector>

#include "ozd_plugin/constraints/feasibility.h"
#include "ozd_plugin/core/domain.h"

namespace ozd::internal {

// The coordinates of a grid that have only two values.
class Switches {
 public:
  // Evaluates a step from a point.
  using Probe = std::function<Sample(const Vector& x, const Vector& step)>;

  Switches(const Domain* domain, const Vector& x, const Vector& quanta);

  bool any() const { return steps_.any(); }

  // Whether a step moves no other coordinate.
  bool IsFlip(const Vector& step) const;

  // From a feasible point, flips one after another those that free more tight
  // inequalities than they bind, and break none.
  Vector Loosest(const Reading& from, const std::vector<Relation>& relations,
                 const Feasibility& feasibility, const Probe& probe) const;

 private:
  const Domain* domain_;
  Vector steps_;  // 0 for the other coordinates.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_SWITCHES_H_
