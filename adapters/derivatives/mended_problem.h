#ifndef OZD_ADAPTERS_DERIVATIVES_MENDED_PROBLEM_H_
#define OZD_ADAPTERS_DERIVATIVES_MENDED_PROBLEM_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "adapters/derivatives/check.h"
#include "ceres/evaluation_callback.h"
#include "ceres/problem.h"
#include "ceres/solver.h"

namespace ozd::internal {

// A second ceres::Problem on the user's own parameters, cost functions, losses
// and manifolds, in which some terms have the surrogate for their Jacobians.
class MendedProblem {
 public:
  MendedProblem(const ceres::Problem& original, const ProblemLayout& layout,
                const std::vector<BadTerm>& replaced, std::uint64_t seed);

  // By Ceres, under options that were meant for the original.
  void Solve(ceres::Solver::Options options, ceres::Solver::Summary* summary);

  // Of the replaced terms' cost functions, beyond those that Ceres asked for.
  std::int64_t num_probes() const { return num_probes_; }

 private:
  void AddBlock(const ceres::Problem& original, double* block);

  ceres::EvaluationCallback* callback_;
  std::atomic<std::int64_t> num_probes_ = 0;
  std::vector<std::unique_ptr<ceres::CostFunction>> surrogates_;
  ceres::Problem problem_;
  const std::vector<ceres::ResidualBlockId>& original_ids_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_MENDED_PROBLEM_H_
