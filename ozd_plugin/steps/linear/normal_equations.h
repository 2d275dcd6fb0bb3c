#ifndef OZD_PLUGIN_STEPS_LINEAR_NORMAL_EQUATIONS_H_
#define OZD_PLUGIN_STEPS_LINEAR_NORMAL_EQUATIONS_H_

#include <optional>
#include <vector>

#include "ozd_plugin/steps/linear/block_jacobian.h"
#include "ozd_plugin/steps/linear/elimination.h"
#include "ozd_plugin/steps/linear/reduced_system.h"

namespace ozd::internal {

// Solves (J^T J + diag(damping)) step = -gradient for Jacobians of one
// sparsity. It assembles the Schur complement, and Eigen does the factorising.
//
// Ceres's own linear solvers can only be reached through a second Problem,
// which doubles the memory and logs each failed factorisation.
class NormalEquations {
 public:
  // `record` may be null.
  NormalEquations(
      const Elimination* elimination, const LinearSolverOptions& options,
      LinearSolverRecord* record,
      InterruptionCheck check_interruptions = [] {});

  // Empty if the damping is too weak for the matrix's rounding error.
  std::optional<Vector> Solve(const BlockJacobian& jacobian,
                              const Vector& gradient, const Vector& damping);

 private:
  // A kept block beside the one being eliminated.
  struct Neighbor {
    int kept;
    int first_row;  // Among the couplings.
  };

  std::optional<Vector> AssembleAndSolve(const Vector& gradient,
                                         const Vector& damping);
  void AddTerm(const Sparsity::Term& term);

  // Each is given the block's width, if it is one of the usual.
  template <int kWidth>
  bool Eliminate(int block, const Vector& gradient, const Vector& damping,
                 double* inverse);
  template <int kWidth>
  void SubtractCouplings(int width, const double* solved);
  int GatherCouplings(int block, double* diagonal);
  void Substitute(int block, const Vector& gradient, const double* inverse,
                  Vector* step);

  const Elimination* elimination_;
  LinearSolverOptions::Preconditioner preconditioner_;
  LinearSolverRecord* record_;
  InterruptionCheck check_interruptions_;
  const BlockJacobian* jacobian_ = nullptr;  // During a Solve.
  ReducedSystem reduced_;
  Vector right_side_;
  std::vector<double> inverses_;  // Of the eliminated blocks' diagonals.

  // For the block being eliminated: E^T F with a column for each coordinate of
  // its neighbors, and the same times the inverse of its diagonal.
  std::vector<Neighbor> neighbors_;
  std::vector<int> first_row_of_;  // By kept block, or -1.
  std::vector<double> couplings_;
  std::vector<double> solved_;
  std::vector<int> rows_;
  std::vector<double> scratch_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_LINEAR_NORMAL_EQUATIONS_H_
