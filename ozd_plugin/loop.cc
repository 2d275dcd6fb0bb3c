#include "ozd_plugin/loop.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "ozd_plugin/control/controller.h"
#include "ozd_plugin/core/magnitudes.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/paper/assumptions.h"
#include "ozd_plugin/paper/paper_rule.h"
#include "ozd_plugin/target.h"

namespace ozd::internal {
namespace {

// Iterations in a row with no successful evaluation after which the cost is
// taken to have stopped working.
constexpr int kMaxBarrenIterations = 12;

// A parameter within this share of max_distance_from_start was held back by it.
constexpr double kHeldBackShare = 0.999;

// Parameters that grew by this factor were stopped only by overflow.
constexpr double kRunaway = 1e100;

// One that outgrows its grid has run away, if it began below this share of that
// size.
constexpr double kFarBelow = 1e-3;

std::vector<Callback> AllCallbacks(const Task& task) {
  std::vector<Callback> callbacks;
  if (task.listener) {
    callbacks.push_back(task.listener);
  }
  if (const auto& callback = task.options->callback) {
    callbacks.emplace_back(
        [&callback](const Iteration& iteration, const StepReport& /*unused*/) {
          return callback(iteration);
        });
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
       Recorder* journal)
      : task_(task),
        options_(*task.options),
        shape_(shape),
        dispatcher_(dispatcher),
        journal_(journal),
        grid_(options_.granularity),
        start_(AllowedStart(task)),
        domain_(WorkingDomain(task, grid_, start_)),
        evaluator_({&domain_, task.objective, dispatcher, task.rules,
                    task.clock, journal, options_.stop_requested,
                    task.sequel.num_reserved, options_.batch_size,
                    grid_.any() ? &grid_ : nullptr}),
        progress_(&evaluator_, task.rules, task.clock, AllCallbacks(task)),
        feasibility_(task.objective, options_.constraint_tolerance) {}

  Result Run() {
    try {
      Start();
      while (true) {
        const std::int64_t num_successes = evaluator_.num_successes();
        StepReport report = rule_->Step();
        CheckTarget();
        if (report.end) {
          RecordStop(*report.end);
          break;
        }
        CheckStillEvaluating(num_successes);
        if (options_.method == Method::AUTOMATIC && HasRunAway(Current().x)) {
          throw Stop::Runaway();
        }
        NoteFailedTrial(&report);
        progress_.EndIteration(report, Current());
      }
    } catch (const Stop& stop) {
      RecordStop(stop);
    }
    is_over_ = true;
    const ScopedPhase phase(&evaluator_, "verdict");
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
    Result outcome = Outcome(&result);
    if (task_.sequel.work) {
      RunSequel(result.mean, &outcome.summary);
    }
    return outcome;
  }

 private:
  void Start() {
    const Sample start = evaluator_.EvaluateEndpoint(start_);
    if (!start.ok()) {
      throw Stop{StopReason::ERROR, Concat(kStartFailed, " ", Reason())};
    }
    summary_.initial_cost = start.cost;
    if (task_.objective->num_constraints() > 0) {
      summary_.max_constraint_violation =
          feasibility_.MaxViolation(start.values);
    }
    first_magnitudes_ = Magnitudes(*task_.objective, start.values);
    rule_ = domain_.dimension() > 0 ? MakeRule(start) : nullptr;
    if (options_.target_cost) {
      target_.emplace(*options_.target_cost, &evaluator_, &feasibility_,
                      rule_.get());
      evaluator_.AddObserver([this](const Batch& batch, Index column) {
        if (!is_over_) {
          target_->Observe(batch.sample(column));
        }
      });
    }
    if (!rule_) {
      throw Stop{StopReason::NOTHING_FREE, "No parameter is free to move."};
    }
    if (task_.observer) {
      evaluator_.set_before_batch([this] { Report(); });
    }
    if (!task_.listener || task_.rules.iterations.value == 0) {
      progress_.EndIteration({}, start);
      CheckTarget();
      return;
    }
    evaluator_.AddObserver([this](const Batch& batch, Index column) {
      if (batch.ok(column) && batch.costs[column] >= highest_.cost) {
        highest_.x = batch.points.col(column);
        highest_.cost = batch.costs[column];
      }
    });
    Open(start);
  }

  // Iteration 0 with its gradient, or without if the run stops first.
  void Open(const Sample& start) {
    StepReport report;
    try {
      CheckTarget();
      report = rule_->FirstGradient();
    } catch (const Stop&) {
      progress_.EndIteration(report, start);
      throw;
    }
    try {
      progress_.EndIteration(report, start);
    } catch (const Stop& stop) {
      if (stop.reason == StopReason::REQUESTED) {
        evaluator_.Prefer(start, kInfinity);  // The callback saw no other.
      }
      throw;
    }
  }

  // An iteration that stayed where it was reports the worst that it tried.
  void NoteFailedTrial(StepReport* report) {
    if (!report->trial && highest_.cost > -kInfinity &&
        Current().x == progress_.last().parameters) {
      report->trial = {highest_.cost, Current().cost - highest_.cost,
                       (highest_.x - Current().x).norm(), false};
    }
    highest_.cost = -kInfinity;
  }

  std::unique_ptr<StepRule> MakeRule(const Sample& start) {
    if (options_.method == Method::PAPER) {
      summary_.warnings = BrokenAssumptions(options_.paper, task_.domain);
      return std::make_unique<PaperRule>(&evaluator_, options_, start);
    }
    return std::make_unique<Controller>(
        &evaluator_, options_, task_.rules,
        StepSetup{shape_, task_.trust_region, task_.linear_solver_record,
                  [this] { evaluator_.CheckInterruptions(); }},
        &feasibility_, start);
  }

  void CheckTarget() {
    if (target_) {
      target_->Check(CurrentReading());
    }
  }

  void Report() const {
    const Reading current = CurrentReading();
    task_.observer(Outcome(&current), evaluator_.trace().phase());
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
      throw Stop::NothingEvaluates();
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
    return rule_ && rule_->reading() != nullptr ? *rule_->reading()
                                                : Reading::Exact(Current());
  }

  // What no rule can know of the minimum that it has found.
  Stop Reviewed(const Stop& stop) const {
    if (stop.type() != TerminationType::CONVERGENCE) {
      return stop;
    }
    if (HasRunAway(Current().x)) {
      return Stop::Runaway();
    }
    if (rule_) {
      if (auto complaint =
              CheckMagnitudes(*task_.objective, first_magnitudes_, Current())) {
        return {StopReason::UNPROVEN, *complaint};
      }
    }
    if (IsHeldBack(Current().x)) {
      return {StopReason::HELD_BACK,
              Concat("The result is as far from the start as it may be. Raise "
                     "ozd::Options::max_distance_from_start = ",
                     options_.max_distance_from_start, " to go on.")};
    }
    return stop;
  }

  // Only overflow stopped it, or it has outgrown its grid from far below.
  bool HasRunAway(const Vector& x) const {
    const Eigen::ArrayXd largest = grid_.granularity() / (4.0 * kEpsilon);
    return DistanceFromStart(x) >
               kRunaway * std::max(start_.lpNorm<Eigen::Infinity>(), 1.0) ||
           (grid_.any() && (x.array().abs() > largest &&
                            start_.array().abs() < kFarBelow * largest)
                               .any());
  }

  bool HasGained() const {
    return task_.objective->num_constraints() > 0
               ? Current().x != start_
               : Current().cost < summary_.initial_cost;
  }

  void RecordStop(const Stop& given) {
    const Stop stop = Reviewed(given);
    stop_reason_ = stop.reason;
    summary_.termination_type = stop.type();
    summary_.message = kMessagePrefix + stop.message;
    if (stop.reason == StopReason::NOTHING_EVALUATES) {
      summary_.message += " " + Reason();
      if (!HasGained()) {
        summary_.termination_type = TerminationType::FAILURE;
      }
    } else if (!evaluator_.best().ok()) {
      summary_.termination_type = TerminationType::FAILURE;
    } else if (!is_over_ && !evaluator_.failure_reason().empty()) {
      summary_.warnings.push_back(
          Concat(evaluator_.num_failures(),
                 " evaluations failed. The last to say why: ", Reason()));
    }
  }

  Reading FinalResult() {
    const bool is_on_target = target_ && target_->reached();
    Reading result = is_on_target ? *target_->reached() : CurrentReading();
    if (journal_ != nullptr && !is_on_target) {
      KeepJournalsBest(&result);
    }
    if (result.errors.any()) {
      summary_.final_cost_standard_error = result.cost_error;
      summary_.noise_level = result.CostDeviation();
    }
    if (target_ && summary_.termination_type != TerminationType::USER_SUCCESS &&
        target_->IsMetInTheEnd(result, summary_.final_cost_standard_error)) {
      RecordStop(Stop::TargetReached(*options_.target_cost));
    }
    if (!feasibility_.Holds(result)) {
      summary_.message =
          Concat(kMessagePrefix,
                 "No feasible point was found. At the least infeasible, ",
                 feasibility_.DescribeWorst(result), ". ",
                 stop_reason_ == StopReason::INFEASIBLE
                     ? feasibility_.DescribeConflict(result)
                     : "",
                 summary_.message.substr(std::strlen(kMessagePrefix)));
      if (summary_.termination_type == TerminationType::CONVERGENCE ||
          evaluator_.StopRequested()) {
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
    const std::optional<double> margin = rule_ ? rule_->Margin() : 0.0;
    if (!margin || task_.sequel.work) {
      return;
    }
    journal_->ForEachUnplayed([&](const Record& record) {
      Sample sample{record.x, record.values, evaluator_.CostOf(record.values)};
      grid_.Round(sample.x);
      if (sample.x == record.x &&
          DistanceFromStart(record.x) <= options_.max_distance_from_start &&
          feasibility_.IsBetter(sample, result->mean, *margin)) {
        *result = Reading::Exact(std::move(sample));
      }
    });
  }

  void RunSequel(const Sample& result, Summary* summary) {
    Domain domain = grid_.Hold(WorkingDomain(task_, grid_, start_), result.x);
    StoppingRules rules = task_.rules;
    rules.evaluations = rules.evaluations.After(summary->num_evaluations);
    Evaluator evaluator({&domain, task_.objective, dispatcher_, rules,
                         task_.clock, journal_, options_.stop_requested});
    task_.sequel.work(&evaluator, result);
    if (evaluator.num_evaluations() > 0) {
      summary->evaluations_by_phase[task_.sequel.phase] =
          evaluator.num_evaluations();
    }
    summary->num_evaluations += evaluator.num_evaluations();
    summary->num_failed_evaluations += evaluator.num_failures();
    summary->num_replayed_evaluations += evaluator.num_replayed();
    summary->evaluation_time_in_seconds += evaluator.seconds_evaluating();
    summary->total_time_in_seconds = task_.clock.Seconds();
  }

  // With no result, that of a run that failed.
  Result Outcome(const Reading* result) const {
    Result outcome{summary_, {}};
    Summary& summary = outcome.summary;
    summary.final_cost = summary.initial_cost += task_.objective->fixed_cost();
    if (result != nullptr) {
      outcome.x = result->mean.x;
      if (task_.observer) {
        outcome.values = result->mean.values;
      }
      summary.final_cost = result->mean.cost + task_.objective->fixed_cost();
      summary.max_constraint_violation =
          feasibility_.MaxViolation(result->mean.values);
      summary.constraints = feasibility_.Summarize(
          *result, rule_ ? rule_->Multipliers() : Vector());
    }
    summary.num_iterations =
        std::max<std::int64_t>(progress_.last().iteration, 0);
    if (summary.num_iterations > 0) {
      summary.smoothed_gradient_norm = progress_.last().gradient_norm;
    }
    summary.num_evaluations = evaluator_.num_evaluations();
    summary.evaluations_by_phase = evaluator_.trace().Counts();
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
  Recorder* journal_;
  Grid grid_;
  Vector start_;
  Domain domain_;
  Evaluator evaluator_;
  Progress progress_;
  Feasibility feasibility_;
  std::unique_ptr<StepRule> rule_;
  std::optional<Target> target_;
  Summary summary_;
  StopReason stop_reason_ = StopReason::ERROR;
  Vector first_magnitudes_;
  Sample highest_{{}, {}, -kInfinity};  // Of this iteration, for a listener.
  int num_barren_ = 0;
  bool is_over_ = false;
};

}  // namespace

Result RunLoop(const Task& task, const Shape* shape, Dispatcher* dispatcher,
               Recorder* journal) {
  return Loop(task, shape, dispatcher, journal).Run();
}

}  // namespace ozd::internal
