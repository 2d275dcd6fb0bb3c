#include "adapters/cli/standard_errors.h"

#include <algorithm>

#include "adapters/ceres/linear_covariance.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {

Sequel StandardErrors::Plan(const Objective& objective, const Options& options,
                            Index num_parameters) {
  Require(objective.kind() != Objective::Kind::SCALAR, "--standard_errors",
          "true", "it needs --num_residuals");
  const Index num_pinned =
      options.lower_bounds.size() == options.upper_bounds.size()
          ? (options.lower_bounds.array() == options.upper_bounds.array())
                .count()
          : 0;
  const Index num_fitted =
      num_parameters - num_pinned -
      std::count(objective.constraints().begin(), objective.constraints().end(),
                 Relation::ZERO);
  Require(objective.num_cost_values() > num_fitted, "--num_residuals",
          objective.num_cost_values(),
          Concat("--standard_errors needs more residuals than the ", num_fitted,
                 " parameters that are fitted"));
  degrees_of_freedom_ =
      static_cast<double>(objective.num_cost_values() - num_fitted);
  Sequel sequel;
  sequel.rules.seconds =
      ApplyOptions(options, static_cast<int>(num_parameters), {}).seconds;
  sequel.work = [this, &options](Evaluator* evaluator, const Sample& result) {
    try {
      Find(evaluator, result, options);
    } catch (const Stop& stop) {
      obstacle_ = stop.message;
    }
  };
  return sequel;
}

void StandardErrors::Find(Evaluator* evaluator, const Sample& result,
                          const Options& options) {
  const Domain& domain = evaluator->domain();
  const Objective& objective = evaluator->objective();
  Vector variances = Vector::Zero(result.x.size());
  if (domain.dimension() > 0) {
    LinearCovariance covariance;
    obstacle_ =
        covariance.Compute(evaluator, result, {{}, {{0, 0}}, {}, options.seed});
    if (obstacle_) {
      return;
    }
    const Vector diagonal = covariance.Block({0, 0}).diagonal();
    for (Index j = 0; j < diagonal.size(); ++j) {
      variances[domain.parameter_of(j)] = diagonal[j];
    }
  }
  Vector weights = Vector::Ones(objective.num_cost_values());
  objective.LossSlopes(result.values.data(), weights.data());
  const double scatter =
      weights.dot(result.values.head(weights.size()).cwiseAbs2()) /
      degrees_of_freedom_;
  values_ = (scatter * variances).cwiseSqrt();
  if (options.granularity.size() > 0) {
    values_ = (options.granularity.array() > 0.0).select(kNaN, values_);
  }
}

}  // namespace ozd::internal
