#include "adapters/cli/standard_errors.h"

#include <algorithm>

#include "adapters/ceres/linear_covariance.h"
#include "adapters/cli/brief_jacobian.h"

namespace ozd::internal {

Index DegreesOfFreedom(const Objective& objective, const Options& options,
                       Index num_parameters) {
  const Index num_pinned =
      options.lower_bounds.size() == options.upper_bounds.size()
          ? (options.lower_bounds.array() == options.upper_bounds.array())
                .count()
          : 0;
  return objective.num_cost_values() - num_parameters + num_pinned +
         std::count(objective.constraints().begin(),
                    objective.constraints().end(), Relation::ZERO);
}

Sequel StandardErrors::Plan(const Task& task) {
  Sequel sequel{"error bars",
                [this, start = task.start, options = task.options](
                    Evaluator* evaluator, const Sample& result) {
                  try {
                    Find(evaluator, result, start, *options);
                  } catch (const Stop& stop) {
                    obstacle_ = stop.message;
                  }
                }};
  // Whole rounds within a third of the budget, or the fewest within half.
  const std::int64_t per_round =
      2 * std::int64_t{std::max(task.domain.dimension(), 1)};
  const std::int64_t budget = task.rules.evaluations.value;
  const std::int64_t num_rounds = std::clamp<std::int64_t>(
      budget / 3 / per_round, kMinBriefRounds, kMaxBriefRounds);
  sequel.num_reserved =
      num_rounds * per_round <= budget / 2 ? num_rounds * per_round : 0;
  return sequel;
}

void StandardErrors::Find(Evaluator* evaluator, const Sample& result,
                          const Vector& start, const Options& options) {
  const Domain& domain = evaluator->domain();
  const Objective& objective = evaluator->objective();
  const Index n = result.x.size();
  Matrix inverse = Matrix::Zero(n, n);
  if (domain.dimension() > 0) {
    const Sparsity dense = Sparsity::Dense(domain, objective.num_values());
    LinearCovariance covariance;
    obstacle_ = covariance.Compute(
        objective, result, BriefJacobian(evaluator, dense, result, start),
        {{}, {{0, 0}}, {}});
    if (obstacle_) {
      return;
    }
    const auto free =
        Eigen::VectorXi::NullaryExpr(domain.dimension(), [&domain](Index j) {
          return domain.parameter_of(j);
        }).eval();
    inverse(free, free) = covariance.Block({0, 0});
  }
  Vector weights = Vector::Ones(objective.num_cost_values());
  objective.LossSlopes(result.values.data(), weights.data());
  const double scatter =
      weights.dot(result.values.head(weights.size()).cwiseAbs2()) /
      static_cast<double>(DegreesOfFreedom(objective, options, n));
  values_ = inverse.diagonal().cwiseSqrt();
  correlations_ = inverse.cwiseQuotient(values_ * values_.transpose());
  correlations_.diagonal() = values_.cwiseQuotient(values_);
  values_ *= std::sqrt(scatter);
  if (options.granularity.size() > 0) {
    values_ = (options.granularity.array() > 0.0).select(kNaN, values_);
  }
}

}  // namespace ozd::internal
