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

// The object whose derivative is wrong.
enum class Culprit {
  COST_FUNCTION,
  // Its PlusJacobian is not the derivative of its Plus, and the cost function's
  // Jacobian would be right with one that was.
  MANIFOLD,
  LOSS_FUNCTION,
};

struct DerivativeFault {
  ceres::ResidualBlockId residual_block = nullptr;
  int argument = 0;           // Which of its parameter blocks; 0 for a loss.
  std::string cost_function;  // Its type, demangled.

  // Its place in Problem::GetResidualBlocks.
  int residual_block_index = 0;

  // Such as "negated" or "20 times too small". The wording may change.
  std::string pattern;

  // In the argument's tangent space, before any loss. A column that equal
  // bounds pin is 0 in both. For a loss, one row with rho' and rho''.
  Eigen::MatrixXd given;
  Eigen::MatrixXd measured;

  // The entries that are off by more than the measurement can explain.
  Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> is_wrong = {};

  // The largest difference in those, and the norm of all their differences over
  // that of `measured`. Infinite if an entry is not finite.
  double max_error = 0.0;
  double relative_error = 0.0;

  Culprit culprit = Culprit::COST_FUNCTION;
  std::string culprit_type = {};  // Demangled.
};

struct DerivativeReport {
  // In the order of the residual blocks, and then of their arguments and loss.
  std::vector<DerivativeFault> faults;

  // What could not be checked, and why. Empty if everything was.
  std::string message = {};

  // For people: each type of culprit, with the worst of its faults.
  std::string FullReport() const;
};

// At the problem's present parameters, which it leaves as they are. Of the
// options it reads the seed, stop_requested, and the limits on evaluations,
// time and distance.
DerivativeReport CheckDerivatives(ceres::Problem* problem,
                                  const Options& options = {});

}  // namespace ozd

#endif  // OZD_DERIVATIVES_H_
