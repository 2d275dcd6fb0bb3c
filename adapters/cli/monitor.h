#ifndef OZD_ADAPTERS_CLI_MONITOR_H_
#define OZD_ADAPTERS_CLI_MONITOR_H_

#include <deque>
#include <mutex>
#include <string>

#include "adapters/cli/history.h"
#include "adapters/cli/kept_directories.h"
#include "adapters/cli/progress_display.h"
#include "adapters/cli/run_plot.h"
#include "adapters/cli/standard_errors.h"
#include "adapters/cli/study.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Sees each call as it ends, in the solver's process, wherever it ran. It shows
// progress, logs the call, chooses the directories to keep, and notices when
// the program has stopped working.
class Monitor {
 public:
  // Any of these may be null.
  struct Outlets {
    ProgressDisplay* display = nullptr;
    const KeptDirectories* kept = nullptr;
    History* history = nullptr;
    RunPlot* plot = nullptr;
  };

  Monitor(const Scoring* scoring, const Outlets& outlets)
      : scoring_(scoring),
        display_(outlets.display),
        kept_(outlets.kept),
        history_(outlets.history),
        plot_(outlets.plot) {}

  // Runs the study, with what was seen among the warnings. `errors` may be
  // null.
  Result Run(Task task, Dispatcher* dispatcher, Study* study,
             StandardErrors* errors);

  // After Run: whether most recent calls failed, and the result is the start.
  bool failed_in_vain() const { return failed_in_vain_; }

 private:
  class WatchedDispatcher;
  class WatchedJobs;

  void Mark(const Record& call);
  void OnBatch();
  void OnProgress(const Result& result);
  void OnCall(const Call& call, const std::string& text);
  void OnSuccess(const Call& call, const std::string& remark);
  void OnFailure(const Call& call, const std::string& reason);
  void Conclude(Result* result);

  const Scoring* scoring_;
  ProgressDisplay* display_;
  const KeptDirectories* kept_;
  History* history_;
  RunPlot* plot_;
  const Task* task_ = nullptr;

  std::mutex mutex_;
  Stopwatch clock_;
  Standing standing_;
  Vector start_;  // Within the bounds.
  Merit lowest_merit_ = {
      kInfinity, kInfinity};  // Of any call, in this run or its journal.
  std::deque<bool> recent_failures_;
  std::string last_reason_;
  std::string remark_;
  bool is_settled_ = false;  // Later calls cannot be the result.
  bool has_kept_a_failure_ = false;
  bool failed_in_vain_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_MONITOR_H_
