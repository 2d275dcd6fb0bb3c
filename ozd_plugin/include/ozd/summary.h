#ifndef OZD_SUMMARY_H_
#define OZD_SUMMARY_H_

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

namespace ozd {

// The meanings are those of ceres::TerminationType.
enum class TerminationType {
  CONVERGENCE,
  NO_CONVERGENCE,
  FAILURE,
  USER_SUCCESS,
  USER_FAILURE,
};

const char* TerminationTypeToString(TerminationType type);

// One constraint at the result, in its own units.
struct ConstraintSummary {
  double value = 0.0;

  // Whether it is an equality, is at its limit, or is broken. If nothing is
  // feasible, the active ones are those that conflict.
  bool is_active = false;

  // How much the cost would fall for each unit by which the limit were raised
  // from 0, with any grid's parameters held. It is 0 if the constraint is not
  // active, and NaN if the run has no estimate.
  double multiplier = 0.0;
};

struct Summary {
  // One line, or several, for people to read. The wording may change.
  std::string BriefReport() const;
  std::string FullReport() const;

  // Whether the parameters hold a result. If not, they are as they were given.
  bool IsSolutionUsable() const;

  TerminationType termination_type = TerminationType::FAILURE;

  // Why the run ended. After a limit, it names the option that raises it. It
  // goes on to what was found: noise, parameters that are stepped or have no
  // effect, and a wall that the result lies on.
  std::string message = "O-ZD was not called.";

  // What the run did differently from what it was asked, and why.
  std::vector<std::string> warnings;

  // NaN if the start could not be evaluated. On a noisy cost, final_cost is a
  // fresh estimate at the returned point rather than the lowest value seen.
  double initial_cost = std::numeric_limits<double>::quiet_NaN();
  double final_cost = std::numeric_limits<double>::quiet_NaN();

  // Passes over the residual blocks, or calls of a scalar function. The count
  // includes those that failed and those that were read back from a journal.
  std::int64_t num_evaluations = 0;
  std::int64_t num_failed_evaluations = 0;
  std::int64_t num_replayed_evaluations = 0;

  std::int64_t num_iterations = 0;

  // An estimate of the norm of the smoothed cost's gradient near the end of the
  // run. NaN if no iteration finished.
  double smoothed_gradient_norm = std::numeric_limits<double>::quiet_NaN();

  double total_time_in_seconds = 0.0;
  double evaluation_time_in_seconds = 0.0;

  // On a cost with random noise: the standard deviation of one evaluation at
  // the result, and the standard error of final_cost. Both are 0 on any other,
  // and NaN if a limit left no room to measure them.
  double noise_level = 0.0;
  double final_cost_standard_error = 0.0;

  // The most by which the result breaks a constraint, in that constraint's
  // units. Noisy constraints are judged by the means of fresh draws.
  double max_constraint_violation = 0.0;

  // What num_evaluations went to. The survey and the verdict count as phases.
  // The names are for people, and may change; see docs/methods.md.
  std::map<std::string, std::int64_t> evaluations_by_phase = {};

  // The inequalities and then the equalities; for a ceres::Problem, all in the
  // order of their residual blocks. Empty without a usable result.
  std::vector<ConstraintSummary> constraints = {};
};

}  // namespace ozd

#endif  // OZD_SUMMARY_H_
