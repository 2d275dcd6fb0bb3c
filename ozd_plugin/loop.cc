#include "ozd_plugin/loop.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "ozd_plugin/control/automatic_rule.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/grid/grid_rule.h"
#include "ozd_plugin/noise/roughness.h"
#include "ozd_plugin/paper/assumptions.h"
#include "ozd_plugin/paper/paper_rule.h"

namespace ozd::internal {
namespace {

// Iterations in a row with no successful evaluation after which the cost is
// taken to have stopped working.
constexpr int kMaxBarrenIterations = 12;

// A parameter within this share of max_distance_from_start was held back by it.
constexpr double kHeldBackShare = 0.999;

// Parameters that grew by this factor were stopped only by overflow.
constexpr double kRunaway = 1e100;

// Under noise, the mean of so many draws must be so many standard errors below
// a target.
constexpr int kNumTargetDraws = 16;
constexpr double kTargetErrors = 2.0;

// A cost of so few digits may be a random count, which ties by chance. It must
// tie so many times to count as exact.
constexpr int kRoundDigits = 3;
constexpr int kNumTies = 6;

bool IsRound(double cost) {
  return ParseNumber<double>(ScientificText(cost, kRoundDigits - 1)) == cost;
}

std::vector<Callback> AllCallbacks(const Task& task) {
  std::vector<Callback> callbacks = task.callbacks;
  if (task.options->callback) {
    callbacks.emplace_back(std::cref(task.options->callback));
  }
  return callbacks;
}

// A copy, which the run may reshape while a journal keeps to the task's own.
Domain WorkingDomain(const Task& task, const Grid& grid, const Vector& start) {
  Domain domain = task.domain;
  if (task.options->max_distance_from_start < kInfinity) {
    domain.Confine(start, task.options->max_distance_from_start);
  }
  if (grid.any()) {
    return grid.Tighten(domain, start);
  }
  return domain;
}

class Loop {
 public:
  Loop(const Task& task, const Shape* shape, Dispatcher* dispatcher,
       Journal* journal)
      : task_(task),
        options_(*task.options),
        shape_(shape),
        dispatcher_(dispatcher),
        journal_(journal),
        grid_(options_.granularity),
        start_(AllowedStart(task)),
        domain_(WorkingDomain(task, grid_, start_)),
        evaluator_({&domain_, task.objective, dispatcher, task.rules,
                    task.clock, journal, options_.stop_requested}),
        progress_(&evaluator_, task.rules, task.clock, AllCallbacks(task)),
        feasibility_(task.objective, options_.constraint_tolerance) {}

  Result Run() {
    try {
      Start();
      while (true) {
        const std::int64_t num_successes = evaluator_.num_successes();
        const StepReport report = rule_->Step();
        CheckTarget();
        if (report.end) {
          RecordStop(*report.end);
          break;
        }
        CheckStillEvaluating(num_successes);
        progress_.EndIteration(report, Current());
      }
    } catch (const Stop& stop) {
      RecordStop(stop);
    }
    is_over_ = true;
    try {
      if (rule_ && summary_.IsSolutionUsable()) {
        rule_->Finish(&summary_);
      }
    } catch (const Stop& stop) {
      RecordStop(stop);
    }
    if (!summary_.IsSolutionUsable()) {
      return Outcome(nullptr);
    }
    const Reading result = FinalResult();
    if (task_.sequel.work) {
      RunSequel(result.mean);
    }
    return Outcome(&result);
  }

 private:
  void Start() {
    const Sample start = evaluator_.EvaluateEndpoint(start_);
    if (!start.ok()) {
      throw Stop{TerminationType::FAILURE, Concat(kStartFailed, " ", Reason())};
    }
    summary_.initial_cost = start.cost;
    if (task_.objective->num_constraints() > 0) {
      summary_.max_constraint_violation =
          feasibility_.MaxViolation(start.values);
    }
    if (domain_.dimension() == 0) {
      throw Stop{TerminationType::CONVERGENCE, "No parameter is free to move."};
    }
    rule_ = MakeRule(start);
    if (options_.target_cost || task_.observer) {
      evaluator_.AddObserver(
          [this](const Batch& batch, Index column) { Observe(batch, column); });
      Report();
    }
    progress_.EndIteration({}, start);
    CheckTarget();
  }

  std::unique_ptr<StepRule> MakeRule(const Sample& start) {
    if (options_.method == Method::PAPER) {
      summary_.warnings = BrokenAssumptions(options_.paper, task_.domain);
      return std::make_unique<PaperRule>(&evaluator_, options_, start);
    }
    const RuleSetup setup{
        &options_,
        task_.rules,
        {shape_, task_.trust_region, task_.linear_solver_record},
        &feasibility_};
    std::unique_ptr<ChoosingRule> chooser;
    if (grid_.any()) {
      chooser = std::make_unique<GridRule>(&evaluator_, setup, &grid_, start);
    } else if (task_.objective->num_constraints() > 0) {
      chooser = std::make_unique<ConstrainedRule>(&evaluator_, setup, Vector(),
                                                  start);
    } else {
      return std::make_unique<AutomaticRule>(&evaluator_, options_, task_.rules,
                                             setup.search, start);
    }
    chooser_ = chooser.get();
    return chooser;
  }

  bool MeetsTarget(const Reading& reading) const {
    return options_.target_cost && feasibility_.Holds(reading) &&
           reading.mean.cost + kTargetErrors * reading.cost_error +
                   task_.objective->fixed_cost() <=
               *options_.target_cost;
  }

  [[noreturn]] void StopAtTarget(Reading reading) {
    on_target_ = std::move(reading);
    throw Stop{TerminationType::USER_SUCCESS,
               Concat("The cost has reached ozd::Options::target_cost = ",
                      *options_.target_cost, ".")};
  }

  bool MayBeLucky() const {
    return rule_->noise() == StepRule::Noise::RANDOM || lucky_point_.size() > 0;
  }

  int NumTiesNeeded(double cost) const {
    return IsRound(cost)                                ? kNumTies
           : rule_->noise() == StepRule::Noise::UNKNOWN ? 1
                                                        : 0;
  }

  bool Repeats(const Sample& sample) {
    for (int i = NumTiesNeeded(sample.cost); i > 0; --i) {
      if (DifferAtRandom(sample.values, evaluator_.Evaluate(sample.x).values)) {
        return false;
      }
    }
    return true;
  }

  // The first point of an exact cost to meet the target ends the run at once.
  void Observe(const Batch& batch, Index column) {
    if (options_.target_cost && !is_over_ && !MayBeLucky() &&
        MeetsTarget(Reading::Exact(batch.sample(column))) &&
        NumTiesNeeded(batch.costs[column]) == 0) {
      StopAtTarget(Reading::Exact(batch.sample(column)));
    }
    Report();
  }

  // Between iterations. Unless the cost is known to be exact, a point that
  // seems to meet the target is drawn again.
  void CheckTarget() {
    if (!options_.target_cost || !MeetsTarget(CurrentReading())) {
      return;
    }
    const Reading seeming = CurrentReading();
    if (rule_->noise() != StepRule::Noise::RANDOM && lucky_point_.size() > 0 &&
        lucky_point_ == seeming.mean.x) {
      return;
    }
    const ScopedRepeats single(&evaluator_, 1);
    if (!MayBeLucky() && Repeats(seeming.mean)) {
      StopAtTarget(seeming);
    }
    lucky_point_ = seeming.mean.x;
    if (Reading fresh =
            Reading::Draw(&evaluator_, seeming.mean.x, kNumTargetDraws);
        MeetsTarget(fresh)) {
      StopAtTarget(std::move(fresh));
    }
  }

  void Report() const {
    if (task_.observer) {
      const Reading current = CurrentReading();
      task_.observer(Outcome(&current));
    }
  }

  // In the parameter that is furthest.
  double DistanceFromStart(const Vector& x) const {
    return (x - start_).lpNorm<Eigen::Infinity>();
  }

  bool IsHeldBack(const Vector& x) const {
    const double distance = options_.max_distance_from_start;
    return DistanceFromStart(x) >= kHeldBackShare * distance ||
           (grid_.any() &&
            ((x - start_).cwiseAbs() + grid_.granularity()).maxCoeff() >
                distance);
  }

  void CheckStillEvaluating(std::int64_t num_successes_before) {
    num_barren_ =
        evaluator_.num_successes() > num_successes_before ? 0 : num_barren_ + 1;
    if (num_barren_ >= kMaxBarrenIterations) {
      throw Stop{TerminationType::NO_CONVERGENCE, kNothingEvaluates};
    }
  }

  std::string Reason() const {
    return evaluator_.failure_reason().empty()
               ? "It returned false, NaN or infinity, or left a value "
                 "unwritten."
               : evaluator_.failure_reason();
  }

  const Sample& Current() const {
    const Sample* estimate = rule_ ? rule_->Estimate() : nullptr;
    return estimate != nullptr ? *estimate : evaluator_.best();
  }

  Reading CurrentReading() const {
    return chooser_ != nullptr ? chooser_->result() : Reading::Exact(Current());
  }

  void RecordStop(const Stop& stop) {
    summary_.termination_type = stop.type;
    summary_.message = kMessagePrefix + stop.message;
    if (stop.type == TerminationType::CONVERGENCE && IsHeldBack(Current().x)) {
      summary_.termination_type = TerminationType::NO_CONVERGENCE;
      summary_.message =
          Concat(kMessagePrefix,
                 "The result is as far from the start as it may be. Raise "
                 "ozd::Options::max_distance_from_start = ",
                 options_.max_distance_from_start, " to go on.");
    }
    if (stop.type == TerminationType::CONVERGENCE &&
        DistanceFromStart(Current().x) >
            kRunaway * std::max(start_.lpNorm<Eigen::Infinity>(), 1.0)) {
      summary_.termination_type = TerminationType::NO_CONVERGENCE;
      summary_.message = Concat(kMessagePrefix,
                                "The parameters grow without limit. A bound or "
                                "a constraint may be missing.");
    }
    if (stop.message == kNothingEvaluates) {
      summary_.message += " " + Reason();
      if (chooser_ != nullptr ? Current().x == start_
                              : !(Current().cost < summary_.initial_cost)) {
        summary_.termination_type = TerminationType::FAILURE;
      }
    } else if (!evaluator_.best().ok()) {
      summary_.termination_type = TerminationType::FAILURE;
    } else if (!evaluator_.failure_reason().empty()) {
      summary_.warnings.push_back(
          Concat(evaluator_.num_failures(),
                 " evaluations failed. The last to say why: ", Reason()));
    }
  }

  Reading FinalResult() {
    Reading result = on_target_ ? *on_target_ : CurrentReading();
    if (journal_ != nullptr && !on_target_) {
      KeepJournalsBest(&result);
    }
    if (result.errors.any()) {
      summary_.final_cost_standard_error = result.cost_error;
      summary_.noise_level = std::sqrt(result.num_draws) * result.cost_error;
    }
    if (chooser_ != nullptr && chooser_->noise() == StepRule::Noise::RANDOM) {
      summary_.message +=
          " The values have random noise, so the result is judged by their "
          "means.";
    }
    if (!feasibility_.Holds(result)) {
      summary_.message =
          Concat(kMessagePrefix,
                 "No feasible point was found. At the least infeasible, ",
                 feasibility_.DescribeWorst(result), ". ",
                 summary_.message.substr(std::strlen(kMessagePrefix)));
      if (summary_.termination_type == TerminationType::CONVERGENCE) {
        summary_.termination_type = TerminationType::NO_CONVERGENCE;
      }
    }
    return result;
  }

  // A journal written with another seed or budget may hold a better point than
  // this run reached. The run does not start from it, as it could then not be
  // replayed itself. On a noisy cost the lowest record is only the luckiest. A
  // sequel's probes are in the journal too, and must not move its center.
  void KeepJournalsBest(Reading* result) const {
    const bool is_estimate = chooser_ != nullptr
                                 ? chooser_->noise() == StepRule::Noise::RANDOM
                                 : rule_ && rule_->Estimate() != nullptr;
    if (is_estimate || task_.sequel.work) {
      return;
    }
    const double margin = chooser_ != nullptr ? chooser_->Worth() : 0.0;
    for (const Record& record : journal_->records()) {
      Sample sample{record.x, record.values, evaluator_.CostOf(record.values)};
      grid_.Round(sample.x);
      if (sample.x == record.x &&
          DistanceFromStart(record.x) <= options_.max_distance_from_start &&
          feasibility_.IsBetter(sample, result->mean, margin)) {
        *result = Reading::Exact(std::move(sample));
      }
    }
  }

  void RunSequel(const Sample& result) {
    Domain domain = grid_.Hold(WorkingDomain(task_, grid_, start_), result.x);
    Evaluator evaluator({&domain, task_.objective, dispatcher_,
                         task_.sequel.rules, task_.clock, journal_,
                         options_.stop_requested});
    task_.sequel.work(&evaluator, result);
  }

  // With no result, that of a run that failed.
  Result Outcome(const Reading* result) const {
    Result outcome{summary_, {}};
    Summary& summary = outcome.summary;
    summary.final_cost = summary.initial_cost += task_.objective->fixed_cost();
    if (result != nullptr) {
      outcome.x = result->mean.x;
      summary.final_cost = result->mean.cost + task_.objective->fixed_cost();
      summary.max_constraint_violation =
          feasibility_.MaxViolation(result->mean.values);
    }
    summary.num_iterations =
        std::max<std::int64_t>(progress_.last().iteration, 0);
    if (summary.num_iterations > 0) {
      summary.smoothed_gradient_norm = progress_.last().gradient_norm;
    }
    summary.num_evaluations = evaluator_.num_evaluations();
    summary.num_failed_evaluations = evaluator_.num_failures();
    summary.num_replayed_evaluations = evaluator_.num_replayed();
    summary.evaluation_time_in_seconds = evaluator_.seconds_evaluating();
    summary.total_time_in_seconds = task_.clock.Seconds();
    return outcome;
  }

  const Task& task_;
  const Options& options_;
  const Shape* shape_;
  Dispatcher* dispatcher_;
  Journal* journal_;
  Grid grid_;
  Vector start_;
  Domain domain_;
  Evaluator evaluator_;
  Progress progress_;
  Feasibility feasibility_;
  std::unique_ptr<StepRule> rule_;
  const ChoosingRule* chooser_ = nullptr;  // The rule, if it is one.
  std::optional<Reading> on_target_;
  Vector lucky_point_;  // The last that seemed to meet the target, under noise.
  Summary summary_;
  int num_barren_ = 0;
  bool is_over_ = false;
};

}  // namespace

Result RunLoop(const Task& task, const Shape* shape, Dispatcher* dispatcher,
               Journal* journal) {
  return Loop(task, shape, dispatcher, journal).Run();
}

}  // namespace ozd::internal
