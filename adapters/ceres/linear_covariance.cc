#include "adapters/ceres/linear_covariance.h"

#include <algorithm>

#include "ceres/cost_function.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/linear/rank.h"
#include "ozd_plugin/survey/precise_jacobian.h"

namespace ozd::internal {
namespace {

// An equality is a residual this many times as stiff as the data. Stiffer is
// more exact, and nearer to what Ceres takes for rank deficiency.
constexpr double kEqualityStiffness = 1e3;

constexpr const char* kRankDeficient =
    "The Jacobian is rank deficient: some combination of the parameters has no "
    "effect on the residuals, or none that stands clear of their rounding and "
    "noise.";

// One term of a Jacobian, which must outlive every Evaluate.
class LinearTerm final : public ceres::CostFunction {
 public:
  LinearTerm(const BlockJacobian* jacobian, const Sparsity::Term& term,
             const Vector& values)
      : jacobian_(jacobian),
        term_(term),
        values_(values.segment(term.first_value, term.num_values)) {
    set_num_residuals(term.num_values);
    for (int k = 0; k < term.num_cells; ++k) {
      mutable_parameter_block_sizes()->push_back(
          jacobian->domain().blocks()[CellAt(k).block].num_coordinates);
    }
  }

  const Sparsity::Cell& CellAt(int k) const {
    return jacobian_->sparsity().cells()[term_.first_cell + k];
  }

  bool Evaluate(double const* const* /*parameters*/, double* residuals,
                double** jacobians) const override {
    Vector::Map(residuals, values_.size()) = values_;
    for (int k = 0; jacobians != nullptr && k < term_.num_cells; ++k) {
      if (const int width = parameter_block_sizes()[k];
          jacobians[k] != nullptr) {
        RowMajorMatrix::Map(jacobians[k], values_.size(), width) =
            Matrix::Map(jacobian_->entries(CellAt(k)), values_.size(), width);
      }
    }
    return true;
  }

 private:
  const BlockJacobian* jacobian_;
  Sparsity::Term term_;
  Vector values_;
};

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

}  // namespace

std::optional<std::string> LinearCovariance::Compute(Evaluator* evaluator,
                                                     const Sample& at,
                                                     Request request) {
  const Domain& domain = evaluator->domain();
  const Objective& objective = evaluator->objective();
  const auto dense = [&] {
    return Sparsity::Dense(domain, objective.num_values());
  };
  const Sparsity own = objective.sparsity() != nullptr ? Sparsity() : dense();
  const Sparsity& sparsity =
      objective.sparsity() != nullptr ? *objective.sparsity() : own;
  Random random(request.seed);
  PreciseJacobian precise =
      PreciseJacobian::Probe(evaluator, sparsity, at, &random);

  Vector factors = ConstraintFactors(objective, precise.mean);
  precise.mean.ScaleRows(factors);
  factors.tail(objective.num_constraints()).setZero();
  precise.deviation.ScaleRows(factors);
  BlockJacobian jacobian = precise.mean;
  if (request.options.apply_loss_function &&
      objective.kind() == Objective::Kind::ROBUST_SQUARES) {
    Vector slopes = Vector::Ones(at.values.size());
    objective.LossSlopes(at.values.data(), slopes.data());
    precise.mean.ScaleRows(slopes.cwiseMax(0.0).cwiseSqrt());
    precise.deviation.ScaleRows(slopes.cwiseMax(0.0).cwiseSqrt());
    jacobian = request.losses.empty() ? precise.mean : jacobian;
  }
  const ceres::Covariance::Options& options = request.options;
  if (options.algorithm_type != ceres::DENSE_SVD) {
    if (HasHiddenDirection(precise.mean, precise.deviation)) {
      return kRankDeficient;
    }
    units_ = precise.mean.SquaredColumnNorms().cwiseSqrt().cwiseInverse();
    jacobian.ScaleColumns(units_);
    return Invert(jacobian, at.values, request);
  }
  // An inverse does not depend on the units, but a pseudo-inverse does.
  units_.setOnes(domain.dimension());
  const CleanJacobian clean =
      RemoveHiddenDirections(precise.mean, precise.deviation);
  if (clean.num_hidden == 0) {
    return Invert(jacobian, at.values, request);
  }
  if (clean.num_hidden == domain.dimension() ||
      (options.null_space_rank >= 0 &&
       clean.num_hidden > options.null_space_rank)) {
    return kRankDeficient;
  }
  const Sparsity full = dense();
  BlockJacobian whole(&domain, &full);
  whole.SetFromDense(clean.entries);
  request.losses.clear();  // Their slopes are in it.
  return Invert(whole, at.values, request);
}

std::optional<std::string> LinearCovariance::Invert(
    const BlockJacobian& jacobian, const Vector& values,
    const Request& request) {
  const Domain& domain = jacobian.domain();
  const Sparsity& sparsity = jacobian.sparsity();
  blocks_ = domain.blocks();
  zeros_.setZero(domain.dimension());
  ceres::Problem::Options problem_options;
  problem_options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  problem_ = std::make_unique<ceres::Problem>(problem_options);
  const auto address = [this](int block) {
    return &zeros_[blocks_[block].first_coordinate];
  };
  std::vector<double*> arguments;
  for (size_t t = 0; t < sparsity.terms().size(); ++t) {
    const Sparsity::Term& term = sparsity.terms()[t];
    if (term.num_cells == 0) {
      continue;
    }
    auto cost = std::make_unique<LinearTerm>(&jacobian, term, values);
    arguments.clear();
    for (int k = 0; k < term.num_cells; ++k) {
      arguments.push_back(address(cost->CellAt(k).block));
    }
    problem_->AddResidualBlock(
        cost.release(),
        request.losses.empty()
            ? nullptr
            : const_cast<ceres::LossFunction*>(request.losses[t]),
        arguments);
  }
  std::vector<std::pair<const double*, const double*>> pairs;
  pairs.reserve(request.pairs.size());
  for (const auto& [first, second] : request.pairs) {
    pairs.emplace_back(address(first), address(second));
  }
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
