#ifndef OZD_PLUGIN_CORE_GRID_H_
#define OZD_PLUGIN_CORE_GRID_H_

#include <optional>
#include <string>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// The values that Options::granularity allows.
class Grid {
 public:
  // `granularity` is empty, or has passed Check.
  explicit Grid(const Vector& granularity);

  // What is wrong with a granularity of the right size, if anything.
  static std::optional<std::string> Check(const Vector& granularity,
                                          const Domain& domain,
                                          const Objective& objective);

  bool any() const { return granularity_.any(); }
  const Vector& granularity() const { return granularity_; }

  void Round(VectorRef x) const;

  // The domain with its bounds moved in to the grid. x is any point in it.
  Domain Tighten(const Domain& domain, const Vector& x) const;

  // The domain with each parameter that has a grid held as it is in x.
  Domain Hold(const Domain& domain, const Vector& x) const;

 private:
  double Value(Index i, double count) const;

  // The nearest value on this side, 1 or -1, of a bound.
  double Inside(Index i, double bound, double side) const;

  Vector granularity_;
  // Their ratio is the granularity, so that three tenths are 0.3 to the bit.
  Vector numerators_;
  Vector denominators_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_GRID_H_
