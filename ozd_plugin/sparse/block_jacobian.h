#ifndef OZD_PLUGIN_SPARSE_BLOCK_JACOBIAN_H_
#define OZD_PLUGIN_SPARSE_BLOCK_JACOBIAN_H_

#include <array>
#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/probing/stencil.h"
#include "ozd_plugin/sparse/sparsity.h"

namespace ozd::internal {

// A sparse Jacobian in tangent space. One evaluation probes all the blocks of a
// color, each along a direction of its own orthogonal frame.
class BlockJacobian {
 public:
  // A wider block is probed in slices of this many coordinates, which bounds
  // the cost of a frame and the memory of a batch.
  static constexpr int kSliceWidth = 10;

  // The sums of squares of a block's central differences.
  struct Response {
    double slope = 0.0;
    double bend = 0.0;
    bool failed = false;  // Some direction failed on both sides.
  };

  BlockJacobian(Evaluator* evaluator, const Sparsity* sparsity);

  // Probes around `at`, as far as `reach` in each coordinate.
  void Probe(const Sample& at, const Vector& reach, Differences differences,
             Random* random);

  const double* cell(Index index) const {
    return values_.data() + sparsity_->cells()[index].offset;
  }
  const std::vector<Response>& responses() const { return responses_; }

  // J^T v, and the norms of the columns.
  Vector TransposeTimes(const Vector& v) const;
  Vector ColumnNorms() const;

  // For each block, the norm of |r| + |J| |x| over its terms: the size of the
  // numbers that went into their residuals, as far as it shows.
  Vector Magnitudes(const Vector& residuals, const Vector& x) const;

 private:
  // Coordinates [first, first + kSliceWidth) of each block of a color.
  struct Slice {
    const Sparsity::Color* color;
    int first;
  };

  int Width(const Slice& slice, int block) const;
  const Matrix& Rotation(int block, int width) const;
  void Evaluate(const Slice& slice, const Vector& center, const Vector& reach,
                double sign, Batch* batch);
  void Fill(const Slice& slice, const Vector& center_values,
            const Vector& inverse_reach, Differences differences);
  template <typename Visitor>
  void ForEachEntry(Visitor visit) const;

  Evaluator* evaluator_;
  const Sparsity* sparsity_;
  Vector values_;
  std::vector<Response> responses_;
  std::array<std::vector<Matrix>, kSliceWidth + 1> rotations_;  // By width.
  Vector step_;
  Batch ahead_;
  Batch behind_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SPARSE_BLOCK_JACOBIAN_H_
