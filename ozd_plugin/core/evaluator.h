#ifndef OZD_PLUGIN_CORE_EVALUATOR_H_
#define OZD_PLUGIN_CORE_EVALUATOR_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ozd_plugin/core/dispatcher.h"
#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/flat_start.h"
#include "ozd_plugin/core/grid.h"
#include "ozd_plugin/core/lookahead.h"
#include "ozd_plugin/core/memory.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/core/recorder.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/trace.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// How often something that has failed or fallen short is tried again: a probe,
// a step, a line search or a phase. More gets past more mishaps, and is dearer
// where there is nothing to find.
constexpr int kMaxTries = 4;

// The same for a step that nothing else could replace, each time shorter.
constexpr int kMaxShortenings = 12;

// The one gateway to the user's function. It owns the budget, the clock, the
// policy for failures, the best point and the journal. Any call that evaluates
// throws Stop when a limit fires, after using what is left of the budget.
class Evaluator final : private Jobs {
 public:
  struct Parts {
    Domain* domain = nullptr;
    const Objective* objective = nullptr;
    Dispatcher* dispatcher = nullptr;
    StoppingRules rules;
    Stopwatch clock;
    Recorder* journal = nullptr;
    const std::atomic<bool>* stop_requested = nullptr;

    // The limits fire so many evaluations early, for a sequel's sake.
    std::int64_t num_withheld = 0;

    int batch_size = 1;

    // Every point is moved onto it.
    const Grid* grid = nullptr;

    // For the evaluator of a View: the gateway, which keeps the counts, the
    // trace and the memory.
    Evaluator* gateway = nullptr;
  };

  explicit Evaluator(const Parts& parts)
      : parts_(parts), rounded_memory_(parts.objective->num_values()) {}

  const Domain& domain() const { return *parts_.domain; }
  Domain* mutable_domain() { return parts_.domain; }
  const Objective& objective() const { return *parts_.objective; }

  // Fills in the values and costs of batch->points, which lie in the domain. A
  // point that is not finite fails without being evaluated or counted.
  void Evaluate(Batch* batch);
  Sample Evaluate(const Vector& x);

  // The same, and never from memory: for finding or measuring noise.
  void EvaluateAgain(Batch* batch);
  Sample EvaluateAgain(const Vector& x);

  // Whether such a call is under way.
  bool is_evaluating_again() const { return is_evaluating_again_; }

  // Whether to answer from memory the whole points that come again. Those are
  // not counted. Switching it off forgets them.
  void set_remembers(bool remembers);
  bool remembers() const { return gateway().memory_.has_value(); }
  void ForgetFailures();
  // How many points in a row it has answered so.
  std::int64_t num_recalled_in_a_row() const {
    return memory_ ? memory_->num_recalled() : 0;
  }

  // The point that would be evaluated for x.
  Vector Rounded(Vector x) const;

  // For points that each change only some terms of a sample with these values.
  // A point's other values are left undefined, and its cost only says whether
  // it failed; it never becomes the best. A null list makes a point a whole
  // one.
  void EvaluateParts(const Vector& center_values,
                     const std::vector<const TermList*>& terms, Batch* batch);

  // Evaluates x moved by each column of `steps`.
  void Probe(const Vector& x, const ConstMatrixRef& steps, Batch* batch);
  Sample Probe(const Vector& x, const Vector& step);

  // How many points take no longer than one.
  int batch_size() const { return parts_.batch_size; }

  // Guesses at later probes, the likeliest first. They fill the spare places of
  // the next batch that evaluates, and each then answers one request.
  void Expect(const Vector& x, const ConstMatrixRef& steps);

  // Evaluates the start or the result, which only the budget may prevent.
  Sample EvaluateEndpoint(const Vector& x);

  // Keeps this much of the budget back from later calls.
  void set_reserve(std::int64_t reserve) { reserve_ = reserve; }
  std::int64_t budget() const {
    return parts_.rules.evaluations.value - parts_.num_withheld;
  }

  // Makes later calls report a higher cost as infinite, as they do a failure.
  void set_ceiling(double ceiling) { ceiling_ = ceiling; }

  // Makes each later result the mean of this many evaluations, less outliers.
  void set_num_repeats(int num_repeats) { num_repeats_ = num_repeats; }
  int num_repeats() const { return num_repeats_; }

  // An observer hears of each later evaluation of a whole point, in the order
  // of the columns, once its batch is over. It may throw Stop.
  using Observer = std::function<void(const Batch& batch, Index column)>;
  void AddObserver(Observer observer) {
    observers_.push_back(std::move(observer));
  }

  // It is called before each later batch.
  void set_before_batch(std::function<void()> call) {
    before_batch_ = std::move(call);
  }

  // The most points that a batch should hold, for the sake of memory. It
  // depends on the concurrency, so the order of evaluations must not depend on
  // it.
  Index max_batch_size() const;

  // Throws Stop if time is up or a stop was requested.
  void CheckInterruptions() const;
  bool StopRequested() const;

  // Throws Stop unless the budget allows this many more evaluations.
  void CheckBudget(std::int64_t num_wanted) const;

  // The lowest cost evaluated; the earliest, of equals.
  const Sample& best() const { return best_; }

  // Whether any two evaluations have differed in cost.
  bool has_seen_change() const { return highest_cost_ > best_.cost; }

  // The first cost below a plateau that the run started on, or infinity.
  double plateau_foot() const { return flat_start_.foot(); }

  // Makes a sample the best, unless its cost is above this one.
  void Prefer(const Sample& sample, double highest_cost) {
    best_ = sample.cost <= highest_cost ? sample : best_;
  }

  // For when the cost has changed: this sample is all that it has seen.
  void BeginAt(const Sample& sample);

  // The cost of these values, or infinity if they are a failure.
  double CostOf(const ConstVectorRef& values) const;

  const Trace& trace() const { return gateway().trace_; }
  std::int64_t num_evaluations() const { return gateway().num_evaluations_; }
  std::int64_t num_failures() const { return gateway().num_failures_; }
  // Answers from memory among them.
  std::int64_t num_successes() const {
    return num_evaluations() - num_failures() + gateway().num_recalled_;
  }
  std::int64_t num_replayed() const { return num_replayed_; }
  double seconds_evaluating() const { return seconds_evaluating_; }

  // Why the latest evaluation to give a reason failed.
  const std::string& failure_reason() const { return failure_reason_; }

 private:
  friend class ScopedPhase;

  enum class State : char { SKIPPED, DONE };

  // What EvaluateParts was given.
  struct Partial {
    const Vector* center_values;
    const std::vector<const TermList*>* terms;
  };

  Evaluator& gateway() {
    return parts_.gateway != nullptr ? *parts_.gateway : *this;
  }
  const Evaluator& gateway() const {
    return parts_.gateway != nullptr ? *parts_.gateway : *this;
  }

  void EvaluateMeans(Batch* batch);
  void EvaluateOnce(Batch* batch);
  void Dispatch(Batch* batch);
  Matrix Draw(const Matrix& points, int num_repeats);
  const TermList* TermsOf(Index column) const;
  bool HasFailed(Index column) const;
  void KeepBest(const Batch& batch);
  void Notify(const Batch& batch) const;
  void RoundPoint(const VectorRef& x) const;
  void Round(Batch* batch) const;
  void EvaluateRounded(Batch* batch);
  void Recall(Memory* memory, Batch* batch);
  bool TimeIsUp() const;

  Index size() const override { return static_cast<Index>(columns_.size()); }
  const double* point(Index job) const override;
  double* values(Index job) override;
  const TermList* terms(Index job) const override;
  bool MayStart() override;
  void Finish(Index job, Remark remark) override;

  Parts parts_;
  std::int64_t reserve_ = 0;
  double ceiling_ = kInfinity;
  int num_repeats_ = 1;
  bool at_endpoint_ = false;
  bool is_evaluating_again_ = false;
  Sample best_;
  double highest_cost_ = -kInfinity;
  FlatStart flat_start_;
  std::int64_t num_evaluations_ = 0;
  std::int64_t num_failures_ = 0;
  std::int64_t num_replayed_ = 0;
  std::int64_t num_recalled_ = 0;
  std::optional<Memory> memory_;
  Memory rounded_memory_;
  bool has_seen_noise_ = false;
  Lookahead lookahead_;
  double seconds_evaluating_ = 0.0;
  std::string failure_reason_;
  Trace trace_;
  std::vector<Observer> observers_;
  std::function<void()> before_batch_;

  // The batch under way, and the columns of it that are jobs.
  Batch* batch_ = nullptr;
  std::optional<Partial> partial_;
  std::vector<Index> columns_;
  std::vector<State> states_;
  Index reason_column_ = -1;
  std::mutex finish_mutex_;

  Batch single_;
  Batch repeated_;
};

// Counts an evaluator's evaluations toward a phase, for as long as this object
// and the name live.
class ScopedPhase {
 public:
  ScopedPhase(Evaluator* evaluator, std::string_view phase)
      : trace_(&evaluator->gateway().trace_), before_(trace_->phase()) {
    trace_->set_phase(phase);
  }
  ScopedPhase(const ScopedPhase&) = delete;
  ScopedPhase& operator=(const ScopedPhase&) = delete;
  ~ScopedPhase() { trace_->set_phase(before_); }

 private:
  Trace* trace_;
  std::string_view before_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_EVALUATOR_H_
