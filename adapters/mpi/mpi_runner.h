#ifndef OZD_ADAPTERS_MPI_MPI_RUNNER_H_
#define OZD_ADAPTERS_MPI_MPI_RUNNER_H_

#include <mpi.h>

#include "ozd_plugin/task.h"

namespace ozd::internal {

// Runs a task on all the ranks of a communicator, each of which must call it.
TaskRunner MpiRunner(MPI_Comm communicator);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_MPI_MPI_RUNNER_H_
