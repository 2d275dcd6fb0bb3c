#ifndef OZD_PLUGIN_STEPS_LINEAR_REDUCED_SYSTEM_H_
#define OZD_PLUGIN_STEPS_LINEAR_REDUCED_SYSTEM_H_

#include <memory>
#include <optional>
#include <vector>

#include "ozd_plugin/core/types.h"
#include "ozd_plugin/steps/linear/linear_solver_options.h"

namespace ozd::internal {

// A positive definite matrix of small dense blocks, of which the lower triangle
// is stored, and its solution by one of Eigen's solvers.
class ReducedSystem {
 public:
  // For each column of blocks, the rows that hold one, from the diagonal down.
  using Pattern = std::vector<std::vector<int>>;

  ReducedSystem(const std::vector<int>& widths, Pattern pattern,
                const LinearSolverOptions& options);
  ~ReducedSystem();

  // The memory that a system of this size and this many entries takes, short
  // of the fill-in of a sparse factorisation.
  static double Bytes(double size, double num_entries);

  int size() const { return starts_.back(); }
  int start(int block) const { return starts_[block]; }

  // The first entry of a column of blocks, and the distance between its
  // columns.
  double* column(int block) { return entries_.data() + column_offsets_[block]; }
  int stride(int block) const { return row_offsets_[block].back(); }

  // How far down that column the block in `row` begins.
  int RowOffset(int row, int column) const {
    return table_.empty() ? SearchRowOffset(row, column)
                          : table_[column * pattern_.size() + row];
  }

  void SetZero() { entries_.setZero(); }

  // Takes the preconditioner, if one is needed, from the entries as they are
  // now.
  void Precondition();

  // Empty if rounding has left the matrix indefinite.
  std::optional<Vector> Solve(const Vector& right_side);

 private:
  struct SparseSolver;

  int SearchRowOffset(int row, int column) const;
  std::optional<Vector> SolveDense(const Vector& right_side);

  Pattern pattern_;
  std::vector<std::vector<int>> row_offsets_;  // As the pattern, and the end.
  std::vector<int> table_;  // The same for every pair of blocks, if few.
  std::vector<int> starts_;
  std::vector<Index> column_offsets_;
  Vector entries_;
  std::unique_ptr<SparseSolver> sparse_;  // Null if the dense one is quicker.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_LINEAR_REDUCED_SYSTEM_H_
