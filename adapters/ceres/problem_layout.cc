#include "adapters/ceres/problem_layout.h"

#include <algorithm>
#include <limits>
#include <unordered_map>

#include "adapters/ceres/problem_internals.h"
#include "ozd/constraints.h"
#include "ozd/norms.h"
#include "ozd_plugin/core/dynamic_type.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// Ceres reads "no bound" back as the largest double.
double BoundOrInfinity(double bound) {
  return std::abs(bound) >= std::numeric_limits<double>::max()
             ? std::copysign(kInfinity, bound)
             : bound;
}

void ReadBounds(const ceres::Problem& problem, const double* block, int size,
                Vector* lower, Vector* upper) {
  lower->resize(size);
  upper->resize(size);
  for (int i = 0; i < size; ++i) {
    (*lower)[i] = BoundOrInfinity(problem.GetParameterLowerBound(block, i));
    (*upper)[i] = BoundOrInfinity(problem.GetParameterUpperBound(block, i));
  }
}

std::optional<Relation> RelationOf(const ceres::CostFunction& cost) {
  return IsA<InequalityConstraint>(cost) ? std::optional(Relation::AT_MOST_ZERO)
         : IsA<EqualityConstraint>(cost) ? std::optional(Relation::ZERO)
                                         : std::nullopt;
}

std::optional<Norm> NormAround(const ceres::CostFunction& cost) {
  return IsA<L1Norm>(cost)    ? std::optional(Norm::L1)
         : IsA<L2Norm>(cost)  ? std::optional(Norm::L2)
         : IsA<MaxNorm>(cost) ? std::optional(Norm::MAX)
                              : std::nullopt;
}

// Where a user would look for a block, since its address means nothing to them.
std::string Describe(const ceres::Problem& problem, const double* block) {
  std::vector<ceres::ResidualBlockId> ids;
  problem.GetResidualBlocks(&ids);
  std::vector<double*> blocks;
  for (size_t i = 0; i < ids.size(); ++i) {
    problem.GetParameterBlocksForResidualBlock(ids[i], &blocks);
    const auto found = std::find(blocks.begin(), blocks.end(), block);
    if (found != blocks.end()) {
      return Concat("parameter block ", found - blocks.begin(),
                    " of residual block ", i);
    }
  }
  return "a parameter block that no residual block uses";
}

}  // namespace

Chart ChartOf(const ceres::Manifold* manifold) {
  if (manifold == nullptr ||
      IsA<ceres::EuclideanManifold<ceres::DYNAMIC>>(*manifold)) {
    return {};
  }
  return {manifold->TangentSize(),
          [manifold](const double* x, const double* delta, double* result) {
            return manifold->Plus(x, delta, result);
          }};
}

ProblemLayout::ProblemLayout(const ceres::Problem& problem,
                             const ceres::Manifold* gradient_manifold)
    : callback(OptionsOf(problem).evaluation_callback),
      is_gradient_problem(gradient_manifold != nullptr) {
  problem.GetResidualBlocks(&ids);
  terms.reserve(ids.size());
  term_indices.reserve(ids.size());
  std::unordered_map<const double*, int> block_of;
  block_of.reserve(problem.NumParameterBlocks());
  user_blocks.reserve(problem.NumParameterBlocks());
  manifolds.reserve(problem.NumParameterBlocks());
  arguments.reserve(2 * ids.size());
  std::vector<double*> pointers;
  std::vector<int> blocks;
  Vector lower;
  Vector upper;
  const auto add = [&](size_t index, const ceres::CostFunction* cost,
                       std::optional<Relation> relation) {
    problem.GetParameterBlocksForResidualBlock(ids[index], &pointers);
    const std::optional<Norm> norm =
        relation ? std::nullopt : NormAround(*cost);
    const Term term{
        norm ? &static_cast<const NormCostFunction*>(cost)->wrapped() : cost,
        problem.GetLossFunctionForResidualBlock(ids[index]),
        static_cast<int>(arguments.size()),
        static_cast<int>(pointers.size()),
        cost->num_residuals(),
        sparsity.num_values(),
        norm};
    max_num_arguments = std::max(max_num_arguments, term.num_arguments);
    blocks.clear();
    for (double* const values : pointers) {
      const auto [entry, is_new] =
          block_of.try_emplace(values, static_cast<int>(user_blocks.size()));
      if (is_new && problem.IsParameterBlockConstant(values)) {
        entry->second = ~static_cast<int>(constants.size());
        constants.push_back(values);
      } else if (is_new) {
        user_blocks.push_back(values);
        manifolds.push_back(is_gradient_problem ? gradient_manifold
                                                : problem.GetManifold(values));
        const int size = problem.ParameterBlockSize(values);
        ReadBounds(problem, values, size, &lower, &upper);
        domain.AddBlock(Vector::Map(values, size), lower, upper,
                        ChartOf(manifolds.back()));
      }
      if (entry->second < 0) {
        arguments.push_back(entry->second);
      } else {
        arguments.push_back(domain.blocks()[entry->second].offset);
        blocks.push_back(entry->second);
      }
    }
    // A constraint counts even if nothing can mend it.
    const bool is_fixed = blocks.empty() && !relation;
    (is_fixed ? fixed_terms : terms).push_back(term);
    (is_fixed ? fixed_term_indices : term_indices)
        .push_back(static_cast<int>(index));
    if (!is_fixed) {
      sparsity.AddTerm(domain, term.num_residuals, blocks);
    }
    if (!is_fixed && norm) {
      norms.push_back({static_cast<int>(terms.size()) - 1, *norm,
                       term.first_residual, term.num_residuals});
    }
    if (relation) {
      constraints.insert(constraints.end(), term.num_residuals, *relation);
    }
  };
  std::vector<size_t> constraint_indices;
  for (size_t index = 0; index < ids.size(); ++index) {
    const ceres::CostFunction* const cost =
        problem.GetCostFunctionForResidualBlock(ids[index]);
    if (RelationOf(*cost)) {
      constraint_indices.push_back(index);
    } else {
      add(index, cost, std::nullopt);
    }
  }
  num_cost_terms = terms.size();
  for (const size_t index : constraint_indices) {
    const ceres::CostFunction& wrapper =
        *problem.GetCostFunctionForResidualBlock(ids[index]);
    add(index, &static_cast<const Constraint&>(wrapper).wrapped(),
        RelationOf(wrapper));
  }

  sparsity.Finish(domain);
  start = ReadFromUser();
}

int ProblemLayout::ArgumentOf(const Sparsity::Cell& cell) const {
  const int* const first = &arguments[terms[cell.term].first_argument];
  return static_cast<int>(std::find(first,
                                    first + terms[cell.term].num_arguments,
                                    domain.blocks()[cell.block].offset) -
                          first);
}

Vector ProblemLayout::ReadFromUser() const {
  Vector x(domain.num_parameters());
  for (size_t b = 0; b < user_blocks.size(); ++b) {
    const Domain::Block& block = domain.blocks()[b];
    std::copy_n(user_blocks[b], block.size, x.data() + block.offset);
  }
  return x;
}

void ProblemLayout::WriteToUser(const double* x) const {
  for (size_t b = 0; b < user_blocks.size(); ++b) {
    const Domain::Block& block = domain.blocks()[b];
    std::copy_n(x + block.offset, block.size, user_blocks[b]);
  }
}

std::optional<std::string> CheckNoGrid(const ceres::Problem& problem,
                                       const Options& options) {
  for (const auto& [block, steps] : options.block_granularity) {
    if (steps.any() && problem.HasParameterBlock(block) &&
        !problem.IsParameterBlockConstant(block)) {
      return Violation(
          Concat("block_granularity of ", Describe(problem, block)),
          steps.maxCoeff(),
          "derivatives need probes off the grid, so set that block constant");
    }
  }
  return std::nullopt;
}

std::optional<std::string> CheckConstraints(const ProblemLayout& layout) {
  for (size_t t = layout.num_cost_terms; t < layout.terms.size(); ++t) {
    if (layout.terms[t].loss != nullptr) {
      return Violation(
          Concat("loss function of residual block ", layout.term_indices[t]),
          "not null", "a constraint takes none");
    }
  }
  return std::nullopt;
}

std::optional<std::string> CheckProblemAndOptions(const ceres::Problem* given,
                                                  const Options& options,
                                                  const StoppingRules& rules) {
  if (given == nullptr) {
    return Violation("problem", "null", "it must point to a problem");
  }
  if (auto error = CheckOptions(options)) {
    return error;
  }
  if (auto error = CheckRules(ApplyOptions(options, 0, rules))) {
    return error;
  }
  const ceres::Problem& problem = *given;
  std::vector<double*> blocks;
  problem.GetParameterBlocks(&blocks);
  Vector lower;
  Vector upper;
  for (const double* const block : blocks) {
    const int size = problem.ParameterBlockSize(block);
    ReadBounds(problem, block, size, &lower, &upper);
    for (int i = 0; i < size; ++i) {
      const auto entry = [&](const char* prefix) {
        return Concat(prefix, "entry ", i, " of ", Describe(problem, block));
      };
      if (!std::isfinite(block[i]) || block[i] == ceres::kImpossibleValue) {
        return Violation(entry(""), block[i], "the start must be finite");
      }
      if (!(lower[i] <= upper[i]) || lower[i] == kInfinity ||
          upper[i] == -kInfinity) {
        return Violation(entry("bounds on "),
                         Concat("[", lower[i], ", ", upper[i], "]"),
                         "the lower bound must not exceed the upper bound");
      }
      if ((block[i] < lower[i] || block[i] > upper[i]) &&
          problem.IsParameterBlockConstant(block)) {
        return Violation(
            entry(""), block[i],
            Concat("a constant block must lie within its bounds, [", lower[i],
                   ", ", upper[i], "]"));
      }
    }
  }
  return std::nullopt;
}

}  // namespace ozd::internal
