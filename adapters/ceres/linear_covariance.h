#ifndef OZD_ADAPTERS_CERES_LINEAR_COVARIANCE_H_
#define OZD_ADAPTERS_CERES_LINEAR_COVARIANCE_H_

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/covariance.h"
#include "ceres/loss_function.h"
#include "ceres/problem.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/survey/precise_jacobian.h"

namespace ozd::internal {

// The covariance of a domain's coordinates. It probes the Jacobian, and hands
// it to ceres::Covariance as a linear problem. Equalities hold the coordinates
// to themselves; inequalities, like bounds, are left out.
class LinearCovariance {
 public:
  using BlockPair = std::pair<int, int>;

  struct Request {
    ceres::Covariance::Options options;
    std::vector<BlockPair> pairs;  // Each once, and of blocks with coordinates.

    // One for each term. If there are none, the objective's slopes stand in.
    std::vector<const ceres::LossFunction*> losses;
    std::uint64_t seed = 1;

    // Of terms that no coordinate changes. Ceres counts their rows.
    int num_fixed_residuals = 0;

    InterruptionCheck check_interruptions = [] {};
  };

  // Returns why it could not, if so. A limit throws Stop.
  std::optional<std::string> Compute(Evaluator* evaluator, const Sample& at,
                                     Request request);

  // The same from a Jacobian at hand.
  std::optional<std::string> Compute(const Objective& objective,
                                     const Sample& at, PreciseJacobian precise,
                                     const Request& request);

  // For a pair that was requested, in either order.
  Matrix Block(BlockPair pair) const;

 private:
  std::optional<std::string> Invert(const BlockJacobian& jacobian,
                                    const Request& request);

  std::vector<Domain::Block> blocks_;
  Vector units_;  // The coordinates of the linear problem are in these.
  Vector zeros_;  // Its parameters.
  std::vector<std::unique_ptr<ceres::CostFunction>> terms_;
  std::unique_ptr<ceres::Problem> problem_;
  std::unique_ptr<ceres::Covariance> covariance_;
};

// Whether LinearCovariance made this problem, which a swap must leave to Ceres.
bool IsLinearized(const ceres::Problem& problem);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_LINEAR_COVARIANCE_H_
