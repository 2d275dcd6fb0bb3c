#include "tests/benchmarks/agreement/program.h"

#include <algorithm>
#include <utility>

#include "ceres/dynamic_autodiff_cost_function.h"
#include "ozd/solve.h"
#include "tests/support/ceres_versions.h"

namespace ozd::benchmark {
namespace {

double ValueOf(double x) { return x; }
double ValueOf(const Jet& x) { return x.a; }

// Notes where a term is evaluated, and converts between the units.
class TermFunctor {
 public:
  TermFunctor(const Instance* instance, const Term* term, Outcome* outcome)
      : instance_(instance), term_(term), outcome_(outcome) {}

  template <typename T>
  bool operator()(T const* const* x, T* residuals) const {
    static std::vector<T> values;
    static std::vector<const T*> blocks;
    values.resize(outcome_->x.size());
    blocks.clear();
    for (const int number : term_->blocks) {
      const Block& block = instance_->blocks()[number];
      const T* const given = x[blocks.size()];
      for (Index i = 0; i < block.size(); ++i) {
        const Index j = block.offset + i;
        outcome_->lowest[j] = std::min(outcome_->lowest[j], ValueOf(given[i]));
        outcome_->highest[j] =
            std::max(outcome_->highest[j], ValueOf(given[i]));
        values[j] = given[i] / block.unit;
      }
      blocks.push_back(&values[block.offset]);
    }
    term_->model(blocks.data(), residuals);
    for (Index i = 0; i < term_->observed.size(); ++i) {
      residuals[i] = term_->weight * (residuals[i] - term_->observed[i]);
    }
    return true;
  }

 private:
  const Instance* instance_;
  const Term* term_;
  Outcome* outcome_;
};

// The total cost of a problem whose parameters are `state`, with no manifold.
class TotalCost final : public ceres::FirstOrderFunction {
 public:
  TotalCost(ceres::Problem* problem, Vector* state)
      : problem_(problem), state_(state) {}

  bool Evaluate(const double* x, double* cost,
                double* gradient) const override {
    std::copy_n(x, state_->size(), state_->data());
    std::vector<double> slopes;
    const bool ok = problem_->Evaluate(
        {}, cost, nullptr, gradient != nullptr ? &slopes : nullptr, nullptr);
    std::copy(slopes.begin(), slopes.end(), gradient);
    return ok;
  }
  int NumParameters() const override { return problem_->NumParameters(); }

 private:
  ceres::Problem* problem_;
  Vector* state_;
};

ceres::Problem::Options Borrowing() {
  ceres::Problem::Options options;
  options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  return options;
}

}  // namespace

Program::Program(const Instance& instance, const Vector& start,
                 const Wrapper& wrap)
    : instance_(instance), problem_(Borrowing()) {
  outcome_.x = outcome_.lowest = outcome_.highest = start;
  for (const Block& block : instance.blocks()) {
    AddBlock(block);
  }
  for (const Term& term : instance.terms()) {
    std::vector<double*> blocks;
    blocks.reserve(term.blocks.size());
    for (const int number : term.blocks) {
      blocks.push_back(ValuesOf(instance.blocks()[number]));
    }
    Cost cost =
        wrap ? wrap(problem_.NumResidualBlocks(), CostOf(term)) : CostOf(term);
    problem_.AddResidualBlock(cost.release(), term.loss.get(), blocks);
  }
}

Outcome Program::SolveAsWritten(const std::optional<Options>& own) {
  return instance_.structure() == Structure::GRADIENT_PROBLEM
             ? SolveTotalCost(own)
             : Solve(own, instance_.options());
}

// Ceres crawls along an active bound, so each solve is followed by one that
// holds the parameters that have reached theirs.
Outcome Program::Refine() {
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = 200;
  options.function_tolerance = 1e-11;
  options.gradient_tolerance = options.parameter_tolerance = 0.0;
  options.max_trust_region_radius = 1e10;  // Or rounding moves the gauges.
  Solve(std::nullopt, options);
  for (const Block& block : instance_.blocks()) {
    const double value = *ValuesOf(block);
    if (value == block.unit * block.lower_bound ||
        value == block.unit * block.upper_bound) {
      problem_.SetParameterBlockConstant(ValuesOf(block));
      Solve(std::nullopt, options);
    }
  }
  return outcome_;
}

ceres::CRSMatrix Program::Jacobian() {
  ceres::CRSMatrix jacobian;
  problem_.Evaluate({}, nullptr, nullptr, nullptr, &jacobian);
  return jacobian;
}

void Program::AddBlock(const Block& block) {
  double* const values = ValuesOf(block);
  problem_.AddParameterBlock(values, static_cast<int>(block.size()),
                             block.manifold.get());
  if (block.is_constant) {
    problem_.SetParameterBlockConstant(values);
  }
  if (block.lower_bound > -kInfinity) {
    problem_.SetParameterLowerBound(values, 0, block.unit * block.lower_bound);
  }
  if (block.upper_bound < kInfinity) {
    problem_.SetParameterUpperBound(values, 0, block.unit * block.upper_bound);
  }
}

Program::Cost Program::CostOf(const Term& term) {
  auto cost = std::make_unique<
      ceres::DynamicAutoDiffCostFunction<TermFunctor, kJetSize>>(
      new TermFunctor(&instance_, &term, &outcome_));
  for (const int number : term.blocks) {
    cost->AddParameterBlock(
        static_cast<int>(instance_.blocks()[number].size()));
  }
  cost->SetNumResiduals(static_cast<int>(term.observed.size()));
  return cost;
}

Outcome Program::Solve(const std::optional<Options>& own,
                       const ceres::Solver::Options& options) {
  ceres::Solver::Summary summary;
  if (own) {
    ozd::Solve(options, &problem_, &summary, *own);
  } else {
    ceres::Solve(options, &problem_, &summary);
  }
  return Finish(summary.termination_type, summary.iterations);
}

Outcome Program::SolveTotalCost(const std::optional<Options>& own) {
  const ceres::Solver::Options& drawn = instance_.options();
  ceres::GradientProblemSolver::Options options;
  options.logging_type = drawn.logging_type;
  options.max_num_iterations = drawn.max_num_iterations;
  options.function_tolerance = drawn.function_tolerance;
  options.gradient_tolerance = drawn.gradient_tolerance;
  options.parameter_tolerance = drawn.parameter_tolerance;
  const ceres::GradientProblem problem(
      testing::Owned(new TotalCost(&problem_, &outcome_.x)));
  ceres::GradientProblemSolver::Summary summary;
  Vector x = outcome_.x;
  if (own) {
    // TotalCost checks for null, and its gradient may be made to fail.
    Options with_null = *own;
    with_null.gradient_argument = GradientArgument::NULL_POINTER;
    ozd::Solve(options, problem, x.data(), &summary, with_null);
  } else {
    ceres::Solve(options, problem, x.data(), &summary);
  }
  std::copy(x.begin(), x.end(), outcome_.x.begin());
  return Finish(summary.termination_type, summary.iterations);
}

Outcome Program::Finish(
    ceres::TerminationType verdict,
    const std::vector<ceres::IterationSummary>& iterations) {
  outcome_.verdict = verdict;
  outcome_.num_iterations =
      iterations.empty() ? 0 : iterations.back().iteration;
  if (!problem_.Evaluate({}, &outcome_.cost, nullptr, nullptr, nullptr)) {
    outcome_.cost = kInfinity;
  }
  return outcome_;
}

}  // namespace ozd::benchmark
