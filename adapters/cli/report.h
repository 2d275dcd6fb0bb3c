#ifndef OZD_ADAPTERS_CLI_REPORT_H_
#define OZD_ADAPTERS_CLI_REPORT_H_

#include <string>
#include <vector>

#include "adapters/cli/scoring.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// All that a run has found, in the user's terms.
struct Report {
  enum class Listing { NUMBERS, BY_NAME };

  // A run that failed does not overwrite an earlier result. Throws
  // std::runtime_error.
  void WriteJson(const std::string& path) const;

  // Of a usable result.
  std::string Text(Listing listing) const;

  // Empty unless it is a usable fit.
  Vector Residuals() const;

  const Scoring* scoring = nullptr;
  Result result;
  Index degrees_of_freedom = 0;

  // Each is empty if there are none.
  Vector outputs;
  Vector standard_errors;
  Matrix correlations;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_REPORT_H_
