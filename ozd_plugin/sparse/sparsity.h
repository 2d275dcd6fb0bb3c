#ifndef OZD_PLUGIN_SPARSE_SPARSITY_H_
#define OZD_PLUGIN_SPARSE_SPARSITY_H_

#include <vector>

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Which residuals depend on which of a domain's blocks.
class Sparsity {
 public:
  // A residual block. Its cells are consecutive.
  struct Term {
    int first_value = 0;
    int num_values = 0;
    int first_cell = 0;
    int num_cells = 0;
  };

  // The part of the Jacobian where a term meets a block, stored by rows.
  struct Cell {
    int term = 0;
    int block = 0;
    Index offset = 0;
  };

  // Blocks of which no term sees two, so that they can be probed together.
  struct Color {
    std::vector<int> blocks;
    std::vector<int> cells;
    int width = 0;  // The most coordinates of any of its blocks.
  };

  // Appends a term. Blocks with no coordinates are left out.
  void AddTerm(const Domain& domain, int num_values,
               const std::vector<int>& blocks);

  // Colors the blocks greedily. Call it after the last AddTerm.
  void AssignColors(const Domain& domain);

  const std::vector<Term>& terms() const { return terms_; }
  const std::vector<Cell>& cells() const { return cells_; }
  const std::vector<Color>& colors() const { return colors_; }
  int num_values() const { return num_values_; }
  Index num_nonzeros() const { return num_nonzeros_; }

  // How many directions a Jacobian takes.
  Index NumDirections() const;

 private:
  std::vector<Term> terms_;
  std::vector<Cell> cells_;
  std::vector<Color> colors_;
  int num_values_ = 0;
  Index num_nonzeros_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SPARSE_SPARSITY_H_
