#include "adapters/cli/monitor.h"

#include <algorithm>

#include <tuple>
#include <utility>

#include "adapters/cli/messages.h"
#include "adapters/program/call.h"

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/trace.h"

namespace ozd::internal {
namespace {

// The calls that count as recent. More are slower to take a wall of failures
// for an outage, and slower to notice one.
constexpr size_t kNumRecentCalls = 20;

}  // namespace

class Monitor::WatchedJobs final : public Jobs {
 public:
  WatchedJobs(Monitor* monitor, Jobs* jobs) : monitor_(monitor), jobs_(jobs) {}

  Index size() const override { return jobs_->size(); }
  const double* point(Index job) const override { return jobs_->point(job); }
  double* values(Index job) override { return jobs_->values(job); }
  const TermList* terms(Index job) const override { return jobs_->terms(job); }
  bool MayStart() override { return jobs_->MayStart(); }

  // The journal comes first: a reader of the display may keep it waiting.
  void Finish(Index job, Remark remark) override {
    const Task& task = *monitor_->task_;
    const Call call{{point(job), point(job) + task.start.size()},
                    {values(job), values(job) + task.objective->num_values()}};
    jobs_->Finish(job, call.failed() ? remark : Remark());
    monitor_->OnCall(call, remark.text);
  }

 private:
  Monitor* monitor_;
  Jobs* jobs_;
};

class Monitor::WatchedDispatcher final : public Dispatcher {
 public:
  WatchedDispatcher(Monitor* monitor, Dispatcher* dispatcher)
      : monitor_(monitor), dispatcher_(dispatcher) {}

  void Run(Jobs* jobs) override {
    monitor_->OnBatch();
    WatchedJobs watched(monitor_, jobs);
    dispatcher_->Run(&watched);
  }
  int concurrency() const override { return dispatcher_->concurrency(); }

 private:
  Monitor* monitor_;
  Dispatcher* dispatcher_;
};

Result Monitor::Run(Task task, Dispatcher* dispatcher, Study* study,
                    StandardErrors* errors) {
  task_ = &task;
  standing_.phase = kStartPhase;
  task.observer = [this](const Result& result, std::string_view phase) {
    OnProgress(result);
    if (plot_ != nullptr) {
      plot_->Record(result.summary.num_evaluations, result.summary.final_cost,
                    result.x);
      if (standing_.phase != phase) {
        plot_->RecordPhases(result.summary);
      }
    }
    standing_.phase = phase;
  };
  // So that a resumed run does not put a worse directory in the place of the
  // best.
  const auto on_open = [this](const Record& record) {
    if (record.values.allFinite()) {
      lowest_merit_ = std::min(lowest_merit_, scoring_->MeritOf(record.values));
    }
  };
  const auto on_replay = [this](const Record& record) {
    ++standing_.num_evaluations;
    Mark(record);
    if (history_ != nullptr && history_->is_new()) {
      history_->Add(record, {standing_.num_evaluations, kNaN, standing_.phase,
                             "From the journal."});
    }
  };
  WatchedDispatcher watched(this, dispatcher);
  Result result =
      study->Run(task, &watched, {on_open, on_replay}, [&](Task* inner) {
        if (errors == nullptr) {
          return;
        }
        inner->sequel = errors->Plan(*inner);
        inner->sequel.work = [this, sequel = inner->sequel](
                                 Evaluator* evaluator, const Sample& at) {
          is_settled_ = true;
          standing_.phase = sequel.phase;
          sequel.work(evaluator, at);
        };
      });
  Conclude(&result);
  task_ = nullptr;
  return result;
}

void Monitor::Mark(const Record& call) {
  if (plot_ == nullptr) {
    return;
  }
  if (!call.values.allFinite()) {
    plot_->MarkFailed(standing_.num_evaluations);
  } else if (const auto [violation, cost] = scoring_->MeritOf(call.values);
             violation > 0.0) {
    plot_->MarkInfeasible(standing_.num_evaluations, cost);
  }
}

void Monitor::OnBatch() {
  if (standing_.num_calls == 0) {
    clock_ = {};
  }
  if (display_ != nullptr) {
    standing_.seconds = clock_.Seconds();
    display_->Update(standing_);
  }
}

void Monitor::OnProgress(const Result& result) {
  if (start_.size() == 0) {
    start_ = result.x;
  }
  standing_.num_evaluations = result.summary.num_evaluations;
  standing_.best_cost = result.summary.final_cost;
  standing_.best_violation =
      scoring_->Excess(result.summary.max_constraint_violation);
  standing_.best_x.assign(result.x.begin(), result.x.end());
}

void Monitor::OnCall(const Call& call, const std::string& text) {
  const std::lock_guard<std::mutex> lock(mutex_);
  const std::atomic<bool>* const stop = task_->options->stop_requested;
  const bool was_cut_short = call.failed() && stop != nullptr && stop->load();
  if (!was_cut_short) {
    standing_.seconds = clock_.Seconds();
    ++standing_.num_evaluations;
    ++standing_.num_calls;
    const Record record{
        Vector::Map(call.x.data(), task_->start.size()),
        Vector::Map(call.values.data(), task_->objective->num_values())};
    Mark(record);
    if (history_ != nullptr) {
      history_->Add(record, {standing_.num_evaluations, standing_.seconds,
                             standing_.phase, call.failed() ? text : ""});
    }
    recent_failures_.push_back(call.failed());
    if (recent_failures_.size() > kNumRecentCalls) {
      recent_failures_.pop_front();
    }
    if (call.failed()) {
      OnFailure(call, text);
    } else {
      OnSuccess(call, text);
    }
    if (display_ != nullptr) {
      display_->Update(standing_);
    }
  }
  if (kept_ != nullptr) {
    kept_->Discard(call);
  }
}

void Monitor::OnSuccess(const Call& call, const std::string& remark) {
  standing_.num_failures_in_a_row = 0;
  if (remark_.empty() && !remark.empty()) {
    remark_ = remark;
    Warn(remark);
  }
  const Merit merit = scoring_->MeritOf(
      Vector::Map(call.values.data(), task_->objective->num_values()));
  if (is_settled_ || !std::isfinite(merit.second)) {
    return;
  }
  if (standing_.best_x.empty() ||
      merit < Merit(standing_.best_violation, standing_.best_cost)) {
    std::tie(standing_.best_violation, standing_.best_cost) = merit;
    standing_.best_x = call.x;
  }
  if (merit < lowest_merit_) {
    lowest_merit_ = merit;
    if (kept_ != nullptr) {
      kept_->Keep(call, KeptDirectories::Role::BEST);
    }
  }
}

void Monitor::OnFailure(const Call& call, const std::string& reason) {
  ++standing_.num_failures;
  ++standing_.num_failures_in_a_row;
  last_reason_ = reason;
  if (kept_ != nullptr && !has_kept_a_failure_) {
    has_kept_a_failure_ =
        kept_->Keep(call, KeptDirectories::Role::FIRST_FAILURE);
  }
  if (display_ != nullptr) {
    display_->ShowFailure(standing_, call.x.data(), reason);
  }
}

void Monitor::Conclude(Result* result) {
  Summary& summary = result->summary;
  if (!remark_.empty()) {
    summary.warnings.push_back(remark_);
  }
  if (has_kept_a_failure_) {
    summary.message += Concat(
        "\nThe directory of the first failure is \"",
        kept_->PathOf(KeptDirectories::Role::FIRST_FAILURE).native(), "\".");
  }
  if (!summary.IsSolutionUsable()) {
    return;
  }
  const Vector& x = result->x;
  if (display_ != nullptr) {
    OnProgress(*result);
    display_->Show(standing_);
  }
  if (kept_ != nullptr && !kept_->IsBest(PointText(x.data(), x.size()))) {
    summary.warnings.push_back(
        Concat("The directory of the result is not in --keep_dir. If there is "
               "a \"best\", its ",
               kPointFileName, " gives its point."));
  }
  if (const std::int64_t num_recalled =
          summary.num_failed_evaluations - standing_.num_failures;
      summary.num_replayed_evaluations > 0 && num_recalled > 0) {
    summary.warnings.push_back(Concat(
        "Failures read from the journal, and not tried again: ", num_recalled,
        "."));
  }
  const size_t num_failed =
      std::count(recent_failures_.begin(), recent_failures_.end(), true);
  if (2 * num_failed > recent_failures_.size()) {
    failed_in_vain_ = start_.size() == x.size() && start_ == x;
    summary.warnings.push_back(
        Concat("Most recent calls failed: ", num_failed, " of the last ",
               recent_failures_.size(),
               failed_in_vain_ ? ". The run gained nothing."
                               : ". The result may be far from a minimum."));
    Warn(summary.warnings.back() + " " + last_reason_);
  }
}

}  // namespace ozd::internal
