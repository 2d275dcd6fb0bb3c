#include "ozd_plugin/steps/linear/reduced_system.h"

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

using SparseMatrix = Eigen::SparseMatrix<double>;

// A dense factorisation does about five times the arithmetic in the same time.
// It is the quicker up to this size, or once this share of a triangle is full.
constexpr int kMaxSmallSize = 48;
constexpr double kDenseShare = 0.35;

// Up to this many blocks, a table of offsets stays in the processor's cache.
constexpr size_t kMaxTableBlocks = 256;

// The residual at which conjugate gradients stop. Looser saves iterations here
// and costs Jacobians.
constexpr double kResidualTolerance = 1e-2;

bool IsDense(double size, double num_entries) {
  return size <= kMaxSmallSize ||
         num_entries >= kDenseShare * 0.5 * size * size;
}

}  // namespace

// The inverses of the diagonal blocks, in the form that Eigen's conjugate
// gradients take.
class BlockPreconditioner {
 public:
  void Invert(const SparseMatrix& matrix, const std::vector<int>* starts) {
    starts_ = starts;
    inverses_.resize(starts_->size() - 1);
    for (size_t b = 0; b < inverses_.size(); ++b) {
      const int start = (*starts_)[b];
      const int width = (*starts_)[b + 1] - start;
      inverses_[b] =
          Cholesky(matrix.block(start, start, width, width)).Inverse();
    }
  }

  template <typename Sparse>
  BlockPreconditioner& compute(const Sparse& /*matrix*/) {
    return *this;
  }

  Vector solve(const Vector& residual) const {
    Vector result(residual.size());
    for (size_t b = 0; b < inverses_.size(); ++b) {
      const Index width = inverses_[b].rows();
      result.segment((*starts_)[b], width) =
          inverses_[b].lazyProduct(residual.segment((*starts_)[b], width));
    }
    return result;
  }

  static Eigen::ComputationInfo info() { return Eigen::Success; }

 private:
  const std::vector<int>* starts_ = nullptr;
  std::vector<Matrix> inverses_;
};

struct ReducedSystem::SparseSolver {
  SparseSolver(const ReducedSystem& system, const LinearSolverOptions& options)
      : kind(options.kind), matrix(system.size(), system.size()) {
    matrix.reserve(system.entries_.size());
    for (size_t b = 0; b < system.pattern_.size(); ++b) {
      for (int j = system.starts_[b]; j < system.starts_[b + 1]; ++j) {
        matrix.startVec(j);
        for (const int row : system.pattern_[b]) {
          for (int i = system.starts_[row]; i < system.starts_[row + 1]; ++i) {
            matrix.insertBack(i, j) = 0.0;
          }
        }
      }
    }
    matrix.finalize();
    if (kind == LinearSolverOptions::Kind::CHOLESKY) {
      cholesky.analyzePattern(matrix);
    }
    gradients.setTolerance(kResidualTolerance);
    gradients.setMaxIterations(options.max_num_iterations);
  }

  std::optional<Vector> Factorize(const Vector& right_side) {
    cholesky.factorize(matrix);
    if (cholesky.info() != Eigen::Success) {
      return std::nullopt;
    }
    has_filled_in = IsDense(
        static_cast<double>(matrix.rows()),
        static_cast<double>(cholesky.matrixL().nestedExpression().nonZeros()));
    return cholesky.solve(right_side);
  }

  // Scales the matrix by the diagonal that was noted, so that the tolerance has
  // no units.
  void Scale() {
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
        entry.valueRef() *= scales[entry.row()] * scales[j];
      }
    }
  }

  Vector Iterate(const Vector& right_side) {
    Scale();
    gradients.compute(matrix);
    return scales.cwiseProduct(
        gradients.solve(Vector(scales.cwiseProduct(right_side))));
  }

  LinearSolverOptions::Kind kind;
  SparseMatrix matrix;
  Vector scales;
  Eigen::SimplicialLLT<SparseMatrix> cholesky;
  Eigen::ConjugateGradient<SparseMatrix, Eigen::Lower, BlockPreconditioner>
      gradients;
  bool has_filled_in = false;
};

ReducedSystem::ReducedSystem(const std::vector<int>& widths, Pattern pattern,
                             const LinearSolverOptions& options)
    : pattern_(std::move(pattern)), row_offsets_(widths.size()), starts_{0} {
  const size_t num_blocks = widths.size();
  if (num_blocks <= kMaxTableBlocks) {
    table_.resize(num_blocks * num_blocks);
  }
  Index num_entries = 0;
  for (size_t b = 0; b < num_blocks; ++b) {
    starts_.push_back(starts_.back() + widths[b]);
    int offset = 0;
    for (const int row : pattern_[b]) {
      row_offsets_[b].push_back(offset);
      if (!table_.empty()) {
        table_[b * num_blocks + row] = offset;
      }
      offset += widths[row];
    }
    row_offsets_[b].push_back(offset);
    column_offsets_.push_back(num_entries);
    num_entries += Index{offset} * widths[b];
  }
  entries_.resize(num_entries);
  if (options.kind == LinearSolverOptions::Kind::CONJUGATE_GRADIENTS
          ? size() > 0
          : !IsDense(size(), static_cast<double>(num_entries))) {
    sparse_ = std::make_unique<SparseSolver>(*this, options);
  }
}

ReducedSystem::~ReducedSystem() = default;

double ReducedSystem::Bytes(double size, double num_entries) {
  return sizeof(double) * (IsDense(size, num_entries)
                               ? num_entries + size * size
                               : 5.5 * num_entries);
}

int ReducedSystem::SearchRowOffset(int row, int column) const {
  const std::vector<int>& rows = pattern_[column];
  return row_offsets_[column][std::lower_bound(rows.begin(), rows.end(), row) -
                              rows.begin()];
}

void ReducedSystem::Precondition() {
  if (sparse_ &&
      sparse_->kind == LinearSolverOptions::Kind::CONJUGATE_GRADIENTS) {
    Vector::Map(sparse_->matrix.valuePtr(), entries_.size()) = entries_;
    sparse_->scales = sparse_->matrix.diagonal().cwiseSqrt().cwiseInverse();
    sparse_->Scale();
    sparse_->gradients.preconditioner().Invert(sparse_->matrix, &starts_);
  }
}

std::optional<Vector> ReducedSystem::Solve(const Vector& right_side) {
  if (!sparse_) {
    return SolveDense(right_side);
  }
  Vector::Map(sparse_->matrix.valuePtr(), entries_.size()) = entries_;
  if (sparse_->kind == LinearSolverOptions::Kind::CONJUGATE_GRADIENTS) {
    return sparse_->Iterate(right_side);
  }
  std::optional<Vector> solution = sparse_->Factorize(right_side);
  if (sparse_->has_filled_in) {
    sparse_.reset();
  }
  return solution;
}

std::optional<Vector> ReducedSystem::SolveDense(const Vector& right_side) {
  Matrix dense = Matrix::Zero(size(), size());
  const double* entry = entries_.data();
  for (size_t b = 0; b < pattern_.size(); ++b) {
    for (int j = starts_[b]; j < starts_[b + 1]; ++j) {
      for (const int row : pattern_[b]) {
        for (int i = starts_[row]; i < starts_[row + 1]; ++i) {
          dense(i, j) = *entry++;
        }
      }
    }
  }
  const Cholesky cholesky(std::move(dense));
  if (!cholesky.ok()) {
    return std::nullopt;
  }
  return cholesky.Solve(right_side);
}

}  // namespace ozd::internal
