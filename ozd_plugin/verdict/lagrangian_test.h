// The smooth test of SQP's model, at the result. It holds if
//
//   - the model promises nothing more, with multipliers of the right signs;
//   - it has seen every coordinate at work;
//   - its slopes predict the Lagrangian close by, as they would not at a kink;
//   - along the active constraints and bounds, the Lagrangian bends as the
//     model says, and is nowhere lower.
//
// A grid's coordinates take no part in the last: their moves follow.

#ifndef OZD_PLUGIN_VERDICT_LAGRANGIAN_TEST_H_
#define OZD_PLUGIN_VERDICT_LAGRANGIAN_TEST_H_

#include "ozd_plugin/constraints/restrictions.h"
#include "ozd_plugin/verdict/prober.h"

namespace ozd::internal {

// A lower point may be a little outside the constraints.
TestResult TestLagrangian(Restrictions* restrictions);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_LAGRANGIAN_TEST_H_
