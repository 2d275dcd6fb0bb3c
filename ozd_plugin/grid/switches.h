#ifndef OZD_PLUGIN_GRID_SWITCHES_H_
#define OZD_PLUGIN_GRID_SWITCHES_H_

#include "ozd_plugin/constraints/feasibility.h"
#include "ozd_plugin/core/domain.h"

namespace ozd::internal {

// The coordinates of a grid that have only two values.
class Switches {
 public:
  Switches(const Domain* domain, const Vector& x, const Vector& quanta);

  bool any() const { return steps_.any(); }
  // 0 for the other coordinates.
  const Vector& steps() const { return steps_; }

  // From a feasible point, flips one after another those that free more tight
  // inequalities than they bind, and break none.
  Sample Loosest(const Reading& from, const Feasibility& feasibility,
                 Evaluator* evaluator) const;

 private:
  const Domain* domain_;
  Vector steps_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_GRID_SWITCHES_H_
