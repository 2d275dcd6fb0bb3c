#include "ozd/ask_tell.h"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <thread>
#include <utility>

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/task.h"

namespace ozd {

using internal::Concat;
using internal::Matrix;
using internal::Result;
using internal::Vector;

// The solver's thread and the caller's take turns, so neither ever sees the
// other at work.
class AskTell::Run {
 public:
  enum class Kind { PLAIN, CONSTRAINED };

  Run(const Vector& x0, Options options, Kind kind)
      : options_(std::move(options)), start_(x0), kind_(kind) {
    ShowProgress({{}, x0});
    solver_ = std::thread([this] { Solve(); });
  }
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  ~Run() {
    if (!is_done_) {
      is_abandoned_ = true;
      HandOver(Turn::SOLVER);
    }
    solver_.join();
  }

  // Lets the solver go on until it has points to ask about, or has ended.
  void Resume() {
    HandOver(Turn::SOLVER);
    Await(Turn::CALLER);
    if (error_) {
      std::rethrow_exception(std::exchange(error_, nullptr));
    }
  }

  Matrix Ask() {
    RequireRunning("Ask");
    was_asked_ = true;
    return points_;
  }

  void Tell(const Vector& costs) {
    RequireAsked(Kind::PLAIN, "costs.size()", costs.size());
    was_asked_ = false;
    costs_ = costs;
    Resume();
  }

  void Tell(const std::vector<ConstrainedValues>& values) {
    RequireAsked(Kind::CONSTRAINED, "values.size()",
                 static_cast<Eigen::Index>(values.size()));
    // Until a run has begun, its first values or its journal decide.
    const size_t count = result_.summary.constraints.size();
    std::optional<Eigen::Index> num_equalities = num_equalities_;
    for (const ConstrainedValues& one : values) {
      if (!std::isfinite(one.cost)) {
        continue;
      }
      num_equalities = num_equalities.value_or(one.equalities.size());
      internal::Require(
          one.equalities.size() == *num_equalities &&
              (result_.summary.num_evaluations == 0 ||
               static_cast<size_t>(one.inequalities.size() + *num_equalities) ==
                   count),
          "the numbers of inequalities and equalities",
          Concat(one.inequalities.size(), " and ", one.equalities.size()),
          "every point must have the same");
    }
    num_equalities_ = num_equalities;
    was_asked_ = false;
    values_ = values;
    Resume();
  }

  bool is_done() const { return is_done_; }
  const Result& result() const { return result_; }

 private:
  enum class Turn { CALLER, SOLVER };

  // Unwinds the solver's thread. Nothing in the solver catches it.
  struct Abandoned {};

  void RequireRunning(const char* method) const {
    if (is_done_) {
      throw std::logic_error(Concat("ozd::AskTell::", method,
                                    " was called after done() became true. ",
                                    result_.summary.message));
    }
  }

  void RequireAsked(Kind kind, const char* name, Eigen::Index count) const {
    RequireRunning("Tell");
    if (kind != kind_) {
      throw std::logic_error(
          "ozd::AskTell::TellConstrained is for a search that "
          "AskTell::Constrained made, and Tell for any other.");
    }
    if (!was_asked_) {
      throw std::logic_error(
          "ozd::AskTell::Tell needs an Ask before it, to say which points the "
          "costs are for.");
    }
    internal::Require(count == points_.cols(), name, count,
                      Concat("Tell needs one cost for each of the ",
                             points_.cols(), " points that Ask gave"));
  }

  void HandOver(Turn turn) {
    const std::lock_guard<std::mutex> lock(mutex_);
    turn_ = turn;
    changed_.notify_one();
  }

  void Await(Turn turn) {
    std::unique_lock<std::mutex> lock(mutex_);
    changed_.wait(lock, [this, turn] { return turn_ == turn; });
  }

  void ShowProgress(Result result) {
    result_ = std::move(result);
    result_.summary.termination_type = TerminationType::NO_CONVERGENCE;
    result_.summary.message = "O-ZD: The search is waiting for costs.";
  }

  void AwaitTell(const Matrix& points) {
    points_ = points;
    HandOver(Turn::CALLER);
    Await(Turn::SOLVER);
    if (is_abandoned_) {
      throw Abandoned();
    }
  }

  Summary Minimize(Vector* x) {
    const auto observer = [this](const Result& result,
                                 std::string_view /*phase*/) {
      ShowProgress(result);
    };
    if (kind_ == Kind::PLAIN) {
      return internal::MinimizeBatchFunction(
          [this](const Matrix& points) {
            AwaitTell(points);
            return costs_;
          },
          x, options_, observer);
    }
    return internal::MinimizeConstrainedBatchFunction(
        [this](const Matrix& points) {
          AwaitTell(points);
          return values_;
        },
        x, options_, observer);
  }

  void Solve() {
    Await(Turn::SOLVER);
    try {
      Vector x = start_;
      const Summary summary = Minimize(&x);
      result_ = {summary, x};
    } catch (const Abandoned&) {
      return;
    } catch (...) {
      error_ = std::current_exception();
      result_ = {internal::Failure("An exception ended the search."), start_};
    }
    is_done_ = true;
    HandOver(Turn::CALLER);
  }

  Options options_;
  Vector start_;
  Kind kind_;
  Result result_;
  Matrix points_;
  Vector costs_;
  std::vector<ConstrainedValues> values_;
  std::optional<Eigen::Index> num_equalities_;
  std::exception_ptr error_;
  bool was_asked_ = false;
  bool is_done_ = false;
  bool is_abandoned_ = false;

  std::mutex mutex_;
  std::condition_variable changed_;
  Turn turn_ = Turn::CALLER;
  std::thread solver_;
};

AskTell::AskTell(const Eigen::VectorXd& x0, const Options& options)
    : AskTell(std::make_unique<Run>(x0, options, Run::Kind::PLAIN)) {}

AskTell AskTell::Constrained(const Eigen::VectorXd& x0,
                             const Options& options) {
  return AskTell(std::make_unique<Run>(x0, options, Run::Kind::CONSTRAINED));
}

AskTell::AskTell(std::unique_ptr<Run> run) : run_(std::move(run)) {
  run_->Resume();
}

AskTell::AskTell(AskTell&& other) noexcept = default;
AskTell& AskTell::operator=(AskTell&& other) noexcept = default;
AskTell::~AskTell() = default;

AskTell::Run& AskTell::run() const {
  if (!run_) {
    throw std::logic_error("This ozd::AskTell was moved from.");
  }
  return *run_;
}

bool AskTell::done() const { return run().is_done(); }
Eigen::MatrixXd AskTell::Ask() { return run().Ask(); }
void AskTell::Tell(const Eigen::VectorXd& costs) { run().Tell(costs); }
void AskTell::TellConstrained(const std::vector<ConstrainedValues>& values) {
  run().Tell(values);
}
Eigen::VectorXd AskTell::x() const { return run().result().x; }
Summary AskTell::summary() const { return run().result().summary; }

}  // namespace ozd
