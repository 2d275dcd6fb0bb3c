// Finds the derivatives of a Ceres problem that are wrong or useless. See
// docs/derivatives.md.

#ifndef OZD_DERIVATIVES_H_
#define OZD_DERIVATIVES_H_

#include <Eigen/Core>
#include <string>
#include <vector>

#include "ceres/problem.h"
#include "ozd/options.h"

namespace ozd {

struct DerivativeFault {
  ceres::ResidualBlockId residual_block = nullptr;
  int argument = 0;           // Which of its parameter blocks.
  std::string cost_function;  // Its type, demangled.

  // Its place in Problem::GetResidualBlocks.
  int residual_block_index = 0;

  // Such as "negated" or "20 times too small". The wording may change.
  std::string pattern;

  // In the argument's tangent space, before any loss. A column that equal
  // bounds pin is 0 in both.
  Eigen::MatrixXd given;
  Eigen::MatrixXd measured;
};

struct DerivativeReport {
  // In the order of the residual blocks, and then of their arguments.
  std::vector<DerivativeFault> faults;

  // What could not be checked, and why. Empty if everything was.
  std::string message = {};

  // For people: each type of cost function, with the worst of its faults.
  std::string FullReport() const;
};

// At the problem's present parameters, which it leaves as they are. Of the
// options it reads the seed, stop_requested, and the limits on evaluations,
// time and distance.
DerivativeReport CheckDerivatives(ceres::Problem* problem,
                                  const Options& options = {});

}  // namespace ozd

#endif  // OZD_DERIVATIVES_H_
