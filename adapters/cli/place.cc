#include "adapters/cli/place.h"

#include <exception>

#include "ozd_plugin/core/text.h"

#ifdef OZD_HAS_MPI
#include "adapters/mpi/mpi_runner.h"
#endif

namespace ozd::internal {

Place::Place(Kind kind) : kind_(kind) {
#ifdef OZD_HAS_MPI
  if (kind_ == Kind::MPI_RANKS) {
    MPI_Init(nullptr, nullptr);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &num_ranks_);
  }
#else
  Require(kind_ == Kind::THREADS, "--mpi", "true",
          "this ozd_minimize was built without MPI");
#endif
}

Place::~Place() {
#ifdef OZD_HAS_MPI
  // After an error the other ranks may be waiting for this one. Exiting without
  // MPI_Finalize has mpirun end them.
  if (kind_ == Kind::MPI_RANKS && std::uncaught_exceptions() == 0) {
    MPI_Finalize();
  }
#endif
}

Summary Place::Solve(const Solver& solve, const TaskLoop& loop) const {
#ifdef OZD_HAS_MPI
  if (kind_ == Kind::MPI_RANKS) {
    return SolveOnRanks(MPI_COMM_WORLD, solve, loop);
  }
#endif
  return solve([&loop](const Task& task) { return LoopOnThreads(task, loop); });
}

}  // namespace ozd::internal
