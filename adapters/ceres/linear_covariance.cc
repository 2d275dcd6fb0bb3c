#include "adapters/ceres/linear_covariance.h"

#include <algorithm>
#include <array>

#include "adapters/ceres/measured_loss.h"
#include "ceres/cost_function.h"
#include "ceres/version.h"
#include "ozd_plugin/core/dynamic_type.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/linear/rank.h"

namespace ozd::internal {
namespace {

// An equality is a residual this many times as stiff as the data. Stiffer is
// more exact, and nearer to what Ceres takes for rank deficiency.
constexpr double kEqualityStiffness = 1e3;

constexpr const char* kRankDeficient =
    "The Jacobian is rank deficient: some combination of the parameters has no "
    "effect on the residuals, or none that stands clear of their rounding and "
    "noise.";

// 1 for the residuals, the stiffness of each equality, and 0 for inequalities.
Vector ConstraintFactors(const Objective& objective,
                         const BlockJacobian& jacobian) {
  const Index m = objective.num_constraints();
  Vector factors = Vector::Ones(objective.num_values());
  if (m == 0) {
    return factors;
  }
  factors.tail(m).setZero();
  BlockJacobian data = jacobian;
  data.ScaleRows(factors);
  const Vector squares = data.SquaredColumnNorms();
  Vector relative = Vector::Zero(factors.size());
  Vector plain = relative;
  jacobian.ForEachColumn([&](int j, int first, int size, const double* column) {
    plain.segment(first, size) += Vector::Map(column, size).cwiseAbs2();
    relative.segment(first, size) +=
        (squares[j] > 0.0 ? 1.0 / squares[j] : 0.0) *
        Vector::Map(column, size).cwiseAbs2();
  });
  for (Index k = 0, i = objective.num_cost_values(); k < m; ++k, ++i) {
    if (objective.constraints()[k] == Relation::ZERO && plain[i] > 0.0) {
      factors[i] = kEqualityStiffness /
                   std::sqrt(relative[i] > 0.0 ? relative[i] : plain[i]);
    }
  }
  return factors;
}

// What Ceres does to the rows of a term with a loss, after Triggs and others.
void ApplyLoss(const ceres::LossFunction& loss, int t, const Vector& values,
               BlockJacobian* jacobian) {
  const Sparsity::Term& term = jacobian->sparsity().terms()[t];
  const auto residuals = values.segment(term.first_value, term.num_values);
  const double square = residuals.squaredNorm();
  const std::array<double, 3> rho = MeasureLoss(loss, square);
  const double share =
      square > 0.0 && rho[1] > 0.0 && rho[2] > 0.0
          ? (1.0 - std::sqrt(1.0 + 2.0 * square * rho[2] / rho[1])) / square
          : 0.0;
  for (const Sparsity::Cell& cell : jacobian->sparsity().CellsIn(t)) {
    auto columns =
        Matrix::Map(jacobian->entries(cell), term.num_values,
                    jacobian->domain().blocks()[cell.block].num_coordinates);
    for (auto column : columns.colwise()) {
      column -= share * residuals.dot(column) * residuals;
      column *= std::sqrt(std::max(rho[1], 0.0));
    }
  }
}

void ApplyLosses(const Objective& objective,
                 const std::vector<const ceres::LossFunction*>& losses,
                 const Vector& values, BlockJacobian* jacobian) {
  if (losses.empty()) {
    Vector slopes = Vector::Ones(values.size());
    objective.LossSlopes(values.data(), slopes.data());
    jacobian->ScaleRows(slopes.cwiseMax(0.0).cwiseSqrt());
  }
  for (size_t t = 0; t < losses.size(); ++t) {
    if (losses[t] != nullptr) {
      ApplyLoss(*losses[t], static_cast<int>(t), values, jacobian);
    }
  }
}

// It is in the units of the columns as the user has them.
bool HasPivotThreshold(
    [[maybe_unused]] const ceres::Covariance::Options& options) {
#if CERES_VERSION_MAJOR == 2 && CERES_VERSION_MINOR == 1
  return false;
#else
  return options.column_pivot_threshold >= 0.0;
#endif
}

}  // namespace

// Rows of a Jacobian, which must outlive every Evaluate. With no entries they
// are zeros. Another library must know its type, so it has linkage.
class LinearTerm final : public ceres::CostFunction {
 public:
  explicit LinearTerm(int num_rows) { set_num_residuals(num_rows); }

  void AddBlock(int width, const double* entries) {
    mutable_parameter_block_sizes()->push_back(width);
    entries_.push_back(entries);
  }

  bool Evaluate(double const* const* /*parameters*/, double* residuals,
                double** jacobians) const override {
    std::fill_n(residuals, num_residuals(), 0.0);
    for (size_t k = 0; jacobians != nullptr && k < entries_.size(); ++k) {
      const int width = parameter_block_sizes()[k];
      if (jacobians[k] != nullptr && entries_[k] == nullptr) {
        std::fill_n(jacobians[k], num_residuals() * width, 0.0);
      } else if (jacobians[k] != nullptr) {
        RowMajorMatrix::Map(jacobians[k], num_residuals(), width) =
            Matrix::Map(entries_[k], num_residuals(), width);
      }
    }
    return true;
  }

 private:
  std::vector<const double*> entries_;
};

bool IsLinearized(const ceres::Problem& problem) {
  std::vector<ceres::ResidualBlockId> ids;
  problem.GetResidualBlocks(&ids);
  return !ids.empty() &&
         IsA<LinearTerm>(*problem.GetCostFunctionForResidualBlock(ids[0]));
}

std::optional<std::string> LinearCovariance::Compute(Evaluator* evaluator,
                                                     const Sample& at,
                                                     Request request) {
  request.check_interruptions = [evaluator] {
    evaluator->CheckInterruptions();
  };
  const Domain& domain = evaluator->domain();
  const Objective& objective = evaluator->objective();
  const Sparsity dense = objective.sparsity() == nullptr
                             ? Sparsity::Dense(domain, objective.num_values())
                             : Sparsity();
  const Sparsity& sparsity =
      objective.sparsity() != nullptr ? *objective.sparsity() : dense;
  Random random(request.seed);
  return Compute(objective, at,
                 PreciseJacobian::Probe(evaluator, sparsity, at, &random),
                 request);
}

std::optional<std::string> LinearCovariance::Compute(const Objective& objective,
                                                     const Sample& at,
                                                     PreciseJacobian precise,
                                                     const Request& request) {
  const Domain& domain = precise.mean.domain();
  const ceres::Covariance::Options& options = request.options;

  Vector factors = ConstraintFactors(objective, precise.mean);
  precise.mean.ScaleRows(factors);
  factors.tail(objective.num_constraints()).setZero();
  precise.deviation.ScaleRows(factors);
  BlockJacobian& jacobian = precise.mean;
  if (options.apply_loss_function) {
    ApplyLosses(objective, request.losses, at.values, &jacobian);
    ApplyLosses(objective, request.losses, at.values, &precise.deviation);
  }
  // An inverse does not depend on the units, but a pseudo-inverse does.
  units_.setOnes(domain.dimension());
  if (options.algorithm_type != ceres::DENSE_SVD) {
    if (HasHiddenDirection(jacobian, precise.deviation,
                           request.check_interruptions)) {
      return kRankDeficient;
    }
    if (!HasPivotThreshold(options)) {
      units_ = jacobian.SquaredColumnNorms().cwiseSqrt().cwiseInverse();
      jacobian.ScaleColumns(units_);
    }
    return Invert(jacobian, request);
  }
  request.check_interruptions();
  const CleanJacobian clean =
      RemoveHiddenDirections(jacobian, precise.deviation);
  if (clean.num_hidden == 0) {
    return Invert(jacobian, request);
  }
  // Ceres has no singular value for the directions that too few rows leave.
  const Index num_unseen = std::max<Index>(
      domain.dimension() - objective.num_values() - request.num_fixed_residuals,
      0);
  if (clean.num_hidden == domain.dimension() ||
      (options.null_space_rank >= 0 &&
       clean.num_hidden - num_unseen > options.null_space_rank)) {
    return kRankDeficient;
  }
  const Sparsity dense = Sparsity::Dense(domain, objective.num_values());
  BlockJacobian whole(&domain, &dense);
  whole.SetFromDense(clean.entries);
  return Invert(whole, request);
}

std::optional<std::string> LinearCovariance::Invert(
    const BlockJacobian& jacobian, const Request& request) {
  const Domain& domain = jacobian.domain();
  const Sparsity& sparsity = jacobian.sparsity();
  blocks_ = domain.blocks();
  zeros_.setZero(domain.dimension());
  // Its checks and its table of owners would take as long as the inverse.
  ceres::Problem::Options unchecked;
  unchecked.disable_all_safety_checks = true;
  unchecked.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  problem_ = std::make_unique<ceres::Problem>(unchecked);
  const auto address = [this](int block) {
    return &zeros_[blocks_[block].first_coordinate];
  };
  int num_zero_rows = request.num_fixed_residuals;
  std::vector<double*> arguments;
  for (int t = 0; t < static_cast<int>(sparsity.terms().size()); ++t) {
    auto cost = std::make_unique<LinearTerm>(sparsity.terms()[t].num_values);
    arguments.clear();
    for (const Sparsity::Cell& cell : sparsity.CellsIn(t)) {
      cost->AddBlock(blocks_[cell.block].num_coordinates,
                     jacobian.entries(cell));
      arguments.push_back(address(cell.block));
    }
    if (arguments.empty()) {
      num_zero_rows += cost->num_residuals();
    } else {
      problem_->AddResidualBlock(terms_.emplace_back(std::move(cost)).get(),
                                 nullptr, arguments);
    }
  }
  if (const int block = request.pairs[0].first; num_zero_rows > 0) {
    auto cost = std::make_unique<LinearTerm>(num_zero_rows);
    cost->AddBlock(blocks_[block].num_coordinates, nullptr);
    problem_->AddResidualBlock(terms_.emplace_back(std::move(cost)).get(),
                               nullptr, address(block));
  }
  std::vector<std::pair<const double*, const double*>> pairs;
  pairs.reserve(request.pairs.size());
  for (const auto& [first, second] : request.pairs) {
    pairs.emplace_back(address(first), address(second));
  }
  request.check_interruptions();
  covariance_ = std::make_unique<ceres::Covariance>(request.options);
  if (!covariance_->Compute(pairs, problem_.get())) {
    return "ceres::Covariance refused the Jacobian, as rank deficient under "
           "its options.";
  }
  return std::nullopt;
}

Matrix LinearCovariance::Block(BlockPair pair) const {
  const Domain::Block& first = blocks_[pair.first];
  const Domain::Block& second = blocks_[pair.second];
  RowMajorMatrix block(first.num_coordinates, second.num_coordinates);
  covariance_->GetCovarianceBlock(&zeros_[first.first_coordinate],
                                  &zeros_[second.first_coordinate],
                                  block.data());
  return units_.segment(first.first_coordinate, block.rows()).asDiagonal() *
         block *
         units_.segment(second.first_coordinate, block.cols()).asDiagonal();
}

}  // namespace ozd::internal
