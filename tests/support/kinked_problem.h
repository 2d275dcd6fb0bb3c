// A problem with kinks or look-ups, in the forms that users write it in, and
// beside the smooth twin that Ceres can solve.

#ifndef OZD_TESTS_SUPPORT_KINKED_PROBLEM_H_
#define OZD_TESTS_SUPPORT_KINKED_PROBLEM_H_

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "ceres/autodiff_cost_function.h"
#include "ceres/problem.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/norms.h"

namespace ozd::testing {

using SharedCost = std::shared_ptr<ceres::CostFunction>;

template <int... kSizes, typename Functor>
SharedCost Automatic(Functor functor) {
  return std::make_shared<ceres::AutoDiffCostFunction<Functor, kSizes...>>(
      new Functor(std::move(functor)));
}

Summary SolveSilently(ceres::Problem* problem, const Options& options = {},
                      ceres::Solver::Options ceres_options = {});

struct KinkedProblem {
  struct Term {
    std::optional<internal::Norm> norm;  // Empty for half the squares.
    std::vector<int> blocks;
    SharedCost cost;
    SharedCost interpolated = nullptr;  // If the cost reads the nearest entry.
  };

  // How a norm is written.
  enum class Form {
    CLASSES,  // With ozd's three.
    ROOTS,    // The residual is the root of twice the norm.
    LOSSES,   // A length goes through the loss 2 sqrt(s).
  };

  // It points into `blocks` and `terms`.
  ceres::Problem Written(Form form = Form::CLASSES);
  Summary Solve(Form form = Form::CLASSES, const Options& options = {},
                const ceres::Solver::Options& ceres_options = {});
  double Cost() const;
  int NumParameters() const;

  // What a Ceres user would do: interpolate each look-up, round off each kink,
  // and sharpen that by stages, each with exact derivatives and this tolerance.
  void SolveTwin(double function_tolerance = 1e-8);

  std::vector<internal::Vector> blocks;
  std::vector<Term> terms;
  bool is_first_block_constant = false;
  bool are_blocks_quaternions = false;
  // Each norm is then itself the residual, whatever the form.
  bool are_norms_squared = false;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_KINKED_PROBLEM_H_
