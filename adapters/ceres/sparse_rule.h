#ifndef OZD_ADAPTERS_CERES_SPARSE_RULE_H_
#define OZD_ADAPTERS_CERES_SPARSE_RULE_H_

#include "adapters/ceres/problem_layout.h"
#include "ceres/solver.h"
#include "ozd_plugin/minimizer.h"

namespace ozd::internal {

// All of it must outlive the rule.
struct SparseSetup {
  const ceres::Solver::Options* ceres_options;
  ProblemLayout* layout;  // Its sparsity gets colored.
  const Task* task;
  ceres::Solver::Summary* summary;  // Receives what the linear solver did.
};

// The rule for large or sparse problems: colored probes, and steps by Ceres's
// trust region. Empty if the dense method suits the problem better.
CustomRule ChooseSparseRule(const SparseSetup& setup);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CERES_SPARSE_RULE_H_
