#ifndef OZD_ADAPTERS_CLI_BRIEF_JACOBIAN_H_
#define OZD_ADAPTERS_CLI_BRIEF_JACOBIAN_H_

#include "ozd_plugin/survey/precise_jacobian.h"

namespace ozd::internal {

// The fewest central Jacobians that BriefJacobian takes, and the most.
constexpr int kMinBriefRounds = 2;
constexpr int kMaxBriefRounds = 6;

// A dense Jacobian that is good enough for error bars, for a cost whose calls
// are dear. The run has come from `start` to `at`.
//
// A coordinate's probes begin near, and then aim for a change as large as the
// scatter of the data. They go further if their second difference shows
// rounding or noise, and less far if it shows curvature. The two reaches that
// agree best give the two estimates. A limit throws Stop only if there are not
// yet two.
PreciseJacobian BriefJacobian(Evaluator* evaluator, const Sparsity& dense,
                              const Sample& at, const Vector& start);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_BRIEF_JACOBIAN_H_
