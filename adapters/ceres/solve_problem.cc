#include "adapters/ceres/solve_problem.h"

#include <algorithm>
#include <utility>

#include "adapters/ceres/last_pass.h"
#include "adapters/ceres/problem_layout.h"
#include "adapters/ceres/problem_objective.h"
#include "adapters/ceres/reporting.h"
#include "adapters/ceres/step_options.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/shape.h"

namespace ozd::internal {
namespace {

std::optional<std::string> CheckInput(
    const ceres::Solver::Options& ceres_options, const ceres::Problem* problem,
    const Options& options) {
  if (auto error = CheckCeresOptions(ceres_options)) {
    return error;
  }
  for (const auto& [option, size] :
       {std::pair{"lower_bounds.size()", options.lower_bounds.size()},
        {"upper_bounds.size()", options.upper_bounds.size()},
        {"scales.size()", options.scales.size()},
        {"granularity.size()", options.granularity.size()}}) {
    if (size > 0) {
      return Violation(
          option, size,
          "it must be 0 with a ceres::Problem, which holds its own "
          "bounds and has no order of parameters; see block_granularity");
    }
  }
  if (auto error =
          CheckProblemAndOptions(problem, options, RulesOf(ceres_options))) {
    return error;
  }
  for (const auto& [block, steps] : options.block_granularity) {
    if (!problem->HasParameterBlock(block)) {
      return Violation("block_granularity",
                       Concat("one for a block of ", steps.size(),
                              " that the problem does not have"),
                       "each key must be one of its parameter blocks");
    }
    if (const int size = problem->ParameterBlockSize(block);
        steps.size() != size) {
      return Violation(
          "the size of an entry of block_granularity", steps.size(),
          Concat("it must be that of its parameter block, ", size));
    }
  }
  return std::nullopt;
}

// The options with the blocks' granularity in the order of a point.
Options WithGranularity(Options options, const ProblemLayout& layout) {
  if (options.block_granularity.empty()) {
    return options;
  }
  options.granularity.setZero(layout.domain.num_parameters());
  for (size_t b = 0; b < layout.user_blocks.size(); ++b) {
    if (const auto steps =
            options.block_granularity.find(layout.user_blocks[b]);
        steps != options.block_granularity.end()) {
      options.granularity.segment(layout.domain.blocks()[b].offset,
                                  steps->second.size()) = steps->second;
    }
  }
  return options;
}

void DescribeSizes(const ceres::Problem& problem, const ProblemLayout& layout,
                   ceres::Solver::Summary* summary) {
  std::vector<double*> blocks;
  problem.GetParameterBlocks(&blocks);
  summary->num_parameter_blocks = problem.NumParameterBlocks();
  summary->num_parameters = problem.NumParameters();
  summary->num_effective_parameters = 0;
  for (const double* const block : blocks) {
    summary->num_effective_parameters +=
        problem.ParameterBlockTangentSize(block);
  }
  summary->num_residual_blocks = problem.NumResidualBlocks();
  summary->num_residuals = problem.NumResiduals();
  summary->num_parameter_blocks_reduced =
      static_cast<int>(layout.user_blocks.size());
  summary->num_parameters_reduced = layout.domain.num_parameters();
  summary->num_effective_parameters_reduced = layout.domain.dimension();
  summary->num_residual_blocks_reduced = static_cast<int>(layout.terms.size());
  summary->num_residuals_reduced = layout.sparsity.num_values();
  summary->is_constrained =
      layout.domain.is_bounded() || !layout.constraints.empty();
}

// As on a dense problem.
void DescribeAlgorithms(const ceres::Solver::Options& options,
                        ceres::Solver::Summary* summary) {
  summary->minimizer_type = options.minimizer_type;
  summary->trust_region_strategy_type = options.trust_region_strategy_type;
  summary->num_threads_given = options.num_threads;
  summary->linear_solver_type_given = options.linear_solver_type;
  summary->linear_solver_type_used = ceres::DENSE_NORMAL_CHOLESKY;
  summary->preconditioner_type_given = options.preconditioner_type;
  summary->inner_iterations_given = options.use_inner_iterations;
  summary->sparse_linear_algebra_library_type =
      options.sparse_linear_algebra_library_type;
  summary->max_lbfgs_rank = options.max_lbfgs_rank;
  summary->num_linear_solves = summary->num_jacobian_evaluations =
      summary->num_line_search_steps = summary->num_inner_iteration_steps = 0;
  summary->linear_solver_time_in_seconds =
      summary->jacobian_evaluation_time_in_seconds =
          summary->inner_iteration_time_in_seconds =
              summary->line_search_total_time_in_seconds = 0.0;
  summary->line_search_cost_evaluation_time_in_seconds =
      summary->line_search_gradient_evaluation_time_in_seconds =
          summary->preprocessor_time_in_seconds =
              summary->postprocessor_time_in_seconds = 0.0;
}

void DescribeRun(const Summary& run, ceres::Solver::Summary* summary) {
  CopyOutcome(run, summary);
  CountSteps(summary);
  summary->num_residual_evaluations = Saturated(run.num_evaluations);
  summary->residual_evaluation_time_in_seconds = run.evaluation_time_in_seconds;
  summary->minimizer_time_in_seconds =
      run.total_time_in_seconds -
      std::max(summary->preprocessor_time_in_seconds, 0.0);
}

// Runs the task, and leaves in the user's memory either its result or the
// start.
Summary RunAndWriteBack(Task task, const ProblemLayout& layout,
                        const TaskRunner& runner) {
  try {
    const Result result = RunWithLastPass(std::move(task), runner);
    layout.WriteToUser(result.summary.IsSolutionUsable() ? result.x.data()
                                                         : layout.start.data());
    return result.summary;
  } catch (...) {
    layout.WriteToUser(layout.start.data());
    throw;
  }
}

Summary SolveValidProblem(const ceres::Solver::Options& ceres_options,
                          const ceres::Problem& problem,
                          ceres::Solver::Summary* ceres_summary,
                          const Options& options, const TaskRunner& runner,
                          const Stopwatch& clock) {
  ProblemLayout layout(problem);
  if (const auto error = CheckConstraints(layout)) {
    return Failure(*error);
  }
  DescribeSizes(problem, layout, ceres_summary);
  DescribeAlgorithms(ceres_options, ceres_summary);
  const Parallelism parallelism =
      ChooseParallelism(ceres_options.num_threads, options, layout.callback);
  ceres_summary->num_threads_used =
      parallelism.num_points * parallelism.num_threads;

  ProblemObjective objective(&layout, parallelism);
  if (const auto error = objective.EvaluateFixedTerms()) {
    return Failure(
        "A residual block of constant parameters could not be evaluated. " +
        *error);
  }
  ceres_summary->fixed_cost = objective.fixed_cost();
  if (layout.terms.empty()) {
    Summary summary;
    summary.termination_type = TerminationType::CONVERGENCE;
    summary.message =
        "O-ZD: Function tolerance reached. No non-constant parameter blocks "
        "found.";
    summary.initial_cost = summary.final_cost = objective.fixed_cost();
    return summary;
  }

  const Options on_grid = WithGranularity(options, layout);
  Task task;
  task.options = &on_grid;
  task.objective = &objective;
  task.domain = layout.domain;
  task.start = layout.start;
  task.rules = ApplyOptions(options, layout.domain.num_parameters(),
                            RulesOf(ceres_options));
  // An EvaluationCallback has been called for the fixed terms.
  const bool has_spent_one = layout.callback != nullptr &&
                             !layout.fixed_terms.empty() &&
                             task.rules.evaluations.value > 1;
  if (has_spent_one && task.rules.evaluations.value < kUnlimited) {
    task.rules.evaluations = task.rules.evaluations.After(1);
  }
  task.clock = clock;
  task.num_concurrent_evaluations = parallelism.num_points;
  task.listener = IterationForwarder(
      ceres_options,
      [&layout](const Vector& x) { layout.WriteToUser(x.data()); },
      &ceres_summary->iterations);
  const bool is_sparse =
      options.method == Method::AUTOMATIC && IsSparse(layout.domain, objective);
  if (is_sparse) {
    if (const auto error = CheckOrdering(ceres_options, layout)) {
      return Failure(*error);
    }
    task.linear_solver = LinearSolverOf(ceres_options, layout);
  }
  task.trust_region = TrustRegionOf(ceres_options);
  LinearSolverRecord record;
  task.linear_solver_record = &record;
  ceres_summary->preprocessor_time_in_seconds = clock.Seconds();

  Summary summary = RunAndWriteBack(std::move(task), layout, runner);
  if (has_spent_one) {
    ++summary.num_evaluations;
    ++summary.evaluations_by_phase["fixed terms"];
  }
  ceres_summary->num_linear_solves = Saturated(record.num_solves);
  ceres_summary->linear_solver_time_in_seconds = record.seconds;
  if (is_sparse) {
    DescribeLinearSolver(ceres_options, layout, record, ceres_summary);
  }
  if (parallelism.num_points < options.num_concurrent_evaluations) {
    summary.warnings.push_back(Concat(
        "num_concurrent_evaluations = ", options.num_concurrent_evaluations,
        " was not used: an EvaluationCallback allows one point at a time."));
  }
  return summary;
}

}  // namespace

Summary SolveProblem(const ceres::Solver::Options& ceres_options,
                     ceres::Problem* problem,
                     ceres::Solver::Summary* ceres_summary,
                     const Options& options, const TaskRunner& runner) {
  const Stopwatch clock;
  ceres::Solver::Summary unwanted;
  ceres_summary = ceres_summary != nullptr ? ceres_summary : &unwanted;
  *ceres_summary = {};
  const auto error = CheckInput(ceres_options, problem, options);
  Summary summary =
      error ? Failure(*error)
            : SolveValidProblem(ceres_options, *problem, ceres_summary, options,
                                runner, clock);
  summary.total_time_in_seconds = clock.Seconds();
  DescribeRun(summary, ceres_summary);
  return summary;
}

}  // namespace ozd::internal
