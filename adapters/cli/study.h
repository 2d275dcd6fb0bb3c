#ifndef OZD_ADAPTERS_CLI_STUDY_H_
#define OZD_ADAPTERS_CLI_STUDY_H_

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <vector>

#include "adapters/cli/allowed_values.h"
#include "adapters/cli/scoring.h"
#include "ozd_plugin/journal/journal.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Stands between the solver and all that is in the user's terms: the program's
// calls, the journal and the result.
class Study final : private Dispatcher, private Recorder {
 public:
  // Each hears of a record of the journal, and none may be empty.
  struct Listeners {
    std::function<void(const Record&)> on_open;
    std::function<void(const Record&)> on_replay;
  };

  Study(AllowedValues* allowed, Scoring* scoring)
      : allowed_(allowed), scoring_(scoring) {}

  // RunTask, for a task whose objective is a ProgramObjective. `amend` may add
  // to the solver's task.
  Result Run(const Task& task, Dispatcher* dispatcher,
             const Listeners& listeners,
             const std::function<void(Task*)>& amend);

  // The mean of the named outputs over the calls at x. Empty if there are none.
  Vector OutputsAt(const Vector& x) const;

 private:
  class TranslatedJobs;

  struct Tally {
    Vector mean;
    double count = 0.0;
  };

  void Note(const Record& record);

  void Run(Jobs* jobs) override;
  int concurrency() const override { return dispatcher_->concurrency(); }

  bool Replay(const ConstVectorRef& x, VectorRef values) override;
  void Append(const ConstVectorRef& x, const ConstVectorRef& values) override;
  void ForEachUnplayed(const std::function<void(const Record&)>& use) override;

  AllowedValues* allowed_;
  Scoring* scoring_;
  Dispatcher* dispatcher_ = nullptr;
  Listeners listeners_;
  Index num_parameters_ = 0;
  Index num_printed_ = 0;
  std::optional<Journal> journal_;

  std::mutex mutex_;
  const Record* finishing_ =
      nullptr;  // The call that the solver is being given.
  std::map<std::vector<double>, Tally> outputs_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_STUDY_H_
