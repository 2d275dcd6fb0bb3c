#ifndef OZD_ASK_TELL_H_
#define OZD_ASK_TELL_H_

#include <Eigen/Core>
#include <memory>
#include <vector>

#include "ozd/minimize.h"
#include "ozd/options.h"
#include "ozd/summary.h"

namespace ozd {

// MinimizeBatch for a caller that owns the loop, with the same bits:
//
//   ozd::AskTell search(x0);
//   while (!search.done()) search.Tell(costs_of(search.Ask()));
//
// It may be destroyed at any moment. With Options::journal, a new one made from
// the same start and options goes on from the last Tell.
//
// Use it from one thread at a time. The solver and Options::callback run on a
// thread of its own, only during the constructor and Tell, which pass on the
// callback's exceptions.
class AskTell {
 public:
  // Invalid options leave it done, with a FAILURE that names them.
  explicit AskTell(const Eigen::VectorXd& x0, const Options& options = {});

  // The same for MinimizeConstrainedBatch. It takes TellConstrained in place of
  // Tell.
  static AskTell Constrained(const Eigen::VectorXd& x0,
                             const Options& options = {});

  AskTell(AskTell&& other) noexcept;
  AskTell& operator=(AskTell&& other) noexcept;
  ~AskTell();

  bool done() const;

  // The points to evaluate, one in each column: the same ones until Tell.
  // Throws std::logic_error once the search is done.
  Eigen::MatrixXd Ask();

  // One cost for each column; NaN marks a point that failed. Throws
  // std::logic_error without an Ask, and std::invalid_argument for another
  // number of costs. Neither changes anything.
  void Tell(const Eigen::VectorXd& costs);

  // It also throws std::invalid_argument for another number of constraints than
  // before. Either throws std::logic_error in the other's place.
  void TellConstrained(const std::vector<ConstrainedValues>& values);

  // The result, or until done() the best so far, with NO_CONVERGENCE.
  Eigen::VectorXd x() const;
  Summary summary() const;

 private:
  class Run;

  explicit AskTell(std::unique_ptr<Run> run);

  Run& run() const;

  std::unique_ptr<Run> run_;
};

}  // namespace ozd

#endif  // OZD_ASK_TELL_H_
