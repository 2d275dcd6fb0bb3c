#ifndef OZD_PLUGIN_VERDICT_CHORD_TEST_H_
#define OZD_PLUGIN_VERDICT_CHORD_TEST_H_

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/verdict/prober.h"

namespace ozd::internal {

// A coordinate with less room than this share of its cap is at its bound.
constexpr double kLeastRoom = 0.01;

// For what a line misses of two probes on it, whose lengths have this ratio.
bool GrowsAsABend(double near, double far, double ratio, double error);

struct ChordLimits {
  Vector caps;   // How far each coordinate may go, either way.
  double rise;   // That a probe is to make.
  double error;  // Of a probe's cost.
};

// Whether a single value bends as a quadratic model says, and has no slope that
// is worth following. The axes are conjugate steps, each of which raises the
// model by 1/2. It probes both ways along each, and along their sum, which
// shows whether they are conjugate.
bool BendsAsPredicted(Prober* prober, const Matrix& axes,
                      const ChordLimits& limits, Random* random);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_CHORD_TEST_H_
