#include "adapters/derivatives/checked_solve.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "adapters/ceres/evaluation_callback.h"
#include "adapters/ceres/solve_gradient_problem.h"
#include "adapters/ceres/solve_problem.h"
#include "adapters/ceres/type_names.h"
#include "adapters/ceres/unswapped.h"
#include "adapters/derivatives/ledger.h"
#include "adapters/derivatives/mended_problem.h"
#include "adapters/derivatives/one_term_problem.h"
#include "adapters/derivatives/relay.h"
#include "ozd/evaluation_error.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {
namespace {

// Each probe of a replaced term calls an EvaluationCallback. With more terms,
// the default method's probes of them all at once are fewer.
constexpr size_t kMaxReplacedUnderCallback = 32;

// Ceres's steps from within this share of the final cost tell what is left, if
// their radius is at least this and so damps them little. Rough terms may
// explain up to the same share.
constexpr double kNearShare = 0.1;
constexpr double kOpenRadius = 100.0;

// A radius that has fallen to this share of that is chasing luck among them.
constexpr double kCollapsedShare = 1e-3;

// After so many iterations, a check of all the terms takes little of the time.
constexpr int kMaxUnwatchedIterations = 12;

// What only the default method's loop can do, if anything is asked for.
const char* NeedOfOwnLoop(const Options& options, const StoppingRules& rules) {
  return options.method == Method::PAPER ? "Method::PAPER"
         : rules.restarts                ? "a global search"
         : !options.journal.empty()      ? "a journal"
         : options.max_distance_from_start < kInfinity
             ? "max_distance_from_start"
         : options.lower_bounds.size() + options.upper_bounds.size() +
                         options.granularity.size() >
                     0 ||
                 !options.block_granularity.empty()
             ? "bounds or a granularity in the options"
             : nullptr;
}

// On rough terms Ceres stops wherever a step changes nothing, or a few fail. It
// has finished if its model promised little more than the roughness explains.
bool HasFinished(const ceres::Solver::Summary& leg, double rounding_cost,
                 double function_tolerance) {
  const Tolerances tolerances{std::max(
      function_tolerance, ceres::Solver::Options().function_tolerance)};
  const double cost = leg.final_cost - leg.fixed_cost;
  if (rounding_cost == 0.0 || cost == 0.0) {
    return true;
  }
  double promised = kInfinity;
  for (size_t i = 1; i < leg.iterations.size(); ++i) {
    const ceres::IterationSummary& step = leg.iterations[i];
    const double from = step.cost + step.cost_change;
    if (step.relative_decrease != 0.0 && from >= leg.final_cost &&
        from - leg.final_cost < kNearShare * cost &&
        leg.iterations[i - 1].trust_region_radius >= kOpenRadius) {
      promised =
          std::min(promised, from - step.cost_change / step.relative_decrease);
    }
  }
  return promised < kInfinity &&
         leg.final_cost - promised <=
             tolerances.WorthHaving() * cost +
                 std::min(rounding_cost, kNearShare * cost);
}

// Has the terms that the sample left out checked once Ceres's steps go badly or
// go on for long, and ends the leg if one fails.
class Watch final : public ceres::IterationCallback {
 public:
  explicit Watch(std::function<bool()> finds_news)
      : finds_news_(std::move(finds_news)) {}

  ceres::CallbackReturnType operator()(
      const ceres::IterationSummary& step) override {
    if (finds_news_ && step.iteration > 0 &&
        (step.relative_decrease < kFairRatio ||
         step.iteration >= kMaxUnwatchedIterations)) {
      has_ended_leg_ = std::exchange(finds_news_, nullptr)();
    }
    return has_ended_leg_ ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                          : ceres::SOLVER_CONTINUE;
  }

  bool TakeEndOfLeg() { return std::exchange(has_ended_leg_, false); }

 private:
  std::function<bool()> finds_news_;
  bool has_ended_leg_ = false;
};

// What differs between the two kinds of problem.
class LeastSquares {
 public:
  using Solver = ceres::Solver;

  LeastSquares(const Solver::Options& ceres_options, ceres::Problem* problem,
               const Options& options)
      : ceres_options_(ceres_options),
        problem_(problem),
        options_(options),
        layout_(*problem) {}

  const ceres::Problem& problem() const { return *problem_; }
  const ProblemLayout& layout() const { return layout_; }
  int num_threads() const { return ceres_options_.num_threads; }
  std::string Name(const TermList& terms) const {
    return ListTypes(layout_, terms);
  }

  // A budget could run out among the probes of a Jacobian.
  size_t MaxReplaced() const {
    return options_.max_num_evaluations < kUnlimited ? 0
           : EvaluationCallbackOf(*problem_) != nullptr
               ? kMaxReplacedUnderCallback
               : layout_.terms.size();
  }

  std::int64_t MostPerIteration() const {
    const bool searches = layout_.domain.is_bounded() ||
                          ceres_options_.minimizer_type == ceres::LINE_SEARCH;
    return 3 + (searches
                    ? ceres_options_.max_num_line_search_step_size_iterations
                    : 0);
  }

  // Returns whether Ceres's word on the result can be taken.
  bool SolveWithCeres(const Ledger& ledger, Watch* watch,
                      Relay<Solver>* relay) {
    std::optional<MendedProblem> mended;
    if (!ledger.replaced().empty()) {
      mended.emplace(*problem_, layout_, ledger.replaced(), options_.seed);
    }
    const double rounding_cost = ledger.RoundingCost();
    bool is_trusted = false;
    relay->WithCeres(MostPerIteration(), [&](Solver::Options& options,
                                             Solver::Summary* leg) {
      options.check_gradients = false;
      options.callbacks.push_back(watch);
      if (!mended) {
        UnswappedSolver().Solve(options, problem_, leg);
        // Steps that promise nothing end an exact fit under tolerances of 0.
        is_trusted = leg->termination_type != ceres::FAILURE ||
                     (leg->iterations.size() > 1 &&
                      !leg->iterations.back().step_is_valid);
        return;
      }
      if (rounding_cost > 0.0) {
        options.min_trust_region_radius = std::max(
            options.min_trust_region_radius,
            kCollapsedShare *
                std::min(options.initial_trust_region_radius, kOpenRadius));
      }
      mended->Solve(options, leg);
      const auto num_terms = static_cast<std::int64_t>(layout_.terms.size());
      relay->Count("differences",
                   (mended->num_probes() + num_terms - 1) / num_terms);
      is_trusted =
          leg->termination_type == ceres::CONVERGENCE
              ? HasFinished(*leg, rounding_cost, options.function_tolerance)
              : leg->termination_type != ceres::FAILURE;
    });
    return is_trusted;
  }

  Summary SolveWithout(const Solver::Options& ceres_options,
                       Solver::Summary* summary, const TaskRunner& runner) {
    return SolveProblem(ceres_options, problem_, summary, options_, runner);
  }

 private:
  const Solver::Options& ceres_options_;
  ceres::Problem* problem_;
  const Options& options_;
  ProblemLayout layout_;
};

class Scalar {
 public:
  using Solver = ceres::GradientProblemSolver;

  Scalar(const Solver::Options& ceres_options,
         const ceres::GradientProblem& problem, double* parameters,
         const Options& options)
      : ceres_options_(ceres_options),
        problem_(problem),
        parameters_(parameters),
        options_(options),
        one_term_(OneTermProblem(problem, parameters)),
        layout_(one_term_) {}

  const ceres::Problem& problem() const { return one_term_; }
  const ProblemLayout& layout() const { return layout_; }
  static int num_threads() { return 1; }
  std::string Name(const TermList& /*terms*/) const { return TypeOf(problem_); }
  static size_t MaxReplaced() { return 0; }  // Nothing would be left to keep.

  std::int64_t MostPerIteration() const {
    return 3 + ceres_options_.max_num_line_search_step_size_iterations;
  }

  bool SolveWithCeres(const Ledger& /*ledger*/, Watch* /*watch*/,
                      Relay<Solver>* relay) {
    bool is_trusted = false;
    relay->WithCeres(MostPerIteration(), [&](const Solver::Options& options,
                                             Solver::Summary* leg) {
      UnswappedGradientSolver().Solve(options, problem_, parameters_, leg);
      is_trusted = leg->termination_type != ceres::FAILURE;
    });
    return is_trusted;
  }

  Summary SolveWithout(const Solver::Options& ceres_options,
                       Solver::Summary* summary, const TaskRunner& runner) {
    return SolveGradientProblem(ceres_options, problem_, parameters_, summary,
                                options_, runner);
  }

 private:
  const Solver::Options& ceres_options_;
  const ceres::GradientProblem& problem_;
  double* parameters_;
  const Options& options_;
  ceres::Problem one_term_;
  ProblemLayout layout_;
};

// Returns whether the run is over. If a limit cuts a check short it is not, and
// the default method meets the same limit.
template <typename Kind>
bool RunCeres(Kind* kind, Ledger* ledger, Relay<typename Kind::Solver>* relay,
              const typename Kind::Solver::Summary& summary) {
  const auto finds_news = [&](Ledger::Coverage coverage) {
    // One evaluation is kept for the default method.
    const Ledger::Outcome outcome =
        ledger->Update(coverage, relay->evaluations_left() - 1);
    relay->Count("derivative check", outcome.num_evaluations);
    return outcome.has_news;
  };
  // A check in the middle of a leg could overrun a budget, or spoil a cache.
  const bool takes_sample = kind->MaxReplaced() > kMaxReplacedUnderCallback &&
                            ledger->IsWorthSampling();
  finds_news(takes_sample ? Ledger::Coverage::SAMPLE : Ledger::Coverage::ALL);
  Watch watch(takes_sample ? std::function<bool()>([&] {
    return finds_news(Ledger::Coverage::ALL);
  })
                           : nullptr);
  for (int leg = 0; leg < kMaxTries && !ledger->was_cut_short(); ++leg) {
    if (ledger->is_overfull() ||
        relay->evaluations_left() <= 2 * kind->MostPerIteration()) {
      return false;
    }
    const bool is_trusted = kind->SolveWithCeres(*ledger, &watch, relay);
    if (watch.TakeEndOfLeg()) {
      continue;
    }
    const ceres::TerminationType type = summary.termination_type;
    if (type == ceres::USER_SUCCESS || type == ceres::USER_FAILURE) {
      return true;
    }
    // After a limit too, so that the message names what may be the cause.
    const bool has_news = finds_news(Ledger::Coverage::ALL);
    if (type == ceres::NO_CONVERGENCE) {
      return relay->IsAtLimit();
    }
    if (!has_news && !ledger->was_cut_short()) {
      return is_trusted;
    }
  }
  return false;
}

template <typename Kind>
Summary RunChecked(Kind* kind,
                   const typename Kind::Solver::Options& ceres_options,
                   typename Kind::Solver::Summary* summary,
                   const Options& options) {
  const ProblemLayout& layout = kind->layout();
  Relay<typename Kind::Solver> relay(
      ceres_options, options, [&layout] { return layout.ReadFromUser(); },
      summary);
  if (const char* const need = !layout.constraints.empty()
                                   ? "constraints"
                                   : NeedOfOwnLoop(options, relay.rules())) {
    Summary outcome =
        kind->SolveWithout(ceres_options, summary, RunTaskOnThreads);
    outcome.warnings.push_back(
        Concat("Derivatives::CHECKED was not used: Ceres's loop cannot serve ",
               need, "."));
    summary->message += " " + outcome.warnings.back();
    return outcome;
  }
  Ledger ledger(kind->problem(), &layout, kind->num_threads(),
                {relay.rules(), relay.clock(), options.stop_requested},
                options.seed, kind->MaxReplaced());
  bool is_over = false;
  try {
    try {
      is_over = RunCeres(kind, &ledger, &relay, *summary);
    } catch (const EvaluationError&) {
      layout.WriteToUser(layout.start.data());
    }
    if (!is_over) {
      relay.WithDefaultMethod(
          [kind](const auto& own, auto* leg, const TaskRunner& runner) {
            return kind->SolveWithout(own, leg, runner);
          });
    }
  } catch (...) {
    layout.WriteToUser(layout.start.data());
    throw;
  }
  if (!summary->IsSolutionUsable()) {
    layout.WriteToUser(layout.start.data());
  }
  return relay.Finish(Concat(
      ledger.replaced().empty()
          ? ""
          : Concat(" O-ZD replaced the derivatives of ",
                   kind->Name(ledger.ReplacedTerms()),
                   ledger.is_overfull() &&
                           ledger.replaced().size() < layout.terms.size()
                       ? ", and perhaps more"
                       : "",
                   "; ozd::CheckDerivatives says what is wrong with them."),
      is_over ? "" : " The default method took over from Ceres."));
}

template <typename CeresOptions>
bool AreValid(const CeresOptions& ceres_options, const Options& options) {
  return !CheckCeresOptions(ceres_options) && !CheckOptions(options) &&
         !CheckRules(ApplyOptions(options, 0, RulesOf(ceres_options)));
}

// What the check needs. Ceres looks at the other blocks itself, and to read
// their bounds twice would show in a small problem's time.
bool CanStart(const ProblemLayout& layout) {
  const Domain& domain = layout.domain;
  bool can_start = layout.start.allFinite();
  for (int i = 0; domain.is_bounded() && i < domain.num_parameters(); ++i) {
    can_start = can_start && domain.lower(i) <= domain.upper(i) &&
                domain.lower(i) < kInfinity && domain.upper(i) > -kInfinity;
  }
  return can_start;
}

}  // namespace

Summary SolveChecked(const ceres::Solver::Options& ceres_options,
                     ceres::Problem* problem, ceres::Solver::Summary* summary,
                     const Options& options) {
  if (problem != nullptr && AreValid(ceres_options, options) &&
      options.scales.size() == 0) {
    if (LeastSquares kind(ceres_options, problem, options);
        CanStart(kind.layout())) {
      return RunChecked(&kind, ceres_options, summary, options);
    }
  }
  // It fails, and says why.
  return SolveProblem(ceres_options, problem, summary, options,
                      RunTaskOnThreads);
}

Summary SolveChecked(const ceres::GradientProblemSolver::Options& ceres_options,
                     const ceres::GradientProblem& problem, double* parameters,
                     ceres::GradientProblemSolver::Summary* summary,
                     const Options& options) {
  if (parameters != nullptr && AreValid(ceres_options, options) &&
      !CheckStart(options, Vector::Map(parameters, problem.NumParameters()))) {
    Scalar kind(ceres_options, problem, parameters, options);
    return RunChecked(&kind, ceres_options, summary, options);
  }
  return SolveGradientProblem(ceres_options, problem, parameters, summary,
                              options, RunTaskOnThreads);
}

}  // namespace ozd::internal
