#ifndef OZD_ADAPTERS_CLI_PLACE_H_
#define OZD_ADAPTERS_CLI_PLACE_H_

#include <functional>

#include "ozd_plugin/task.h"

namespace ozd::internal {

// Where the evaluations run, and whether this process is the one that reports.
class Place {
 public:
  enum class Kind { THREADS, MPI_RANKS };
  using Solver = std::function<Summary(const TaskRunner&)>;

  // Throws std::invalid_argument for ranks, if ozd was built without MPI.
  explicit Place(Kind kind);
  Place(const Place&) = delete;
  Place& operator=(const Place&) = delete;
  ~Place();

  bool reports() const { return rank_ == 0; }
  int num_ranks() const { return num_ranks_; }

  // Gives `solve` a runner that calls `loop` in the process that reports.
  Summary Solve(const Solver& solve, const TaskLoop& loop) const;

 private:
  Kind kind_;
  int rank_ = 0;
  int num_ranks_ = 1;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_PLACE_H_
