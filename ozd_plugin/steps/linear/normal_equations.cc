#include "ozd_plugin/steps/linear/normal_equations.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "ozd_plugin/core/stopwatch.h"

namespace ozd::internal {
namespace {

// From this many multiplications on, Eigen's product is quicker than loops.
constexpr Index kMinLargeProduct = 512;

// From this width on, it pays to leave out the upper half of A^T A.
constexpr int kMinHalvedProduct = 48;

// Columns of equal length, one after another.
struct Columns {
  const double* entries;
  int count;
};

template <int kLength>
void AddSmallProduct(int length, Columns a, Columns b, double* out,
                     int stride) {
  const int size = kLength > 0 ? kLength : length;
  for (int j = 0; j < b.count; ++j, out += stride, b.entries += size) {
    const double* left = a.entries;
    for (int i = 0; i < a.count; ++i, left += size) {
      double sum = 0.0;
      for (int k = 0; k < size; ++k) {
        sum += left[k] * b.entries[k];
      }
      out[i] += sum;
    }
  }
}

// Adds A^T B to a matrix whose columns are `stride` apart.
void AddProduct(int length, Columns a, Columns b, double* out, int stride) {
  if (length == 1) {
    AddSmallProduct<1>(length, a, b, out, stride);
  } else if (length == 2) {
    AddSmallProduct<2>(length, a, b, out, stride);
  } else if (length == 3) {
    AddSmallProduct<3>(length, a, b, out, stride);
  } else if (Index{length} * a.count * b.count < kMinLargeProduct) {
    AddSmallProduct<0>(length, a, b, out, stride);
  } else {
    Eigen::Map<Matrix, 0, Eigen::OuterStride<>> sum(
        out, a.count, b.count, Eigen::OuterStride<>(stride));
    const auto left = Matrix::Map(a.entries, length, a.count).transpose();
    if (a.entries == b.entries && a.count >= kMinHalvedProduct) {
      sum.selfadjointView<Eigen::Lower>().rankUpdate(left);
    } else {
      sum.noalias() += left * Matrix::Map(b.entries, length, b.count);
    }
  }
}

}  // namespace

NormalEquations::NormalEquations(const Elimination* elimination,
                                 const LinearSolverOptions& options,
                                 LinearSolverRecord* record,
                                 InterruptionCheck check_interruptions)
    : elimination_(elimination),
      preconditioner_(options.preconditioner),
      record_(record),
      check_interruptions_(std::move(check_interruptions)),
      reduced_(elimination->widths, elimination->pattern, options),
      first_row_of_(elimination->kept.size(), -1) {}

std::optional<Vector> NormalEquations::Solve(const BlockJacobian& jacobian,
                                             const Vector& gradient,
                                             const Vector& damping) {
  check_interruptions_();
  const Stopwatch stopwatch;
  jacobian_ = &jacobian;
  std::optional<Vector> step = AssembleAndSolve(gradient, damping);
  if (record_ != nullptr) {
    ++record_->num_solves;
    record_->seconds += stopwatch.Seconds();
    record_->eliminates = !elimination_->eliminated.empty();
  }
  return step && step->allFinite() ? step : std::nullopt;
}

std::optional<Vector> NormalEquations::AssembleAndSolve(const Vector& gradient,
                                                        const Vector& damping) {
  const std::vector<Domain::Block>& blocks = jacobian_->domain().blocks();
  const int num_kept = static_cast<int>(elimination_->kept.size());
  reduced_.SetZero();
  right_side_.resize(reduced_.size());
  for (int kept = 0; kept < num_kept; ++kept) {
    const Domain::Block& block = blocks[elimination_->kept[kept]];
    for (int k = 0; k < block.num_coordinates; ++k) {
      reduced_.column(kept)[Index{k} * reduced_.stride(kept) + k] =
          damping[block.first_coordinate + k];
      right_side_[reduced_.start(kept) + k] =
          -gradient[block.first_coordinate + k];
    }
  }
  for (const Sparsity::Term& term : jacobian_->sparsity().terms()) {
    AddTerm(term);
  }

  if (preconditioner_ == LinearSolverOptions::Preconditioner::JACOBI) {
    reduced_.Precondition();
  }

  size_t used = 0;
  for (const int block : elimination_->eliminated) {
    const size_t width = blocks[block].num_coordinates;
    inverses_.resize(std::max(inverses_.size(), used + width * width));
    double* const inverse = &inverses_[used];
    if (!(width == 1 ? Eliminate<1>(block, gradient, damping, inverse)
          : width == 3
              ? Eliminate<3>(block, gradient, damping, inverse)
              : Eliminate<Eigen::Dynamic>(block, gradient, damping, inverse))) {
      return std::nullopt;
    }
    used += width * width;
  }

  if (preconditioner_ == LinearSolverOptions::Preconditioner::SCHUR_JACOBI) {
    reduced_.Precondition();
  }
  const std::optional<Vector> solution = reduced_.Solve(right_side_);
  if (!solution) {
    return std::nullopt;
  }
  Vector step = Vector::Zero(gradient.size());
  for (int kept = 0; kept < num_kept; ++kept) {
    const Domain::Block& block = blocks[elimination_->kept[kept]];
    step.segment(block.first_coordinate, block.num_coordinates) =
        solution->segment(reduced_.start(kept), block.num_coordinates);
  }
  const double* inverse = inverses_.data();
  for (const int block : elimination_->eliminated) {
    Substitute(block, gradient, inverse, &step);
    inverse +=
        Index{blocks[block].num_coordinates} * blocks[block].num_coordinates;
  }
  return step;
}

void NormalEquations::AddTerm(const Sparsity::Term& term) {
  const Sparsity::Cell* const first =
      jacobian_->sparsity().cells().data() + term.first_cell;
  const Sparsity::Cell* const last = first + term.num_cells;
  const std::vector<int>& widths = elimination_->widths;
  for (const Sparsity::Cell* right = first; right != last; ++right) {
    const int column = elimination_->kept_index[right->block];
    if (column == Elimination::kNotKept) {
      continue;
    }
    for (const Sparsity::Cell* left = first; left != last; ++left) {
      if (const int row = elimination_->kept_index[left->block];
          row >= column) {
        AddProduct(term.num_values, {jacobian_->entries(*left), widths[row]},
                   {jacobian_->entries(*right), widths[column]},
                   reduced_.column(column) + reduced_.RowOffset(row, column),
                   reduced_.stride(column));
      }
    }
  }
}

// Adds E^T E to `diagonal`, and returns how many couplings there are. They
// stand in the order of the reduced system.
int NormalEquations::GatherCouplings(int block, double* diagonal) {
  const Sparsity& sparsity = jacobian_->sparsity();
  const std::vector<int>& widths = elimination_->widths;
  const auto for_each_cell = [&](const auto& visit) {
    for (const int c : sparsity.CellsOf(block)) {
      const Sparsity::Cell& own = sparsity.cells()[c];
      const Sparsity::Term& term = sparsity.terms()[own.term];
      for (int k = 0; k < term.num_cells; ++k) {
        const Sparsity::Cell& other = sparsity.cells()[term.first_cell + k];
        visit(term, own, other, elimination_->kept_index[other.block]);
      }
    }
  };

  neighbors_.clear();
  for_each_cell([&](const auto& /*term*/, const auto& /*own*/,
                    const auto& /*other*/, int kept) {
    if (kept != Elimination::kNotKept && first_row_of_[kept] < 0) {
      first_row_of_[kept] = 0;
      neighbors_.push_back({kept, 0});
    }
  });
  std::sort(
      neighbors_.begin(), neighbors_.end(),
      [](const Neighbor& a, const Neighbor& b) { return a.kept < b.kept; });
  int count = 0;
  for (Neighbor& neighbor : neighbors_) {
    first_row_of_[neighbor.kept] = neighbor.first_row = count;
    count += widths[neighbor.kept];
  }

  const int width = jacobian_->domain().blocks()[block].num_coordinates;
  couplings_.assign(Index{width} * count, 0.0);
  for_each_cell([&](const Sparsity::Term& term, const Sparsity::Cell& own,
                    const Sparsity::Cell& other, int kept) {
    const bool is_own = kept == Elimination::kNotKept;
    AddProduct(
        term.num_values, {jacobian_->entries(own), width},
        {jacobian_->entries(other), is_own ? width : widths[kept]},
        is_own ? diagonal : &couplings_[Index{width} * first_row_of_[kept]],
        width);
  });
  for (const Neighbor& neighbor : neighbors_) {
    first_row_of_[neighbor.kept] = -1;
  }
  return count;
}

template <int kWidth>
bool NormalEquations::Eliminate(int block, const Vector& gradient,
                                const Vector& damping, double* inverse) {
  using Square = Eigen::Matrix<double, kWidth, kWidth>;
  using Column = Eigen::Matrix<double, kWidth, 1>;
  const Domain::Block& own = jacobian_->domain().blocks()[block];
  const int width = own.num_coordinates;
  Square diagonal = damping.segment(own.first_coordinate, width).asDiagonal();
  const int count = GatherCouplings(block, diagonal.data());
  const Eigen::LLT<Square> cholesky(diagonal);
  if (cholesky.info() != Eigen::Success) {
    return false;
  }

  // With the inverse of the factor on both sides, what is subtracted stays
  // symmetric and its rounding error small.
  Square root = Square::Identity(width, width);
  for (int k = 0; k < width; ++k) {
    cholesky.matrixL().solveInPlace(root.col(k));
  }
  Square::Map(inverse, width, width) = root.transpose().lazyProduct(root);
  const Column pull =
      root.lazyProduct(gradient.segment(own.first_coordinate, width));
  solved_.resize(couplings_.size());
  for (Index k = 0; k < count; ++k) {
    Column::Map(&solved_[k * width], width) =
        root.lazyProduct(Column::Map(&couplings_[k * width], width));
  }
  for (const Neighbor& neighbor : neighbors_) {
    for (int k = 0; k < elimination_->widths[neighbor.kept]; ++k) {
      right_side_[reduced_.start(neighbor.kept) + k] += pull.dot(
          Column::Map(&solved_[Index{neighbor.first_row + k} * width], width));
    }
  }
  rows_.resize(count);
  SubtractCouplings<kWidth>(width, solved_.data());
  return true;
}

template <int kWidth>
void NormalEquations::SubtractCouplings(int width, const double* solved) {
  using Column = Eigen::Matrix<double, kWidth, 1>;
  const std::vector<int>& widths = elimination_->widths;
  const int count = static_cast<int>(rows_.size());
  int* const rows = rows_.data();
  Column right(width);
  for (size_t b = 0; b < neighbors_.size(); ++b) {
    const auto [column, first] = neighbors_[b];
    for (size_t a = b; a < neighbors_.size(); ++a) {
      const int offset = reduced_.RowOffset(neighbors_[a].kept, column);
      for (int k = 0, size = widths[neighbors_[a].kept]; k < size; ++k) {
        rows[neighbors_[a].first_row + k] = offset + k;
      }
    }
    double* out = reduced_.column(column);
    for (Index j = first; j < first + widths[column]; ++j) {
      right = Column::Map(solved + j * width, width);
      for (Index i = j; i < count; ++i) {
        out[rows[i]] -=
            right.dot(Column::Map(solved + i * right.size(), right.size()));
      }
      out += reduced_.stride(column);
    }
  }
}

void NormalEquations::Substitute(int block, const Vector& gradient,
                                 const double* inverse, Vector* step) {
  const Sparsity& sparsity = jacobian_->sparsity();
  const std::vector<Domain::Block>& blocks = jacobian_->domain().blocks();
  const int first = blocks[block].first_coordinate;
  const int width = blocks[block].num_coordinates;
  scratch_.assign(&gradient[first], &gradient[first] + width);
  for (const int c : sparsity.CellsOf(block)) {
    const Sparsity::Cell& own = sparsity.cells()[c];
    const Sparsity::Term& term = sparsity.terms()[own.term];
    for (int i = 0; i < term.num_values; ++i) {
      double change = 0.0;
      for (int k = 0; k < term.num_cells; ++k) {
        const Sparsity::Cell& cell = sparsity.cells()[term.first_cell + k];
        const Domain::Block& other = blocks[cell.block];
        const double* entry = jacobian_->entries(cell) + i;
        for (int j = 0; cell.block != block && j < other.num_coordinates; ++j) {
          change += entry[Index{j} * term.num_values] *
                    (*step)[other.first_coordinate + j];
        }
      }
      const double* entry = jacobian_->entries(own) + i;
      for (int j = 0; j < width; ++j) {
        scratch_[j] += entry[Index{j} * term.num_values] * change;
      }
    }
  }
  step->segment(first, width) =
      -Matrix::Map(inverse, width, width)
           .lazyProduct(Vector::Map(scratch_.data(), width));
}

}  // namespace ozd::internal
