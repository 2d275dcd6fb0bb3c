#ifndef OZD_PLUGIN_STEPS_INTERIOR_POINT_H_
#define OZD_PLUGIN_STEPS_INTERIOR_POINT_H_

#include "ozd_plugin/steps/elastic_step.h"

namespace ozd::internal {

// Solves an elastic program by a primal-dual interior point method. It takes a
// few dozen factorisations however many constraints bind.
ElasticStep SolveFromInside(QuadraticModel* model,
                            const ElasticProgram& program);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_INTERIOR_POINT_H_
