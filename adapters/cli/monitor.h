#ifndef OZD_ADAPTERS_CLI_MONITOR_H_
#define OZD_ADAPTERS_CLI_MONITOR_H_

#include <deque>
#include <mutex>
#include <string>
#include <utility>

#include "adapters/cli/kept_directories.h"
#include "adapters/cli/progress_display.h"
#include "adapters/cli/result_files.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Sees each call as it ends, in the solver's process, wherever it ran. It shows
// progress, chooses the directories to keep, and notices when the program has
// stopped working.
class Monitor {
 public:
  // The first two may be null, and all where the solver does not run.
  Monitor(ProgressDisplay* display, const KeptDirectories* kept,
          ResultFiles* files)
      : display_(display), kept_(kept), files_(files) {}

  // RunTask, with what was seen among the warnings.
  Result Run(Task task, Dispatcher* dispatcher);

  // After Run: whether most recent calls failed, and the result is the start.
  bool failed_in_vain() const { return failed_in_vain_; }

 private:
  class WatchedDispatcher;
  class WatchedJobs;

  // How far a call is from feasible, and its cost. The lowest is the best.
  using Merit = std::pair<double, double>;

  double Excess(double violation) const;
  Merit MeritOf(const ConstVectorRef& values) const;
  void RecallJournal();
  void OnBatch();
  void OnProgress(const Result& result);
  void OnCall(const Call& call, const std::string& text);
  void OnSuccess(const Call& call, const std::string& remark);
  void OnFailure(const Call& call, const std::string& reason);
  void Conclude(Result* result);

  ProgressDisplay* display_;
  const KeptDirectories* kept_;
  ResultFiles* files_;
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
