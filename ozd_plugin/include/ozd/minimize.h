#ifndef OZD_MINIMIZE_H_
#define OZD_MINIMIZE_H_

#include <Eigen/Core>
#include <functional>
#include <stdexcept>
#include <vector>

#include "ozd/evaluation_error.h"
#include "ozd/options.h"
#include "ozd/summary.h"

namespace ozd {

// Minimizes `cost`, starting from *x and leaving the result there. A cost that
// is NaN or infinite marks a point to step around. An exception reaches the
// caller and leaves *x as it was.
Summary Minimize(const std::function<double(const Eigen::VectorXd&)>& cost,
                 Eigen::VectorXd* x, const Options& options = {});

// The same, for costs that are best evaluated many at a time, as on a GPU or
// through a job queue. `costs` is given one point in each column and returns
// one cost for each. The result equals that of Minimize.
Summary MinimizeBatch(
    const std::function<Eigen::VectorXd(const Eigen::MatrixXd& points)>& costs,
    Eigen::VectorXd* x, const Options& options = {});

// Constraints can be evaluated where they are broken, unlike bounds, which are
// never crossed. Every call must give the same number of each kind.
struct ConstrainedValues {
  double cost = 0.0;
  Eigen::VectorXd inequalities = {};  // Each must be <= 0.
  Eigen::VectorXd equalities = {};    // Each must be 0.
};

// As Minimize, from a start that may be infeasible. The result is the best
// feasible point. If none was found it is the least infeasible, and the
// termination type is not CONVERGENCE.
Summary MinimizeConstrained(
    const std::function<ConstrainedValues(const Eigen::VectorXd&)>& function,
    Eigen::VectorXd* x, const Options& options = {});

// The same for a function that is given one point in each column, and returns
// the values of each. The result equals that of MinimizeConstrained.
Summary MinimizeConstrainedBatch(
    const std::function<std::vector<ConstrainedValues>(
        const Eigen::MatrixXd& points)>& function,
    Eigen::VectorXd* x, const Options& options = {});

}  // namespace ozd

#endif  // OZD_MINIMIZE_H_
