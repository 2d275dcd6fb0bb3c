#ifndef OZD_PLUGIN_DIFFERENCES_WALL_FINDER_H_
#define OZD_PLUGIN_DIFFERENCES_WALL_FINDER_H_

#include <optional>

#include "ozd_plugin/core/evaluator.h"

namespace ozd::internal {

// A wall as it runs near a point: the steps s with normal . s <= slack are
// free.
struct Plane {
  Vector normal;
  double slack = 0.0;
};

// Locates the edge of the region where evaluations succeed, by bisection. Steps
// are from one point, and in scales.
class WallFinder {
 public:
  // How far apart the lines are that give a normal, and how exactly each is
  // cut. Closer sees one wall of a corner, and suffers more from rounding.
  static constexpr double kSpacing = 1e-5;
  static constexpr double kPrecision = 1e-3 * kSpacing;

  WallFinder(Evaluator* evaluator, const Vector* x, const Vector* scales)
      : evaluator_(evaluator), x_(x), scales_(scales) {}

  Sample Try(const Vector& step) {
    return evaluator_->Probe(*x_, Vector(step.cwiseProduct(*scales_)));
  }

  // For each column, the t at which column + t direction meets a wall, from the
  // free side and within `precision`. The search widens from `first` to
  // `furthest`, and gives NaN if it finds none.
  struct Range {
    double first;
    double furthest;
    double precision;
  };
  Vector Crossings(const Matrix& from, const Vector& direction,
                   const Range& range);

  // The first wall that is met from a step along a unit direction.
  std::optional<Plane> Measure(const Vector& from, const Vector& direction,
                               double furthest);

  // Whether a wall still lies where the plane says, straight out from a step.
  bool Confirms(const Plane& plane, const Vector& from, double precision);

 private:
  Evaluator* evaluator_;
  const Vector* x_;
  const Vector* scales_;
  Batch batch_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_WALL_FINDER_H_
