#ifndef OZD_PLUGIN_DIFFERENCES_STENCIL_H_
#define OZD_PLUGIN_DIFFERENCES_STENCIL_H_

#include <array>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/types.h"
#include "ozd_plugin/differences/box_warp.h"

namespace ozd::internal {

// From one reach to the next, where they widen until something shows. Longer
// saves evaluations and steps over more. It is irrational, so that the steps of
// a staircase cannot line up with it.
constexpr double kRung = 7.38905609893065;

// The shares of its reach at which a failed probe is tried again. The first
// gets past an isolated failure; the others back away from the edge of a hole.
constexpr std::array<double, 3> kRetryReaches = {0.8, 0.3, 0.03};

enum class Differences { FORWARD, CENTRAL };

// Probes along a set of directions from one center, stepping around holes.
class Stencil {
 public:
  // What each direction found on one side of the center.
  struct Side {
    Matrix values;
    Vector costs;
    // The multiple of the direction at which they were found. Where it is 0,
    // nothing was, and they are the center's.
    Vector reach;
  };

  explicit Stencil(Evaluator* evaluator, const BoxWarp* warp = nullptr)
      : evaluator_(evaluator), warp_(warp) {}

  void Probe(const Sample& center, const ConstMatrixRef& directions,
             Differences differences);

  const Side& ahead() const { return sides_[0]; }
  const Side& behind() const { return sides_[1]; }

  // One over the distance between a direction's two sides, or 0.
  Vector InverseSpans() const;

  // First and second differences of the cost, for a step of one direction. A
  // second difference is NaN unless both sides evaluated.
  Vector Slopes() const;
  Vector Bends() const;

 private:
  struct Request {
    Index direction;
    double reach;
  };

  void Evaluate(const Sample& center, const ConstMatrixRef& directions);

  Evaluator* evaluator_;
  const BoxWarp* warp_;
  double center_cost_ = 0.0;
  std::array<Side, 2> sides_;
  std::vector<Request> requests_;
  Matrix steps_;
  Batch batch_;
};

// The point nearest to `at` from which each coordinate can move by `reach` both
// ways within the bounds. It is `at` itself, unevaluated, away from the bounds.
Sample CenterInsideBounds(Evaluator* evaluator, const Sample& at,
                          const Vector& reach);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_STENCIL_H_
