#ifndef OZD_ADAPTERS_DERIVATIVES_MENDED_PROBLEM_H_
#define OZD_ADAPTERS_DERIVATIVES_MENDED_PROBLEM_H_

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "adapters/derivatives/guards.h"
#include "adapters/derivatives/ledger.h"
#include "ceres/problem.h"
#include "ceres/solver.h"

namespace ozd::internal {

// A second ceres::Problem on the user's own parameters, with a guard around
// each of the user's objects. The derivatives that the ledger lists are
// replaced. If there are none, Ceres gives the bits that it would for the
// original.
class MendedProblem {
 public:
  MendedProblem(const ceres::Problem& original, const ProblemLayout& layout,
                const Ledger& ledger, std::uint64_t seed, Gate* gate);

  // By Ceres, under options that were meant for the original.
  void Solve(ceres::Solver::Options options, ceres::Solver::Summary* summary);

  // Of the replaced terms' cost functions, beyond those that Ceres asked for.
  std::int64_t num_probes() const { return num_probes_; }

 private:
  void AddBlocks(const ceres::Problem& original);
  void AddBlock(const ceres::Problem& original, double* block, int variable);
  ceres::LossFunction* Guard(const ceres::LossFunction* loss,
                             const Ledger& ledger);

  const ProblemLayout& layout_;
  Gate* gate_;
  std::atomic<std::int64_t> num_probes_ = 0;
  GuardedCallback callback_;
  std::deque<GuardedCost> costs_;
  std::deque<GuardedLoss> losses_;
  std::deque<GuardedManifold> manifolds_;
  std::vector<std::unique_ptr<ceres::CostFunction>> surrogates_;
  ceres::Problem problem_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_MENDED_PROBLEM_H_
