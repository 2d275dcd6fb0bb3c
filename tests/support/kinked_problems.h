// Families of problems with norms in their cost. Each starts on its kinks.

#ifndef OZD_TESTS_SUPPORT_KINKED_PROBLEMS_H_
#define OZD_TESTS_SUPPORT_KINKED_PROBLEMS_H_

#include <optional>
#include <vector>

#include "ceres/problem.h"
#include "ozd_plugin/core/norms.h"
#include "tests/support/lambda_cost.h"

namespace ozd::testing {

struct KinkedProblem {
  struct Term {
    std::optional<internal::Norm> norm;  // Empty for half the squares.
    int num_residuals;
    std::vector<int> blocks;
    LambdaCost::Function residuals;
  };

  // With ozd's three classes. It points into `blocks`.
  ceres::Problem WithNorms();
  double Cost() const;

  // What a Ceres user would do: solve with each kink rounded off by a loss, and
  // sharpen that by stages. It takes no maximum.
  void SolveBySmoothing();

  std::vector<internal::Vector> blocks;
  std::vector<Term> terms;
  bool is_first_block_constant = false;
  bool are_blocks_quaternions = false;
};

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

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_KINKED_PROBLEMS_H_
