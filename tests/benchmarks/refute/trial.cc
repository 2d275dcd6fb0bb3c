#include "tests/benchmarks/refute/trial.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "ozd/constraints.h"
#include "ozd/minimize.h"
#include "ozd/solve.h"
#include "tests/support/lambda_cost.h"

namespace ozd::refute {
namespace {

constexpr double kReachedShare = 1e-6;
constexpr double kReachedViolation = 1e-6;
constexpr int kBatchSize = 8;

class Caller {
 public:
  Caller(const Program& program, Options options)
      : program_(program),
        options_(std::move(options)),
        random_(options_.seed + program.seed) {}

  Summary Solve(Vector* x) {
    if (!program_.is_scalar()) {
      return SolveProblem(x);
    }
    options_.lower_bounds = program_.lower;
    options_.upper_bounds = program_.upper;
    options_.granularity = program_.granularity;
    if (program_.interface == Interface::GRADIENT_PROBLEM) {
      return SolveGradientProblem(x);
    }
    if (program_.interface == Interface::BATCH) {
      options_.batch_size = kBatchSize;
    }
    if (!program_.constraints.empty()) {
      return MinimizeConstrained(
          [this](const Vector& at) { return ValuesAt(at); }, x, options_);
    }
    if (program_.interface == Interface::MINIMIZE) {
      return Minimize([this](const Vector& at) { return Cost(at); }, x,
                      options_);
    }
    return MinimizeBatch(
        [this](const Matrix& points) {
          Vector costs(points.cols());
          for (Index i = 0; i < costs.size(); ++i) {
            costs[i] = Cost(points.col(i));
          }
          return costs;
        },
        x, options_);
  }

  const std::vector<Vector>& points() const { return points_; }

 private:
  double Cost(const Vector& x) {
    points_.push_back(x);
    return program_.ShownCost(x, &random_);
  }

  ConstrainedValues ValuesAt(const Vector& x) {
    const Constraint& constraint = program_.constraints[0];
    ConstrainedValues values{Cost(x)};
    (constraint.is_equality ? values.equalities : values.inequalities) =
        Vector::Constant(1, constraint.value(x.data()));
    return values;
  }

  Summary SolveGradientProblem(Vector* x) {
    const Index size = x->size();
    const ceres::GradientProblem problem(new testing::LambdaFunction(
        static_cast<int>(size),
        [this, size](const double* at, double* cost, double* /*gradient*/) {
          *cost = Cost(Vector::Map(at, size));
          return true;
        }));
    ceres::GradientProblemSolver::Summary unused;
    return ozd::Solve(ceres::GradientProblemSolver::Options(), problem,
                      x->data(), &unused, options_);
  }

  void AddTerm(const Term& term, double* own, ceres::Problem* problem) {
    const auto size = static_cast<int>(program_.block_size());
    std::vector<double*> blocks = {own};
    if (term.sees_next) {
      blocks.push_back(own + size);
    }
    const bool counts =
        &term == program_.terms.data() && program_.num_blocks() == 1;
    const auto evaluate = [this, &term, size, counts](double const* const* at,
                                                      double* residual) {
      if (counts) {
        points_.emplace_back(Vector::Map(at[0], size));
      }
      *residual =
          term.residual(at[0], term.sees_next ? at[1] : nullptr, flawed_);
      return std::isfinite(*residual);
    };
    problem->AddResidualBlock(
        new testing::LambdaCost(1, std::vector(blocks.size(), size), evaluate),
        term.loss.get(), blocks);
  }

  Summary SolveProblem(Vector* x) {
    const auto size = static_cast<int>(program_.block_size());
    ceres::Problem::Options ownership;
    ownership.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    ceres::Problem problem(ownership);
    for (const Term& term : program_.terms) {
      AddTerm(term, x->data() + term.block * size, &problem);
    }
    for (const Constraint& constraint : program_.constraints) {
      auto* const value = new testing::LambdaCost(
          1, {size}, [&constraint](double const* const* at, double* residual) {
            *residual = constraint.value(at[0]);
            return true;
          });
      problem.AddResidualBlock(
          constraint.is_equality
              ? static_cast<ceres::CostFunction*>(new EqualityConstraint(value))
              : new InequalityConstraint(value),
          nullptr, x->data() + constraint.block * size);
    }
    for (int i = 0; i < x->size() && program_.lower.size() > 0; ++i) {
      const int j = i % size;
      problem.SetParameterLowerBound(&(*x)[i - j], j, program_.lower[j]);
      problem.SetParameterUpperBound(&(*x)[i - j], j, program_.upper[j]);
    }
    if (program_.granularity.size() > 0) {
      options_.block_granularity[x->data()] = program_.granularity;
    }
    ceres::Solver::Summary unused;
    return ozd::Solve(ceres::Solver::Options(), &problem, &unused, options_);
  }

  const Program& program_;
  Options options_;
  Random random_;
  const Output flawed_ = [this](double value) {
    return program_.flaws.Apply(value, &random_);
  };
  std::vector<Vector> points_;
};

}  // namespace

std::int64_t NumToReach(const Program& program,
                        const std::vector<Vector>& points, const Vector& start,
                        const Vector& result) {
  const double least = program.CleanCost(result);
  const double goal =
      least + kReachedShare * std::abs(program.CleanCost(start) - least);
  const auto first =
      std::find_if(points.begin(), points.end(), [&](const Vector& x) {
        return program.CleanCost(x) <= goal &&
               program.Violation(x) <= kReachedViolation;
      });
  return first == points.end() ? 0 : first - points.begin() + 1;
}

Trial RunTrial(const Program& program, const Vector& start, Options options) {
  Caller caller(program, std::move(options));
  Trial trial{start, {}};
  trial.summary = caller.Solve(&trial.x);
  trial.num_evaluations_to_reach =
      NumToReach(program, caller.points(), start, trial.x);
  return trial;
}

}  // namespace ozd::refute
