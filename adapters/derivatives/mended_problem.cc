#include "adapters/derivatives/mended_problem.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>

#include "adapters/ceres/problem_internals.h"
#include "adapters/ceres/unswapped.h"

namespace ozd::internal {
namespace {

// A term's values, with the surrogate for its Jacobian. Under an
// EvaluationCallback each probe passes through the user's memory, and so it
// must be the only term at work.
class Replacement final : public ceres::CostFunction {
 public:
  // The callback, which may be null, is guarded, as are the manifolds in
  // `problem`.
  Replacement(const ceres::Problem& problem, const ProblemLayout& layout,
              const BadTerm& bad, const GuardedCost* cost, std::uint64_t seed,
              ceres::EvaluationCallback* callback,
              std::atomic<std::int64_t>* num_probes)
      : cost_(cost),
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
      surrogate_.manifolds[argument] =
          block.chart.plus ? problem.GetManifold(layout.user_blocks[cell.block])
                           : nullptr;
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
          Prepare(x, false);
          return num_calls++ == 0 ? cost_->Evaluate(x, values, nullptr)
                                  : cost_->Probe(x, values);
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

  const GuardedCost* cost_;
  TermSurrogate surrogate_;
  ceres::EvaluationCallback* callback_;
  std::atomic<std::int64_t>* num_probes_;
  std::vector<std::pair<int, double*>> user_blocks_;  // By argument.
};

ceres::Problem::Options Borrowing(const ceres::Problem& original,
                                  ceres::EvaluationCallback* callback) {
  ceres::Problem::Options options;
  options.cost_function_ownership = options.loss_function_ownership =
      options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  options.disable_all_safety_checks = true;  // The original has passed them.
  options.context = OptionsOf(original).context;
  options.evaluation_callback = callback;
  return options;
}

}  // namespace

MendedProblem::MendedProblem(const ceres::Problem& original,
                             const ProblemLayout& layout, const Ledger& ledger,
                             std::uint64_t seed, Gate* gate)
    : layout_(layout),
      gate_(gate),
      callback_(layout.callback, gate),
      problem_(Borrowing(original,
                         layout.callback != nullptr ? &callback_ : nullptr)) {
  AddBlocks(original);
  std::vector<const BadTerm*> bad(layout.terms.size(), nullptr);
  for (const BadTerm& one : ledger.replaced()) {
    bad[one.term] = &one;
  }
  std::vector<double*> blocks;
  size_t next =
      0;  // With no constraints, the terms are in the problem's order.
  for (size_t i = 0; i < layout.ids.size(); ++i) {
    const bool is_fixed = next == layout.terms.size() ||
                          layout.term_indices[next] != static_cast<int>(i);
    const int t = is_fixed ? Gate::kFixedTerm : static_cast<int>(next++);
    const ProblemLayout::Term& term =
        is_fixed ? layout.fixed_terms[i - next] : layout.terms[t];
    ceres::CostFunction* cost =
        &costs_.emplace_back(term.cost, t, &callback_, gate);
    if (!is_fixed && bad[t] != nullptr) {
      cost = surrogates_
                 .emplace_back(std::make_unique<Replacement>(
                     problem_, layout, *bad[t], &costs_.back(), seed,
                     OptionsOf(problem_).evaluation_callback, &num_probes_))
                 .get();
    }
    original.GetParameterBlocksForResidualBlock(layout.ids[i], &blocks);
    problem_.AddResidualBlock(cost, Guard(term.loss, ledger), blocks);
  }
}

// In the original's order or, if that cannot be read, in one that does not
// depend on the heap.
void MendedProblem::AddBlocks(const ceres::Problem& original) {
  std::vector<std::tuple<int, int, double*>> places;
  places.reserve(layout_.user_blocks.size());
  for (size_t b = 0; b < layout_.user_blocks.size(); ++b) {
    double* const block = layout_.user_blocks[b];
    const auto cells = layout_.sparsity.CellsOf(static_cast<int>(b));
    std::optional<int> place;
    if (cells.size() > 0) {
      const Sparsity::Cell& cell = layout_.sparsity.cells()[*cells.begin()];
      place = PlaceOfArgument(original,
                              layout_.ids[layout_.term_indices[cell.term]],
                              layout_.ArgumentOf(cell), block);
    }
    places.emplace_back(place.value_or(-1), static_cast<int>(b), block);
  }
  std::sort(places.begin(), places.end());
  for (const auto& [place, b, block] : places) {
    AddBlock(original, block, b);
  }
  // Ceres leaves out the rest before it solves.
  if (problem_.NumParameterBlocks() < original.NumParameterBlocks()) {
    std::vector<double*> blocks;
    original.GetParameterBlocks(&blocks);
    for (double* const block : blocks) {
      if (!problem_.HasParameterBlock(block)) {
        AddBlock(original, block, -1);
      }
    }
  }
}

// `variable` is the block's index in the layout, or -1.
void MendedProblem::AddBlock(const ceres::Problem& original, double* block,
                             int variable) {
  constexpr double kNoBound = std::numeric_limits<double>::max();
  const bool is_known = variable >= 0;
  const int size = is_known ? layout_.domain.blocks()[variable].size
                            : original.ParameterBlockSize(block);
  const ceres::Manifold* const manifold =
      is_known ? layout_.manifolds[variable] : original.GetManifold(block);
  if (manifold == nullptr) {
    problem_.AddParameterBlock(block, size);
  } else {
    if (manifolds_.empty() || manifolds_.back().wrapped() != manifold) {
      manifolds_.emplace_back(manifold, gate_);
    }
    problem_.AddParameterBlock(block, size, &manifolds_.back());
  }
  if (!is_known && original.IsParameterBlockConstant(block)) {
    problem_.SetParameterBlockConstant(block);
  }
  for (int i = 0; (!is_known || layout_.domain.is_bounded()) && i < size; ++i) {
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

ceres::LossFunction* MendedProblem::Guard(const ceres::LossFunction* loss,
                                          const Ledger& ledger) {
  if (loss == nullptr) {
    return nullptr;
  }
  if (losses_.empty() || losses_.back().wrapped() != loss) {
    losses_.emplace_back(loss,
                         ledger.Replaces(*loss) ? GuardedLoss::Slopes::MEASURED
                                                : GuardedLoss::Slopes::GIVEN,
                         gate_);
  }
  return &losses_.back();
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
      if (given.count(layout_.ids[i]) > 0) {
        subset.insert(ids[i]);
      }
    }
  }
  if (layout_.callback != nullptr && !surrogates_.empty()) {
    options.num_threads = 1;
  }
  gate_->Open();
  UnswappedSolver().Solve(options, &problem_, summary);
}

}  // namespace ozd::internal
