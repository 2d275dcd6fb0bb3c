#include "ozd_plugin/sparse/block_jacobian.h"

#include <algorithm>

#include "ozd_plugin/probing/samplers.h"

namespace ozd::internal {
namespace {

// Blocks of one width take their rotations from a pool this large, which is
// drawn anew for each Jacobian. One for each block would cost as much as
// probing.
constexpr int kNumRotations = 16;

// From the changes on the two sides, or from the one that evaluated.
double CentralSlope(double rise, double fall,
                    BlockJacobian::Response* response) {
  const double slope = 0.5 * (rise + fall);
  if (std::isfinite(slope)) {
    response->slope += slope * slope;
    response->bend += (rise - fall) * (rise - fall);
    return slope;
  }
  if (std::isfinite(rise) || std::isfinite(fall)) {
    return std::isfinite(rise) ? rise : fall;
  }
  response->failed = true;
  return 0.0;
}

}  // namespace

BlockJacobian::BlockJacobian(Evaluator* evaluator, const Sparsity* sparsity)
    : evaluator_(evaluator),
      sparsity_(sparsity),
      values_(Vector::Zero(sparsity->num_nonzeros())),
      step_(Vector::Zero(evaluator->domain().dimension())) {
  for (const Domain::Block& block : evaluator->domain().blocks()) {
    rotations_[std::min(block.num_coordinates, kSliceWidth)].resize(
        kNumRotations);
    rotations_[block.num_coordinates % kSliceWidth].resize(kNumRotations);
  }
}

void BlockJacobian::Probe(const Sample& at, const Vector& reach,
                          Differences differences, Random* random) {
  for (int width = 1; width <= kSliceWidth; ++width) {
    for (Matrix& rotation : rotations_[width]) {
      // A lone parameter always goes up. Starts often sit on kinks, as an index
      // into a table does, and taking every one from the same side gives the
      // Jacobian of one smooth piece.
      rotation =
          width == 1 ? Matrix::Ones(1, 1) : HaarMatrix(width, width, random);
    }
  }
  responses_.assign(evaluator_->domain().blocks().size(), {});
  const Sample center = CenterInsideBounds(evaluator_, at, reach);
  const Vector inverse_reach = reach.cwiseInverse();
  for (const Sparsity::Color& color : sparsity_->colors()) {
    for (int first = 0; first < color.width; first += kSliceWidth) {
      const Slice slice{&color, first};
      Evaluate(slice, center.x, reach, 1.0, &ahead_);
      const bool both =
          differences == Differences::CENTRAL || !ahead_.costs.allFinite();
      if (both) {
        Evaluate(slice, center.x, reach, -1.0, &behind_);
      }
      Fill(slice, center.values, inverse_reach,
           both ? Differences::CENTRAL : Differences::FORWARD);
    }
  }
}

int BlockJacobian::Width(const Slice& slice, int block) const {
  return std::clamp(
      evaluator_->domain().blocks()[block].num_coordinates - slice.first, 0,
      kSliceWidth);
}

const Matrix& BlockJacobian::Rotation(int block, int width) const {
  return rotations_[width][block % kNumRotations];
}

void BlockJacobian::Evaluate(const Slice& slice, const Vector& center,
                             const Vector& reach, double sign, Batch* batch) {
  const Domain& domain = evaluator_->domain();
  batch->points.resize(center.size(),
                       std::min(kSliceWidth, slice.color->width - slice.first));
  batch->points.colwise() = center;
  for (const int b : slice.color->blocks) {
    const Domain::Block& block = domain.blocks()[b];
    const int width = Width(slice, b);
    const int first = block.first_coordinate + slice.first;
    for (int i = 0; i < width; ++i) {
      for (int j = 0; j < width; ++j) {
        step_[first + j] = sign * reach[first + j] * Rotation(b, width)(j, i);
      }
      domain.MoveBlock(block, &center[block.offset],
                       &step_[block.first_coordinate],
                       &batch->points(block.offset, i));
    }
    std::fill_n(step_.data() + first, width, 0.0);
  }
  evaluator_->Evaluate(batch);
}

void BlockJacobian::Fill(const Slice& slice, const Vector& center_values,
                         const Vector& inverse_reach, Differences differences) {
  std::array<double, kSliceWidth> slopes{};
  for (const int c : slice.color->cells) {
    const Sparsity::Cell& cell = sparsity_->cells()[c];
    const Sparsity::Term& term = sparsity_->terms()[cell.term];
    const Domain::Block& block = evaluator_->domain().blocks()[cell.block];
    const int width = Width(slice, cell.block);
    if (width == 0) {
      continue;
    }
    const Matrix& rotation = Rotation(cell.block, width);
    const double* const factors =
        &inverse_reach[block.first_coordinate + slice.first];
    double* out = &values_[cell.offset + slice.first];
    for (int value = term.first_value;
         value < term.first_value + term.num_values; ++value) {
      for (int i = 0; i < width; ++i) {
        const double rise = ahead_.values(value, i) - center_values[value];
        slopes[i] =
            differences == Differences::FORWARD
                ? rise
                : CentralSlope(rise,
                               center_values[value] - behind_.values(value, i),
                               &responses_[cell.block]);
      }
      for (int j = 0; j < width; ++j) {
        double sum = 0.0;
        for (int i = 0; i < width; ++i) {
          sum += rotation(j, i) * slopes[i];
        }
        out[j] = sum * factors[j];
      }
      out += block.num_coordinates;
    }
  }
}

// Calls visit(value, coordinate, entry) for each entry.
template <typename Visitor>
void BlockJacobian::ForEachEntry(Visitor visit) const {
  for (const Sparsity::Cell& cell : sparsity_->cells()) {
    const Sparsity::Term& term = sparsity_->terms()[cell.term];
    const Domain::Block& block = evaluator_->domain().blocks()[cell.block];
    const double* entry = values_.data() + cell.offset;
    for (int row = 0; row < term.num_values; ++row) {
      for (int j = 0; j < block.num_coordinates; ++j) {
        visit(term.first_value + row, block.first_coordinate + j, *entry++);
      }
    }
  }
}

Vector BlockJacobian::TransposeTimes(const Vector& v) const {
  Vector product = Vector::Zero(step_.size());
  ForEachEntry(
      [&](int value, int j, double entry) { product[j] += entry * v[value]; });
  return product;
}

Vector BlockJacobian::Magnitudes(const Vector& residuals,
                                 const Vector& x) const {
  Vector sizes = residuals.cwiseAbs();
  ForEachEntry([&](int value, int j, double entry) {
    sizes[value] += std::abs(entry * x[j]);
  });
  Vector squares = Vector::Zero(static_cast<Index>(responses_.size()));
  for (const Sparsity::Cell& cell : sparsity_->cells()) {
    const Sparsity::Term& term = sparsity_->terms()[cell.term];
    squares[cell.block] +=
        sizes.segment(term.first_value, term.num_values).squaredNorm();
  }
  return squares.cwiseSqrt();
}

Vector BlockJacobian::ColumnNorms() const {
  Vector squares = Vector::Zero(step_.size());
  ForEachEntry(
      [&](int /*value*/, int j, double entry) { squares[j] += entry * entry; });
  return squares.cwiseSqrt();
}

}  // namespace ozd::internal
