#ifndef OZD_PLUGIN_CORE_PROGRESS_H_
#define OZD_PLUGIN_CORE_PROGRESS_H_

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "ozd/options.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/step_report.h"
#include "ozd_plugin/core/stopwatch.h"

namespace ozd::internal {

using Callback =
    std::function<CallbackAction(const Iteration&, const StepReport&)>;

// Counts iterations, reports them, and applies the limits between them.
class Progress {
 public:
  Progress(const Evaluator* evaluator, const StoppingRules& rules,
           const Stopwatch& clock, std::vector<Callback> callbacks);

  // Ends an iteration at `current`. Throws Stop if no other may follow.
  void EndIteration(StepReport report, const Sample& current);

  // The latest iteration to end; its index is -1 before the first.
  const Iteration& last() const { return last_; }

 private:
  void NoteBusiestPhase();
  void RunCallbacks(const StepReport& report) const;

  const Evaluator* evaluator_;
  Limit<std::int64_t> limit_;
  Stopwatch clock_;
  std::vector<Callback> callbacks_;
  Iteration last_;
  std::vector<std::int64_t> counts_;  // Of the trace's entries, at that time.
};

// A line of the progress table, under its heading if it is iteration 0.
std::string ProgressLine(const Iteration& iteration);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_PROGRESS_H_
