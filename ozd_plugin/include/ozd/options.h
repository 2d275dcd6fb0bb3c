#ifndef OZD_OPTIONS_H_
#define OZD_OPTIONS_H_

#include <Eigen/Core>
#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>

#include "ozd/paper.h"

namespace ozd {

enum class Method {
  // A portfolio of methods, such as Levenberg-Marquardt, L-BFGS and CMA-ES, on
  // O-ZD's orthogonal probes. It chooses among them, and its own radius, steps
  // and scales. The paper's theorems do not cover it.
  AUTOMATIC,
  // O-ZD as published: Algorithm 1, with the schedules in Options::paper.
  PAPER,
};

enum class SearchScope {
  LOCAL,   // The minimum that the start leads to.
  GLOBAL,  // The lowest minimum that the budget finds.
};

// What a ceres::FirstOrderFunction is given in place of a gradient.
enum class GradientArgument {
  NULL_POINTER,
  SCRATCH,  // For functions that never check for null. O-ZD does not read it.
  // Null for the automatic and numeric classes of Ceres and ozd, which check
  // for it, and scratch for any other.
  AUTOMATIC,
};

// What Solve does with the derivatives that a Ceres program has.
enum class Derivatives {
  NEVER,  // It asks for none.
  // Ceres solves with those that pass a check, and O-ZD differences the other
  // terms. See docs/derivatives.md.
  CHECKED,
};

// The state after an iteration. Iteration 0 is the start.
struct Iteration {
  std::int64_t iteration = 0;
  std::int64_t num_evaluations = 0;

  // The point that the run would return if it ended now, and its cost. With
  // Method::PAPER and a result other than BEST, the current iterate.
  Eigen::VectorXd parameters;
  double cost = 0.0;

  double cost_change = 0.0;  // The previous cost minus this one.
  double step_norm = 0.0;

  // Norms of the latest surrogate gradient.
  double gradient_norm = 0.0;
  double gradient_max_norm = 0.0;

  // How far the probes reached, relative to the parameters' scales.
  double radius = 0.0;

  double cumulative_time_in_seconds = 0.0;

  // The phase that spent most of its evaluations, as it is named in
  // Summary::evaluations_by_phase.
  std::string phase = {};
};

enum class CallbackAction {
  CONTINUE,
  TERMINATE_SUCCESSFULLY,  // Keeps the result so far.
  ABORT,                   // Restores the start.
};

struct Options {
  // Never exceeded. If Minimize is given no limit of any kind, it allows
  // 10000 (n + 1) evaluations for n parameters.
  std::int64_t max_num_evaluations = std::numeric_limits<std::int64_t>::max();

  // On a deterministic cost, one seed gives the same bits at any concurrency.
  std::uint64_t seed = 1;

  // Evaluates this many points at once. A value above 1 is a promise that the
  // cost can be entered from several threads.
  int num_concurrent_evaluations = 1;

  // In Solve, the next five take the place of Ceres's options of the same
  // names when they are set. In Minimize, a limit that is not set does not
  // apply, and the tolerances are 1e-9, 0 and 1e-12.
  std::optional<std::int64_t> max_num_iterations;
  std::optional<double> max_solver_time_in_seconds;

  // An iteration makes no progress if any of these holds:
  //
  //   |cost change| <= function_tolerance * |cost|
  //   max_j |g_j|   <= gradient_tolerance
  //   |step_j|      <= parameter_tolerance * scale_j, for every j
  //
  // A cost that has fallen by less than its size is measured by that fall.
  // CONVERGENCE also takes evidence that a second call would gain nothing; see
  // docs/methods.md. A rounded or noisy cost is solved only as far as it can be
  // resolved, unless you set a function or parameter tolerance that is finer
  // than Ceres's default. Setting all three to 0 asks for a global search.
  std::optional<double> function_tolerance;
  std::optional<double> gradient_tolerance;
  std::optional<double> parameter_tolerance;

  // Empty, or one entry for each parameter. No point outside the bounds is
  // evaluated; use infinity for no bound. A ceres::Problem holds its own bounds
  // and takes none of these three.
  Eigen::VectorXd lower_bounds;
  Eigen::VectorXd upper_bounds;

  // The size of a large change in each parameter. By default it comes from the
  // start and from the cost's response.
  Eigen::VectorXd scales;

  // Called on the solving thread after each iteration.
  std::function<CallbackAction(const Iteration&)> callback;

  // When this becomes true the run ends with USER_SUCCESS. No further
  // evaluation starts, but for the pass at the result with which Solve ends. A
  // signal handler or another thread may set it.
  const std::atomic<bool>* stop_requested = nullptr;

  // A file to which each finished evaluation is appended. Running again with
  // the same file replays it instead of evaluating. See docs/journal.md.
  std::string journal;

  // Names the cost in the journal, which then refuses a run under another
  // name. Without it, two costs with the same sizes, start and bounds look
  // alike.
  std::string journal_label;

  // A problem that is estimated to need more ends at once with FAILURE.
  std::int64_t max_memory_in_megabytes = 8192;

  GradientArgument gradient_argument = GradientArgument::AUTOMATIC;

  Method method = Method::AUTOMATIC;
  PaperOptions paper;

  // No evaluation has any parameter further than this from its start. It is for
  // code that cannot be given bounds. A run that it holds back ends with
  // NO_CONVERGENCE.
  double max_distance_from_start = std::numeric_limits<double>::infinity();

  // A global search goes on until a limit fires, so give it a budget of
  // evaluations or time, and bounds if you know any. In Solve it does not stop
  // at Ceres's limit on iterations.
  SearchScope search_scope = SearchScope::LOCAL;

  // Empty, or one entry for each parameter, which then takes only multiples of
  // it: 1 allows whole numbers, and 0.25 quarters. 0 leaves it continuous. A
  // ceres::Problem takes block_granularity instead.
  Eigen::VectorXd granularity;

  // The run ends with USER_SUCCESS once a feasible point costs no more than
  // this. On a noisy cost, fresh draws must bear that out.
  std::optional<double> target_cost;

  // How far a constraint may be broken, in its own units. The default is 1e-8,
  // less for a constraint whose values are small, and more for one that is
  // noisy or for an equality that is rounded. See docs/constraints.md.
  std::optional<double> constraint_tolerance;

  Derivatives derivatives = Derivatives::NEVER;

  // The granularity of a ceres::Problem: for some of its parameter blocks, an
  // entry for each of their parameters.
  std::map<const double*, Eigen::VectorXd> block_granularity = {};

  // How many points you can evaluate at once. Spare places in a batch go to
  // points that save rounds, so a run takes more evaluations and less time. The
  // result depends on it, and still never on num_concurrent_evaluations.
  int batch_size = 1;
};

}  // namespace ozd

#endif  // OZD_OPTIONS_H_
