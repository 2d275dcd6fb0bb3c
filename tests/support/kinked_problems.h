// Families of problems with norms in their cost. Each starts on its kinks.

#ifndef OZD_TESTS_SUPPORT_KINKED_PROBLEMS_H_
#define OZD_TESTS_SUPPORT_KINKED_PROBLEMS_H_

#include "tests/support/kinked_problem.h"

namespace ozd::testing {

// A regression on twice as many data, from 0. The coefficients are one block.
KinkedProblem SparseRegression(int num_coefficients, int seed);
// A noisy picture of a disc, from a constant.
KinkedProblem TotalVariation(int width, int seed);
// A noisy broken line, from 0.
KinkedProblem TrendFiltering(int num_samples, int seed);
// Laps in the plane, from their odometry. A tenth of the closures are wrong.
KinkedProblem L1PoseGraph(int num_poses, int seed);
// A ring with chords, from the chain. A tenth of the chords are wrong.
KinkedProblem RotationAveraging(int num_rotations, int seed);
// A Chebyshev series through ten times as many noisy data, from 0.
KinkedProblem MinimaxFit(int num_coefficients, int seed);

// Points in the plane, from 0, each tied to the next two by a residual that is
// this norm of an error.
KinkedProblem ChainOfPoints(internal::Norm norm, double noise, int num_points,
                            int seed);

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_KINKED_PROBLEMS_H_
