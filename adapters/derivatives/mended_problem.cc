#include "adapters/derivatives/mended_problem.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "adapters/ceres/evaluation_callback.h"
#include "adapters/ceres/unswapped.h"

namespace ozd::internal {
namespace {

// A term's values, with the surrogate for its Jacobian. Under an
// EvaluationCallback each probe passes through the user's memory, and so it
// must be the only term at work.
class Replacement final : public ceres::CostFunction {
 public:
  Replacement(const ProblemLayout& layout, const BadTerm& bad,
              std::uint64_t seed, ceres::EvaluationCallback* callback,
              std::atomic<std::int64_t>* num_probes)
      : cost_(layout.terms[bad.term].cost),
        surrogate_(cost_->parameter_block_sizes(), cost_->num_residuals()),
        callback_(callback),
        num_probes_(num_probes) {
    const std::vector<std::int32_t>& sizes = surrogate_.sizes;
    *mutable_parameter_block_sizes() = sizes;
    set_num_residuals(cost_->num_residuals());
    surrogate_.seed = seed;
    surrogate_.reaches = bad.reaches;
    const Domain& domain = layout.domain;
    for (const Sparsity::Cell& cell : layout.sparsity.CellsIn(bad.term)) {
      const Domain::Block& block = domain.blocks()[cell.block];
      const int argument = layout.ArgumentOf(cell);
      user_blocks_.emplace_back(argument, layout.user_blocks[cell.block]);
      surrogate_.manifolds[argument] = layout.manifolds[cell.block];
      const int first =
          std::accumulate(sizes.begin(), sizes.begin() + argument, 0);
      for (int i = 0; i < block.size; ++i) {
        surrogate_.lower[first + i] = domain.lower(block.offset + i);
        surrogate_.upper[first + i] = domain.upper(block.offset + i);
      }
    }
  }

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    if (jacobians == nullptr) {
      return cost_->Evaluate(parameters, residuals, nullptr);
    }
    std::int64_t num_calls = 0;
    const bool ok = surrogate_.Evaluate(
        [&](double const* const* x, double* values) {
          ++num_calls;
          Prepare(x, false);
          return cost_->Evaluate(x, values, nullptr);
        },
        parameters, residuals, jacobians);
    Prepare(parameters, true);
    *num_probes_ += num_calls - 1;
    return ok;
  }

 private:
  void Prepare(double const* const* x, bool evaluate_jacobians) const {
    if (callback_ == nullptr) {
      return;
    }
    for (const auto& [argument, user] : user_blocks_) {
      std::copy_n(x[argument], parameter_block_sizes()[argument], user);
    }
    callback_->PrepareForEvaluation(evaluate_jacobians, true);
  }

  const ceres::CostFunction* cost_;
  TermSurrogate surrogate_;
  ceres::EvaluationCallback* callback_;
  std::atomic<std::int64_t>* num_probes_;
  std::vector<std::pair<int, double*>> user_blocks_;  // By argument.
};

ceres::Problem::Options Borrowing(ceres::EvaluationCallback* callback) {
  ceres::Problem::Options options;
  options.cost_function_ownership = options.loss_function_ownership =
      options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  options.disable_all_safety_checks = true;  // The original has passed them.
  options.evaluation_callback = callback;
  return options;
}

}  // namespace

MendedProblem::MendedProblem(const ceres::Problem& original,
                             const ProblemLayout& layout,
                             const std::vector<BadTerm>& replaced,
                             std::uint64_t seed)
    : callback_(EvaluationCallbackOf(original)),
      problem_(Borrowing(callback_)),
      original_ids_(layout.ids) {
  // In the order of first use, so that the result does not depend on the heap.
  std::vector<double*> blocks = layout.user_blocks;
  for (double* const block : blocks) {
    AddBlock(original, block);
  }
  original.GetParameterBlocks(&blocks);
  for (double* const block : blocks) {
    if (!problem_.HasParameterBlock(block)) {
      AddBlock(original, block);
    }
  }

  std::vector<const ceres::CostFunction*> costs(layout.ids.size(), nullptr);
  for (const BadTerm& bad : replaced) {
    surrogates_.push_back(std::make_unique<Replacement>(
        layout, bad, seed, callback_, &num_probes_));
    costs[layout.term_indices[bad.term]] = surrogates_.back().get();
  }
  for (size_t i = 0; i < costs.size(); ++i) {
    const ceres::ResidualBlockId id = layout.ids[i];
    original.GetParameterBlocksForResidualBlock(id, &blocks);
    problem_.AddResidualBlock(
        const_cast<ceres::CostFunction*>(
            costs[i] != nullptr ? costs[i]
                                : original.GetCostFunctionForResidualBlock(id)),
        const_cast<ceres::LossFunction*>(
            original.GetLossFunctionForResidualBlock(id)),
        blocks);
  }
}

void MendedProblem::AddBlock(const ceres::Problem& original, double* block) {
  constexpr double kNoBound = std::numeric_limits<double>::max();
  const int size = original.ParameterBlockSize(block);
  problem_.AddParameterBlock(
      block, size, const_cast<ceres::Manifold*>(original.GetManifold(block)));
  if (original.IsParameterBlockConstant(block)) {
    problem_.SetParameterBlockConstant(block);
  }
  for (int i = 0; i < size; ++i) {
    if (const double lower = original.GetParameterLowerBound(block, i);
        lower > -kNoBound) {
      problem_.SetParameterLowerBound(block, i, lower);
    }
    if (const double upper = original.GetParameterUpperBound(block, i);
        upper < kNoBound) {
      problem_.SetParameterUpperBound(block, i, upper);
    }
  }
}

void MendedProblem::Solve(ceres::Solver::Options options,
                          ceres::Solver::Summary* summary) {
  // Ceres changes the orderings that it is given.
  for (auto* const ordering :
       {&options.linear_solver_ordering, &options.inner_iteration_ordering}) {
    if (*ordering) {
      *ordering = std::make_shared<ceres::ParameterBlockOrdering>(**ordering);
    }
  }
  if (auto& subset = options.residual_blocks_for_subset_preconditioner;
      !subset.empty()) {
    const auto given = std::exchange(subset, {});
    std::vector<ceres::ResidualBlockId> ids;
    problem_.GetResidualBlocks(&ids);
    for (size_t i = 0; i < ids.size(); ++i) {
      if (given.count(original_ids_[i]) > 0) {
        subset.insert(ids[i]);
      }
    }
  }
  options.num_threads = callback_ != nullptr ? 1 : options.num_threads;
  UnswappedSolver().Solve(options, &problem_, summary);
}

}  // namespace ozd::internal
