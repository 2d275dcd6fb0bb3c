// Evaluations on several machines. Link ozd::mpi, and call MPI_Init first.
//
// Every rank of the communicator calls the same function with the same problem.
// Rank 0 runs the solver, its callbacks and its journal, and hands each point
// to whichever other rank is free; alone, it evaluates them itself. All ranks
// return the result that a serial run would. An exception on one rank is thrown
// again there, and as std::runtime_error on the others. A rank whose evaluation
// fails after its own Options::stop_requested is set gets no more work.

#ifndef OZD_MPI_H_
#define OZD_MPI_H_

#include <mpi.h>

#include "ozd/minimize.h"
#include "ozd/solve.h"

namespace ozd::mpi {

Summary Minimize(const std::function<double(const Eigen::VectorXd&)>& cost,
                 Eigen::VectorXd* x, const Options& options = {},
                 MPI_Comm communicator = MPI_COMM_WORLD);

// Every rank evaluates the start, to count the constraints.
Summary MinimizeConstrained(
    const std::function<ConstrainedValues(const Eigen::VectorXd&)>& function,
    Eigen::VectorXd* x, const Options& options = {},
    MPI_Comm communicator = MPI_COMM_WORLD);

// Only rank 0's Ceres summary lists the iterations.
Summary Solve(const ceres::Solver::Options& ceres_options,
              ceres::Problem* problem, ceres::Solver::Summary* ceres_summary,
              const Options& options = {},
              MPI_Comm communicator = MPI_COMM_WORLD);

}  // namespace ozd::mpi

#endif  // OZD_MPI_H_
