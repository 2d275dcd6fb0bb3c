#include "adapters/derivatives/checked_solve.h"

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "adapters/ceres/last_pass.h"
#include "adapters/ceres/solve_gradient_problem.h"
#include "adapters/ceres/solve_problem.h"
#include "adapters/ceres/type_names.h"
#include "adapters/ceres/unswapped.h"
#include "adapters/derivatives/ledger.h"
#include "adapters/derivatives/mended_problem.h"
#include "adapters/derivatives/one_term_problem.h"
#include "adapters/derivatives/relay.h"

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

// Each of the two checks that come before Ceres has finished takes at most this
// share of a time limit.
constexpr double kEarlyTimeShare = 0.1;

// With fewer evaluations Ceres could not finish one step.
constexpr std::int64_t kMinEvaluationsForCeres = 4;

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

  const ProblemLayout& layout() const { return layout_; }
  int num_threads() const { return ceres_options_.num_threads; }
  std::string Name(const TermList& terms) const {
    return ListTypes(layout_, terms);
  }

  // To measure many bad terms would take a budget that the default method
  // needs.
  size_t MaxReplaced() const {
    return options_.max_num_evaluations < kUnlimited ? 0
           : layout_.callback != nullptr             ? kMaxReplacedUnderCallback
                                                     : layout_.terms.size();
  }

  // Returns whether Ceres's word on the result can be taken.
  bool SolveWithCeres(const Ledger& ledger, Watch* watch,
                      Relay<Solver>* relay) {
    const double rounding_cost = ledger.RoundingCost();
    bool is_trusted = false;
    relay->WithCeres(
        watch, [&](Solver::Options& options, Gate* gate, Solver::Summary* leg) {
          options.check_gradients = false;
          if (rounding_cost > 0.0) {
            options.min_trust_region_radius = std::max(
                options.min_trust_region_radius,
                kCollapsedShare *
                    std::min(options.initial_trust_region_radius, kOpenRadius));
          }
          MendedProblem mended(*problem_, layout_, ledger, options_.seed, gate);
          mended.Solve(options, leg);
          // Steps that promise nothing end an exact fit under tolerances of 0.
          is_trusted = leg->termination_type == ceres::FAILURE
                           ? ledger.replaced().empty() &&
                                 leg->iterations.size() > 1 &&
                                 !leg->iterations.back().step_is_valid
                           : leg->termination_type != ceres::CONVERGENCE ||
                                 HasFinished(*leg, rounding_cost,
                                             options.function_tolerance);
          return layout_.callback != nullptr
                     ? mended.num_probes()
                     : layout_.PassesOf(mended.num_probes());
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

// Ceres's main branch takes ownership through unique_ptr.
template <typename Problem = ceres::GradientProblem>
Problem Guarded(const ceres::GradientProblem& problem, Gate* gate) {
  auto function = std::make_unique<GuardedFunction>(problem.function(), gate);
  auto manifold = std::make_unique<GuardedManifold>(problem.manifold(), gate);
  if constexpr (std::is_constructible_v<Problem, ceres::FirstOrderFunction*>) {
    return Problem(function.release(), manifold.release());
  } else {
    return Problem(std::move(function), std::move(manifold));
  }
}

class Scalar {
 public:
  using Solver = ceres::GradientProblemSolver;

  Scalar(const ceres::GradientProblem& problem, double* parameters,
         const Options& options)
      : problem_(problem),
        parameters_(parameters),
        options_(options),
        one_term_(OneTermProblem(problem, parameters, options)),
        layout_(one_term_, problem.manifold()) {}

  const ProblemLayout& layout() const { return layout_; }
  static int num_threads() { return 1; }
  std::string Name(const TermList& /*terms*/) const {
    return TypeNameOf(*problem_.function());
  }
  static size_t MaxReplaced() { return 0; }  // Nothing would be left to keep.

  bool SolveWithCeres(const Ledger& /*ledger*/, Watch* watch,
                      Relay<Solver>* relay) {
    bool is_trusted = false;
    relay->WithCeres(watch, [&](const Solver::Options& options, Gate* gate,
                                Solver::Summary* leg) {
      gate->Open();
      UnswappedGradientSolver().Solve(options, Guarded(problem_, gate),
                                      parameters_, leg);
      is_trusted = leg->termination_type != ceres::FAILURE;
      return std::int64_t{0};
    });
    return is_trusted;
  }

  Summary SolveWithout(const Solver::Options& ceres_options,
                       Solver::Summary* summary, const TaskRunner& runner) {
    return SolveGradientProblem(ceres_options, problem_, parameters_, summary,
                                options_, runner);
  }

 private:
  const ceres::GradientProblem& problem_;
  double* parameters_;
  const Options& options_;
  ceres::Problem one_term_;
  ProblemLayout layout_;
};

// Returns whether the run is over. If not, the default method goes on with it.
template <typename Kind>
bool RunCeres(Kind* kind, Ledger* ledger, Relay<typename Kind::Solver>* relay,
              const typename Kind::Solver::Summary& summary) {
  const double time_limit = relay->rules().seconds.value;
  const auto check = [&](Ledger::Coverage coverage, double time_share) {
    Ledger::Outcome outcome = ledger->Update(
        coverage, relay->evaluations_to_spare(),
        std::min(relay->clock().Seconds() + time_share * time_limit,
                 time_limit));
    relay->Count("derivative check", outcome.num_evaluations);
    return outcome;
  };
  // A check in the middle of a leg could overrun a budget, or spoil a cache.
  const bool takes_sample = kind->MaxReplaced() > kMaxReplacedUnderCallback &&
                            ledger->IsWorthSampling();
  check(takes_sample ? Ledger::Coverage::SAMPLE : Ledger::Coverage::ALL,
        kEarlyTimeShare);
  Watch watch(takes_sample ? std::function<bool()>([&] {
    return check(Ledger::Coverage::ALL, kEarlyTimeShare).has_news;
  })
                           : nullptr);
  for (int leg = 0; leg < kMaxTries; ++leg) {
    if (ledger->is_overfull() ||
        relay->evaluations_to_spare() < kMinEvaluationsForCeres) {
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
    const Ledger::Outcome last = check(Ledger::Coverage::ALL, 1.0);
    if (type == ceres::NO_CONVERGENCE) {
      return true;
    }
    if (last.cut && type == ceres::CONVERGENCE) {
      relay->End(
          {last.cut->reason, last.cut->message +
                                 " Ceres has converged, but its derivatives "
                                 "there are not all checked."});
      return true;
    }
    if (!last.has_news) {
      return is_trusted && !relay->is_at_a_wall();
    }
  }
  return false;
}

// Such as "Range (200 terms) and of the loss Soft (3 terms)". Empty if none is.
template <typename Kind>
std::string NameReplaced(const Kind& kind, const Ledger& ledger) {
  TermList terms;
  std::vector<const std::type_info*> manifolds;
  for (const BadTerm& bad : ledger.replaced()) {
    if (bad.culprit != nullptr) {
      manifolds.push_back(DynamicType(*bad.culprit));
    } else {
      terms.push_back(bad.term);
    }
  }
  std::sort(terms.begin(), terms.end());
  std::vector<const std::type_info*> losses;
  for (const ProblemLayout::Term& term : kind.layout().terms) {
    if (term.loss != nullptr && ledger.Replaces(*term.loss)) {
      losses.push_back(DynamicType(*term.loss));
    }
  }
  std::string names = terms.empty() ? "" : kind.Name(terms);
  for (const auto& [what, types] :
       {std::pair{"the manifold ", &manifolds}, {"the loss ", &losses}}) {
    if (!types->empty()) {
      names += Concat(names.empty() ? "" : " and of ", what, ListTypes(*types));
    }
  }
  return names;
}

template <typename Kind>
Summary RunChecked(Kind* kind,
                   const typename Kind::Solver::Options& ceres_options,
                   typename Kind::Solver::Summary* summary,
                   const Options& options) {
  const ProblemLayout& layout = kind->layout();
  Relay<typename Kind::Solver> relay(ceres_options, options, layout, summary);
  if (const char* const need = !layout.constraints.empty() ? "constraints"
                               : !layout.norms.empty()
                                   ? "norms"
                                   : NeedOfOwnLoop(options, relay.rules())) {
    Summary outcome =
        kind->SolveWithout(ceres_options, summary, RunTaskOnThreads);
    outcome.warnings.push_back(
        Concat("Derivatives::CHECKED was not used: Ceres's loop cannot serve ",
               need, "."));
    summary->message += " " + outcome.warnings.back();
    return outcome;
  }
  Ledger ledger(&layout, kind->num_threads(),
                {relay.rules(), relay.clock(), options.stop_requested},
                options.seed, kind->MaxReplaced());
  bool is_over = false;
  try {
    is_over = RunCeres(kind, &ledger, &relay, *summary);
    if (!is_over) {
      relay.WithDefaultMethod(
          [kind](const auto& own, auto* leg, const TaskRunner& runner) {
            return kind->SolveWithout(own, leg, runner);
          });
    }
    if (!summary->IsSolutionUsable()) {
      layout.WriteToUser(layout.start.data());
    }
    // The default method ends with a pass of its own, at its result or its
    // start.
    if ((is_over || !summary->IsSolutionUsable()) &&
        relay.evaluations_left() > 0 && !layout.terms.empty()) {
      ledger.MakeLastPass();
      relay.Count(kLastPassPhase, 1);
    }
  } catch (...) {
    layout.WriteToUser(layout.start.data());
    throw;
  }
  const std::string replaced = NameReplaced(*kind, ledger);
  return relay.Finish(Concat(
      replaced.empty()
          ? ""
          : Concat(" O-ZD replaced the derivatives of ", replaced,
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
    Scalar kind(problem, parameters, options);
    return RunChecked(&kind, ceres_options, summary, options);
  }
  return SolveGradientProblem(ceres_options, problem, parameters, summary,
                              options, RunTaskOnThreads);
}

}  // namespace ozd::internal
