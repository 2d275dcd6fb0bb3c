#ifndef OZD_ADAPTERS_CLI_STANDARD_ERRORS_H_
#define OZD_ADAPTERS_CLI_STANDARD_ERRORS_H_

#include <optional>
#include <string>

#include "ozd_plugin/task.h"

namespace ozd::internal {

// The residuals of a fit, less the parameters that they must determine.
Index DegreesOfFreedom(const Objective& objective, const Options& options,
                       Index num_parameters);

// The standard errors of a fit. The data's variance is estimated from the
// residuals.
class StandardErrors {
 public:
  // The work that finds them after a task, which has degrees of freedom.
  Sequel Plan(const Task& task);

  // For each parameter and each pair, and NaN for those on a grid. Empty if
  // there are none.
  const Vector& values() const { return values_; }
  const Matrix& correlations() const { return correlations_; }

  // Why the work found none.
  const std::optional<std::string>& obstacle() const { return obstacle_; }

 private:
  void Find(Evaluator* evaluator, const Sample& result, const Vector& start,
            const Options& options);

  Vector values_;
  Matrix correlations_;
  std::optional<std::string> obstacle_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_STANDARD_ERRORS_H_
