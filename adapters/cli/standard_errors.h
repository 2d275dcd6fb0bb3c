#ifndef OZD_ADAPTERS_CLI_STANDARD_ERRORS_H_
#define OZD_ADAPTERS_CLI_STANDARD_ERRORS_H_

#include <optional>
#include <string>

#include "ozd_plugin/task.h"

namespace ozd::internal {

// The standard errors of a fit. The data's variance is estimated from the
// residuals.
class StandardErrors {
 public:
  // The work that finds them after a run. Throws std::invalid_argument if they
  // cannot exist.
  Sequel Plan(const Objective& objective, const Options& options,
              Index num_parameters);

  // One for each parameter, and NaN for one on a grid. Empty if there are none.
  const Vector& values() const { return values_; }

  // Why the work found none.
  const std::optional<std::string>& obstacle() const { return obstacle_; }

 private:
  void Find(Evaluator* evaluator, const Sample& result, const Options& options);

  double degrees_of_freedom_ = 0.0;
  Vector values_;
  std::optional<std::string> obstacle_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_STANDARD_ERRORS_H_
