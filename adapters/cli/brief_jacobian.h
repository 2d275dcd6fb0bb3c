#ifndef OZD_ADAPTERS_CLI_BRIEF_JACOBIAN_H_
#define OZD_ADAPTERS_CLI_BRIEF_JACOBIAN_H_

#include "ozd_plugin/survey/precise_jacobian.h"

namespace ozd::internal {

// The fewest central Jacobians that BriefJacobian takes, and the most.
constexpr int kMinBriefRounds = 2;
constexpr int kMaxBriefRounds = 5;

// A dense Jacobian that is good enough for error bars, for a cost whose calls
// are dear. The run has come from `start` to `at`.
//
// A coordinate's probes begin near. Their second difference, over their first,
// shows how much is rounding or noise, and so how far out the next must go;
// once it grows it is curvature. The two best reaches give the two estimates. A
// limit throws Stop only if there are not yet two.
PreciseJacobian BriefJacobian(Evaluator* evaluator, const Sparsity& dense,
                              const Sample& at, const Vector& start);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_BRIEF_JACOBIAN_H_
