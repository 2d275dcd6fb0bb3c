#include "ozd/covariance.h"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "adapters/ceres/last_pass.h"
#include "adapters/ceres/linear_covariance.h"
#include "adapters/ceres/problem_objective.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/task.h"

namespace ozd {
namespace internal {
namespace {

using Pairs = std::vector<std::pair<const double*, const double*>>;
using internal::RowMajorMatrix;

enum class Space { AMBIENT, TANGENT };

// From a block's coordinates to its parameters or its tangent space.
Matrix Lift(const Domain& domain, const Domain::Block& block, const Vector& x,
            Space space) {
  const int tangent_size =
      block.chart.plus ? block.chart.tangent_size : block.size;
  Matrix lift =
      Matrix::Zero(space == Space::AMBIENT ? block.size : tangent_size,
                   block.num_coordinates);
  for (int k = 0; k < block.num_coordinates; ++k) {
    const int j = block.first_coordinate + k;
    if (space == Space::TANGENT) {
      lift(domain.tangent_index(j), k) = 1.0;
    } else if (domain.parameter_of(j) != Domain::kCurved) {
      lift(domain.parameter_of(j) - block.offset, k) = 1.0;
    } else {
      lift.col(k) = block.chart.Slope(x.segment(block.offset, block.size),
                                      domain.tangent_index(j));
    }
  }
  return lift;
}

std::optional<std::string> CheckInput(const Covariance::Options& options,
                                      const Options& own, const Pairs& pairs,
                                      const ceres::Problem* problem) {
  if (auto error = CheckProblemAndOptions(problem, own, {})) {
    return error;
  }
  if (auto error = CheckNoGrid(*problem, own)) {
    return error;
  }
  if (options.num_threads < 1) {
    return Violation("num_threads", options.num_threads,
                     "it must be at least 1");
  }
  for (const auto& [first, second] : pairs) {
    if (!problem->HasParameterBlock(first) ||
        !problem->HasParameterBlock(second)) {
      return "A requested parameter block is not in the problem.";
    }
  }
  return std::nullopt;
}

// Evaluates the start, takes no step, and goes on to the request.
std::optional<std::string> ComputeAtStart(
    const ProblemLayout& layout, const Options& own,
    const LinearCovariance::Request& request, LinearCovariance* covariance) {
  const Parallelism parallelism =
      ChooseParallelism(request.options.num_threads, own, layout.callback);
  ProblemObjective objective(&layout, parallelism);
  Options options;
  options.stop_requested = own.stop_requested;
  options.journal = own.journal;
  options.journal_label = own.journal_label;
  options.max_distance_from_start = own.max_distance_from_start;
  options.max_memory_in_megabytes = own.max_memory_in_megabytes;
  Task task;
  task.options = &options;
  task.objective = &objective;
  task.domain = layout.domain;
  task.start = layout.start;
  task.num_concurrent_evaluations = parallelism.num_points;
  task.rules = ApplyOptions(own, layout.domain.num_parameters(), {});
  task.rules.iterations.value = 0;
  std::optional<std::string> error;
  task.sequel.work = [&](Evaluator* evaluator, const Sample& start) {
    try {
      error = covariance->Compute(evaluator, start, request);
    } catch (const Stop& stop) {
      error = stop.message;
    }
  };
  // With an EvaluationCallback, each point goes through the user's memory.
  try {
    const Summary summary = RunWithLastPass(task, RunTaskOnThreads).summary;
    layout.WriteToUser(layout.start.data());
    return summary.IsSolutionUsable() ? error : summary.message;
  } catch (...) {
    layout.WriteToUser(layout.start.data());
    throw;
  }
}

}  // namespace
}  // namespace internal

using internal::Matrix;
using internal::Space;

// The outcome of one Compute, by the user's own parameter blocks. It needs
// nothing more of the problem.
class Covariance::Blocks {
 public:
  std::optional<std::string> Compute(const Options& options,
                                     const ozd::Options& own,
                                     const internal::Pairs& pairs,
                                     const ceres::Problem& problem) {
    const internal::ProblemLayout layout(problem);
    if (auto error = CheckConstraints(layout)) {
      return error;
    }
    if (!layout.norms.empty()) {
      return internal::Concat(
          "Residual block ", layout.term_indices[layout.norms[0].term],
          " is an ozd::L1Norm, L2Norm or MaxNorm. A covariance comes from the "
          "curvature of a sum of squares, and a norm has none.");
    }
    internal::Vector within = layout.start;
    layout.domain.Clamp(within);
    if (within != layout.start) {
      return "A parameter lies outside its bounds, where no cost is evaluated.";
    }
    Enter(problem, layout, own.derivatives);
    for (const auto& [first, second] : pairs) {
      const int a = entries_.at(first).block;
      const int b = entries_.at(second).block;
      if (a != kConstant && b != kConstant) {
        computed_.insert(std::minmax(a, b));
      }
    }
    if (computed_.empty()) {
      return std::nullopt;
    }
    internal::LinearCovariance::Request request{
        options, {computed_.begin(), computed_.end()}, {}, own.seed};
    for (const internal::ProblemLayout::Term& term : layout.terms) {
      request.losses.push_back(term.loss);
    }
    for (const internal::ProblemLayout::Term& term : layout.fixed_terms) {
      request.num_fixed_residuals += term.num_residuals;
    }
    return internal::ComputeAtStart(layout, own, request, &covariance_);
  }

  // The rows are those of the first blocks, and the columns those of the
  // second.
  bool Write(const std::vector<const double*>& rows,
             const std::vector<const double*>& columns, Space space,
             double* output) const {
    const std::optional<Eigen::Index> height = SizeOf(rows, space);
    const std::optional<Eigen::Index> width = SizeOf(columns, space);
    if (!height || !width || output == nullptr) {
      return false;
    }
    Matrix whole = Matrix::Zero(*height, *width);
    Eigen::Index top = 0;
    for (const double* const row : rows) {
      const Entry& a = entries_.at(row);
      Eigen::Index left = 0;
      for (const double* const column : columns) {
        const Entry& b = entries_.at(column);
        if (a.block != kConstant && b.block != kConstant) {
          if (computed_.count(std::minmax(a.block, b.block)) == 0) {
            return false;
          }
          whole.block(top, left, a.lift(space).rows(), b.lift(space).rows()) =
              a.lift(space) * covariance_.Block({a.block, b.block}) *
              b.lift(space).transpose();
        }
        left += b.lift(space).rows();
      }
      top += a.lift(space).rows();
    }
    internal::RowMajorMatrix::Map(output, *height, *width) = whole;
    return true;
  }

 private:
  static constexpr int kConstant = -1;

  struct Entry {
    const Matrix& lift(Space space) const {
      return space == Space::AMBIENT ? ambient : tangent;
    }

    int block;  // Among the domain's.
    Matrix ambient;
    Matrix tangent;
  };

  void Enter(const ceres::Problem& problem,
             const internal::ProblemLayout& layout, Derivatives derivatives) {
    std::vector<double*> all;
    problem.GetParameterBlocks(&all);
    for (const double* const values : all) {
      entries_[values] = {kConstant,
                          Matrix(problem.ParameterBlockSize(values), 0),
                          Matrix(problem.ParameterBlockTangentSize(values), 0)};
    }
    for (size_t b = 0; b < layout.user_blocks.size(); ++b) {
      if (const internal::Domain::Block& block = layout.domain.blocks()[b];
          block.num_coordinates > 0) {
        Entry& entry = entries_[layout.user_blocks[b]] = {
            static_cast<int>(b),
            Lift(layout.domain, block, layout.start, Space::AMBIENT),
            Lift(layout.domain, block, layout.start, Space::TANGENT)};
        // Ceres lifts by this, even where it is not the derivative of Plus.
        if (Matrix transposed(entry.tangent.rows(), block.size);
            derivatives == Derivatives::CHECKED && block.chart.plus &&
            layout.manifolds[b]->PlusJacobian(layout.user_blocks[b],
                                              transposed.data())) {
          entry.ambient = transposed.transpose().lazyProduct(entry.tangent);
        }
      }
    }
  }

  std::optional<Eigen::Index> SizeOf(const std::vector<const double*>& blocks,
                                     Space space) const {
    Eigen::Index size = 0;
    for (const double* const block : blocks) {
      const auto entry = entries_.find(block);
      if (entry == entries_.end()) {
        return std::nullopt;
      }
      size += entry->second.lift(space).rows();
    }
    return size;
  }

  std::unordered_map<const double*, Entry> entries_;
  std::set<std::pair<int, int>> computed_;
  internal::LinearCovariance covariance_;
};

Covariance::Covariance(const Options& options, ozd::Options own)
    : options_(options), own_(std::move(own)) {}

Covariance::~Covariance() = default;

bool Covariance::Compute(const internal::Pairs& covariance_blocks,
                         ceres::Problem* problem) {
  blocks_.reset();
  auto blocks = std::make_unique<Blocks>();
  std::optional<std::string> error =
      internal::CheckInput(options_, own_, covariance_blocks, problem);
  if (!error) {
    error = blocks->Compute(options_, own_, covariance_blocks, *problem);
  }
  message_ = error.value_or("");
  blocks_ = error ? nullptr : std::move(blocks);
  return !error;
}

bool Covariance::Compute(const std::vector<const double*>& parameter_blocks,
                         ceres::Problem* problem) {
  internal::Pairs pairs;
  for (size_t i = 0; i < parameter_blocks.size(); ++i) {
    for (size_t j = i; j < parameter_blocks.size(); ++j) {
      pairs.emplace_back(parameter_blocks[i], parameter_blocks[j]);
    }
  }
  return Compute(pairs, problem);
}

bool Covariance::GetCovarianceBlock(const double* parameter_block1,
                                    const double* parameter_block2,
                                    double* covariance_block) const {
  return blocks_ && blocks_->Write({parameter_block1}, {parameter_block2},
                                   Space::AMBIENT, covariance_block);
}

bool Covariance::GetCovarianceBlockInTangentSpace(
    const double* parameter_block1, const double* parameter_block2,
    double* covariance_block) const {
  return blocks_ && blocks_->Write({parameter_block1}, {parameter_block2},
                                   Space::TANGENT, covariance_block);
}

bool Covariance::GetCovarianceMatrix(
    const std::vector<const double*>& parameter_blocks,
    double* covariance_matrix) const {
  return blocks_ && blocks_->Write(parameter_blocks, parameter_blocks,
                                   Space::AMBIENT, covariance_matrix);
}

bool Covariance::GetCovarianceMatrixInTangentSpace(
    const std::vector<const double*>& parameter_blocks,
    double* covariance_matrix) const {
  return blocks_ && blocks_->Write(parameter_blocks, parameter_blocks,
                                   Space::TANGENT, covariance_matrix);
}

}  // namespace ozd
