#ifndef OZD_PLUGIN_STEPS_LINEAR_LINEAR_SOLVER_OPTIONS_H_
#define OZD_PLUGIN_STEPS_LINEAR_LINEAR_SOLVER_OPTIONS_H_

#include <cstdint>
#include <vector>

namespace ozd::internal {

struct LinearSolverOptions {
  enum class Kind { CHOLESKY, CONJUGATE_GRADIENTS };

  // The diagonal blocks that precondition conjugate gradients: those from
  // before the elimination, or after. Where the cost has a gauge, they decide
  // who moves.
  enum class Preconditioner { JACOBI, SCHUR_JACOBI };

  Preconditioner preconditioner = Preconditioner::SCHUR_JACOBI;
  Kind kind = Kind::CHOLESKY;
  int max_num_iterations = 500;  // Of conjugate gradients.

  // The blocks to eliminate first. If there are none, the solver chooses.
  std::vector<int> first_blocks;
};

// What the linear solver did in a run.
struct LinearSolverRecord {
  std::int64_t num_solves = 0;
  double seconds = 0.0;
  bool eliminates = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_LINEAR_LINEAR_SOLVER_OPTIONS_H_
