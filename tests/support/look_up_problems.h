// Families of problems that read a table at its nearest entry, beside smooth
// terms. Each starts a few entries from its answer.

#ifndef OZD_TESTS_SUPPORT_LOOK_UP_PROBLEMS_H_
#define OZD_TESTS_SUPPORT_LOOK_UP_PROBLEMS_H_

#include "tests/support/kinked_problem.h"

namespace ozd::testing {

// One shift of a square patch, with a prior.
KinkedProblem ImageAlignment(int width, int seed);
// A shift at each vertex of a square mesh, with smoothness between neighbors.
KinkedProblem MeshWarp(int width, int seed);
// Scans on a grid of distances to the walls of a room, with odometry.
KinkedProblem ScanMatching(int num_scans, int seed);
// A clock's offset in each stretch of a sampled log, with a random walk.
KinkedProblem TimeOffsets(int num_stretches, int seed);
// The centers of discs with hard edges in a picture. It has no smooth term.
KinkedProblem HardDiscs(int num_discs, int seed);

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_LOOK_UP_PROBLEMS_H_
