#ifndef OZD_PLUGIN_CORE_SPARSITY_H_
#define OZD_PLUGIN_CORE_SPARSITY_H_

#include <vector>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Indices of terms, in order.
using TermList = std::vector<int>;

// Which values depend on which of a domain's blocks.
class Sparsity {
 public:
  // A residual block. Its cells are consecutive.
  struct Term {
    int first_value = 0;
    int num_values = 0;
    int first_cell = 0;
    int num_cells = 0;
  };

  // The part of the Jacobian where a term meets a block, stored by columns.
  // The cells of one color lie together, as they are probed together.
  struct Cell {
    int term = 0;
    int block = 0;
    Index offset = 0;
  };

  // Blocks of which no term sees two, so that one evaluation can probe them
  // all.
  struct Color {
    std::vector<int> blocks;
    std::vector<int> cells;
    TermList terms;  // One for each of the cells.
    int width = 0;   // The most coordinates of any of its blocks.
  };

  template <typename Item>
  struct Range {
    const Item* begin() const { return first; }
    const Item* end() const { return last; }
    Index size() const { return last - first; }

    const Item* first;
    const Item* last;
  };

  // One term that sees every block.
  static Sparsity Dense(const Domain& domain, int num_values);

  // Appends a term. Blocks with no coordinates are left out.
  void AddTerm(const Domain& domain, int num_values,
               const std::vector<int>& blocks);

  // Colors the blocks and places the cells. Call it after the last AddTerm.
  void Finish(const Domain& domain);

  // For probing only the terms that have a value marked with a 1. Its cells lie
  // where these do, and its blocks are colored anew.
  Sparsity Only(const Domain& domain, const Vector& marks) const;

  const std::vector<Term>& terms() const { return terms_; }
  const std::vector<Cell>& cells() const { return cells_; }
  const std::vector<Color>& colors() const { return colors_; }
  int num_values() const { return num_values_; }
  Index num_nonzeros() const { return num_nonzeros_; }

  Range<Cell> CellsIn(int term) const {
    const Cell* const first = cells_.data() + terms_[term].first_cell;
    return {first, first + terms_[term].num_cells};
  }

  Range<int> CellsOf(int block) const {
    return {cells_by_block_.data() + block_starts_[block],
            cells_by_block_.data() + block_starts_[block + 1]};
  }

  // How many directions a Jacobian takes.
  Index NumDirections() const;

 private:
  // Each takes these cells alone.
  void IndexCells(const Domain& domain, const std::vector<int>& cells);
  void AssignColors(const Domain& domain, const std::vector<int>& cells);

  std::vector<Term> terms_;
  std::vector<Cell> cells_;
  std::vector<Color> colors_;
  std::vector<int> cells_by_block_;
  std::vector<int> block_starts_;
  int num_values_ = 0;
  Index num_nonzeros_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_SPARSITY_H_
