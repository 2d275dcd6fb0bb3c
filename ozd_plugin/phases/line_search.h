#ifndef OZD_PLUGIN_PHASES_LINE_SEARCH_H_
#define OZD_PLUGIN_PHASES_LINE_SEARCH_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/differences/box_warp.h"

namespace ozd::internal {

// From this dimension on, probing takes so many evaluations that a few more add
// little, and waiting for single ones wastes workers. So several step lengths
// are tried at once, and the phases that take one point at a time make way.
constexpr int kManyDimensions = 15;

struct Line {
  const Sample* from;
  Vector direction;
  double slope;  // Of the cost along the direction; negative.
  const BoxWarp* warp = nullptr;
};

struct LinePoint {
  double length = 0.0;  // In directions. Zero if nothing was lower.
  Sample sample;
};

// Looks for a low point on a line, starting at a length of 1, with at most
// `max_rounds` rounds of evaluations.
LinePoint SearchLine(Evaluator* evaluator, const Line& line, int max_rounds);

// The lowest that it finds on the line through two samples. Where descents have
// jammed at both on one ridge, the line follows it: Gelfand's ravine step.
Sample SearchThrough(Evaluator* evaluator, const Sample& low,
                     const Sample& high);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LINE_SEARCH_H_
