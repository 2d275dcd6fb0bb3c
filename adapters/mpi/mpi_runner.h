#ifndef OZD_ADAPTERS_MPI_MPI_RUNNER_H_
#define OZD_ADAPTERS_MPI_MPI_RUNNER_H_

#include <mpi.h>

#include <functional>

#include "ozd_plugin/task.h"

namespace ozd::internal {

// What rank 0 does with a task and the dispatcher that reaches the other ranks.

// Calls `solve` with a runner that spreads its task over the ranks of a
// communicator, each of which must call this. If `solve` fails or throws on one
// rank before it comes to the runner, it does so on all.
Summary SolveOnRanks(MPI_Comm communicator,
                     const std::function<Summary(const TaskRunner&)>& solve,
                     const TaskLoop& loop = RunTask);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_MPI_MPI_RUNNER_H_
