#include "ozd/ask_tell.h"

#include <condition_variable>
#include <exception>
#include <mutex>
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
  Run(const Vector& x0, Options options)
      : options_(std::move(options)), start_(x0) {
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
    RequireRunning("Tell");
    if (!was_asked_) {
      throw std::logic_error(
          "ozd::AskTell::Tell needs an Ask before it, to say which points the "
          "costs are for.");
    }
    internal::Require(costs.size() == points_.cols(), "costs.size()",
                      costs.size(),
                      Concat("Tell needs one cost for each of the ",
                             points_.cols(), " points that Ask gave"));
    was_asked_ = false;
    costs_ = costs;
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

  Vector CostsOf(const Matrix& points) {
    points_ = points;
    HandOver(Turn::CALLER);
    Await(Turn::SOLVER);
    if (is_abandoned_) {
      throw Abandoned();
    }
    return costs_;
  }

  void Solve() {
    Await(Turn::SOLVER);
    try {
      Vector x = start_;
      const Summary summary = internal::MinimizeBatchFunction(
          [this](const Matrix& points) { return CostsOf(points); }, &x,
          options_,
          [this](const Result& result, std::string_view /*phase*/) {
            ShowProgress(result);
          });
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
  Result result_;
  Matrix points_;
  Vector costs_;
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
    : run_(std::make_unique<Run>(x0, options)) {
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
Eigen::VectorXd AskTell::x() const { return run().result().x; }
Summary AskTell::summary() const { return run().result().summary; }

}  // namespace ozd
