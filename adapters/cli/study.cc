#include "adapters/cli/study.h"

#include <utility>

namespace ozd::internal {

class Study::TranslatedJobs final : public Jobs {
 public:
  TranslatedJobs(Study* study, Jobs* jobs) : study_(study), jobs_(jobs) {
    for (Index job = 0; job < jobs->size(); ++job) {
      calls_.push_back({study->allowed_->ToUser(Vector::Map(
                            jobs->point(job), study->num_parameters_)),
                        Vector(study->num_printed_)});
    }
  }

  Index size() const override { return jobs_->size(); }
  const double* point(Index job) const override { return calls_[job].x.data(); }
  double* values(Index job) override { return calls_[job].values.data(); }
  const TermList* terms(Index /*job*/) const override { return nullptr; }
  bool MayStart() override { return jobs_->MayStart(); }

  void Finish(Index job, Remark remark) override {
    const Vector values = study_->scoring_->Score(calls_[job].values);
    Vector::Map(jobs_->values(job), values.size()) = values;
    const std::lock_guard<std::mutex> lock(study_->mutex_);
    study_->finishing_ = &calls_[job];
    study_->Note(calls_[job]);
    jobs_->Finish(job, std::move(remark));
  }

 private:
  Study* study_;
  Jobs* jobs_;
  std::vector<Record> calls_;
};

Result Study::Run(const Task& task, Dispatcher* dispatcher,
                  const Listeners& listeners,
                  const std::function<void(Task*)>& amend) {
  dispatcher_ = dispatcher;
  listeners_ = listeners;
  num_parameters_ = task.start.size();
  num_printed_ = task.objective->num_values();
  Task inner = allowed_->ForSolver(task);
  inner.objective = scoring_;
  const auto to_user = [this](Result result) {
    if (result.x.size() > 0) {
      result.x = allowed_->ToUser(result.x);
    }
    return result;
  };
  inner.observer = [&](const Result& result, std::string_view phase) {
    task.observer(to_user(result), phase);
  };
  amend(&inner);
  if (const Options& options = *task.options;
      !options.journal.empty() && !CheckTask(inner)) {
    try {
      journal_.emplace(options.journal,
                       DescribeProblem(task.domain, *task.objective, task.start,
                                       options.journal_label));
    } catch (const Stop& stop) {
      return {Failure(stop.message), {}};
    }
    journal_->ForEachUnplayed(listeners.on_open);
    inner.journal = this;
  }
  Result result = to_user(RunTask(inner, this));
  if (journal_ && result.summary.IsSolutionUsable()) {
    journal_->ForEachUnplayed([&](const Record& record) {
      if (record.x == result.x) {
        Note(record);
      }
    });
  }
  journal_.reset();
  return result;
}

void Study::Note(const Record& record) {
  if (scoring_->outputs().empty() || !record.values.allFinite()) {
    return;
  }
  Tally& tally =
      outputs_
          .try_emplace({record.x.begin(), record.x.end()}, Tally{record.values})
          .first->second;
  tally.mean += (record.values - tally.mean) / ++tally.count;
}

Vector Study::OutputsAt(const Vector& x) const {
  const auto found = outputs_.find({x.begin(), x.end()});
  return found != outputs_.end() ? found->second.mean : Vector();
}

void Study::Run(Jobs* jobs) {
  TranslatedJobs translated(this, jobs);
  dispatcher_->Run(&translated);
}

bool Study::Replay(const ConstVectorRef& x, VectorRef values) {
  Record record{allowed_->ToUser(x), Vector(num_printed_)};
  if (!journal_->Replay(record.x, record.values)) {
    return false;
  }
  values = scoring_->Score(record.values);
  Note(record);
  listeners_.on_replay(record);
  return true;
}

void Study::Append(const ConstVectorRef& /*x*/,
                   const ConstVectorRef& /*values*/) {
  journal_->Append(finishing_->x, finishing_->values);
}

void Study::ForEachUnplayed(const std::function<void(const Record&)>& use) {
  journal_->ForEachUnplayed([&](const Record& record) {
    const Vector x = allowed_->ToSolver(record.x);
    if (allowed_->ToUser(x) == record.x) {
      use({x, scoring_->Score(record.values)});
    }
  });
}

}  // namespace ozd::internal
