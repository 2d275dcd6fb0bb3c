#include "tests/benchmarks/agreement/trial.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "ceres/crs_matrix.h"
#include "ceres/dynamic_autodiff_cost_function.h"
#include "ozd/solve.h"
#include "tests/support/ceres_versions.h"

namespace ozd::benchmark {
namespace {

// With the Jacobian's columns scaled to length 1, an eigenvalue of J'J below
// this is a gauge. Rounding leaves about 1e-15, and weak directions 1e-8.
constexpr double kGaugeEigenvalue = 1e-12;

// A parameter is part of a gauge if this much of its square lies in one.
constexpr double kGaugeShare = 1e-8;

enum class Solver { CERES, OZD };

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

// An instance as a ceres::Problem with parameters of its own.
class Program {
 public:
  Program(const Instance& instance, const Vector& start)
      : instance_(instance), problem_(Borrowing()) {
    outcome_.x = outcome_.lowest = outcome_.highest = start;
    for (const Block& block : instance.blocks()) {
      AddBlock(block);
    }
    for (const Term& term : instance.terms()) {
      AddTerm(term);
    }
  }

  Outcome SolveAsWritten(Solver solver) {
    return instance_.structure() == Structure::GRADIENT_PROBLEM
               ? SolveTotalCost(solver)
               : Solve(solver, instance_.options());
  }

  // Ceres crawls along an active bound, so each solve is followed by one that
  // holds the parameters that have reached theirs.
  Outcome Refine() {
    ceres::Solver::Options options;
    options.logging_type = ceres::SILENT;
    options.max_num_iterations = 200;
    options.function_tolerance = 1e-11;
    options.gradient_tolerance = options.parameter_tolerance = 0.0;
    options.max_trust_region_radius = 1e10;  // Or rounding moves the gauges.
    Solve(Solver::CERES, options);
    for (const Block& block : instance_.blocks()) {
      const double value = *ValuesOf(block);
      if (value == block.unit * block.lower_bound ||
          value == block.unit * block.upper_bound) {
        problem_.SetParameterBlockConstant(ValuesOf(block));
        Solve(Solver::CERES, options);
      }
    }
    return outcome_;
  }

  // Its columns are the tangent coordinates of all blocks, in order.
  ceres::CRSMatrix Jacobian() {
    ceres::CRSMatrix jacobian;
    problem_.Evaluate({}, nullptr, nullptr, nullptr, &jacobian);
    return jacobian;
  }

 private:
  static ceres::Problem::Options Borrowing() {
    ceres::Problem::Options options;
    options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    return options;
  }

  double* ValuesOf(const Block& block) { return &outcome_.x[block.offset]; }

  void AddBlock(const Block& block) {
    double* const values = ValuesOf(block);
    problem_.AddParameterBlock(values, static_cast<int>(block.size()),
                               block.manifold.get());
    if (block.is_constant) {
      problem_.SetParameterBlockConstant(values);
    }
    if (block.lower_bound > -kInfinity) {
      problem_.SetParameterLowerBound(values, 0,
                                      block.unit * block.lower_bound);
    }
    if (block.upper_bound < kInfinity) {
      problem_.SetParameterUpperBound(values, 0,
                                      block.unit * block.upper_bound);
    }
  }

  void AddTerm(const Term& term) {
    auto* const cost =
        new ceres::DynamicAutoDiffCostFunction<TermFunctor, kJetSize>(
            new TermFunctor(&instance_, &term, &outcome_));
    std::vector<double*> blocks;
    for (const int number : term.blocks) {
      const Block& block = instance_.blocks()[number];
      cost->AddParameterBlock(static_cast<int>(block.size()));
      blocks.push_back(ValuesOf(block));
    }
    cost->SetNumResiduals(static_cast<int>(term.observed.size()));
    problem_.AddResidualBlock(cost, term.loss.get(), blocks);
  }

  Outcome Solve(Solver solver, const ceres::Solver::Options& options) {
    ceres::Solver::Summary summary;
    if (solver == Solver::CERES) {
      ceres::Solve(options, &problem_, &summary);
    } else {
      ozd::Solve(options, &problem_, &summary);
    }
    return Finish(summary.termination_type, summary.iterations);
  }

  Outcome SolveTotalCost(Solver solver) {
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
    if (solver == Solver::CERES) {
      ceres::Solve(options, problem, x.data(), &summary);
    } else {
      ozd::Solve(options, problem, x.data(), &summary);
    }
    std::copy(x.begin(), x.end(), outcome_.x.begin());
    return Finish(summary.termination_type, summary.iterations);
  }

  Outcome Finish(ceres::TerminationType verdict,
                 const std::vector<ceres::IterationSummary>& iterations) {
    outcome_.verdict = verdict;
    outcome_.num_iterations =
        iterations.empty() ? 0 : iterations.back().iteration;
    if (!problem_.Evaluate({}, &outcome_.cost, nullptr, nullptr, nullptr)) {
      outcome_.cost = kInfinity;
    }
    return outcome_;
  }

  const Instance& instance_;
  Outcome outcome_;
  ceres::Problem problem_;
};

Matrix NormalMatrix(const ceres::CRSMatrix& jacobian) {
  Matrix normal = Matrix::Zero(jacobian.num_cols, jacobian.num_cols);
  for (int row = 0; row < jacobian.num_rows; ++row) {
    for (int a = jacobian.rows[row]; a < jacobian.rows[row + 1]; ++a) {
      for (int b = jacobian.rows[row]; b < jacobian.rows[row + 1]; ++b) {
        normal(jacobian.cols[a], jacobian.cols[b]) +=
            jacobian.values[a] * jacobian.values[b];
      }
    }
  }
  return normal;
}

// How a block's parameters change with its tangent coordinates.
Matrix TangentBasis(const Block& block, const Vector& x) {
  if (block.manifold == nullptr) {
    return Matrix::Identity(block.size(), block.size());
  }
  Matrix transposed(block.manifold->TangentSize(), block.size());
  block.manifold->PlusJacobian(&x[block.offset], transposed.data());
  return transposed.transpose();
}

std::vector<Sensitivity> Sensitivities(const Instance& instance,
                                       const Outcome& minimum) {
  const ceres::CRSMatrix jacobian = Program(instance, minimum.x).Jacobian();
  const Matrix normal = NormalMatrix(jacobian);
  const Vector scales = normal.diagonal().unaryExpr(
      [](double square) { return square > 0.0 ? 1 / std::sqrt(square) : 0.0; });
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(
      scales.asDiagonal() * normal * scales.asDiagonal());
  const Index rank = (eigen.eigenvalues().array() > kGaugeEigenvalue).count();
  const double variance =
      2.0 * minimum.cost / static_cast<double>(jacobian.num_rows - rank);
  const Vector variances = variance / eigen.eigenvalues().tail(rank).array();

  std::vector<Sensitivity> sensitivities(minimum.x.size());
  Index column = 0;
  for (const Block& block : instance.blocks()) {
    const Matrix basis = TangentBasis(block, minimum.x);
    const Index size = basis.cols();
    for (Index i = 0; i < block.size(); ++i) {
      if (block.is_constant || basis.row(i).isZero(0.0)) {
        continue;
      }
      // The parameter's squared change along each eigenvector.
      Vector squares = Vector::Zero(normal.cols());
      for (Index k = 0; k < size; ++k) {
        squares += basis(i, k) * scales[column + k] *
                   eigen.eigenvectors().row(column + k).transpose();
      }
      squares = squares.cwiseAbs2();
      const double total = squares.sum();
      const double in_gauges = squares.head(squares.size() - rank).sum();
      sensitivities[block.offset + i] = {
          total == 0.0                      ? Sensitivity::IDLE
          : in_gauges > kGaugeShare * total ? Sensitivity::GAUGE
                                            : Sensitivity::OBSERVED,
          std::sqrt(squares.tail(rank).dot(variances))};
    }
    column += size;
  }
  return sensitivities;
}

}  // namespace

Trial RunTrial(const Instance& instance) {
  const Vector start = instance.Start();
  Trial trial;
  trial.ceres = Program(instance, start).SolveAsWritten(Solver::CERES);
  trial.ozd = Program(instance, start).SolveAsWritten(Solver::OZD);
  trial.minimum = Program(instance, trial.ceres.x).Refine();
  trial.sensitivities = Sensitivities(instance, trial.minimum);
  return trial;
}

}  // namespace ozd::benchmark
