#include "ozd_plugin/sparse/sparsity.h"

#include <algorithm>
#include <numeric>

namespace ozd::internal {

void Sparsity::AddTerm(const Domain& domain, int num_values,
                       const std::vector<int>& blocks) {
  Term term{num_values_, num_values, static_cast<int>(cells_.size()), 0};
  for (const int block : blocks) {
    if (const int width = domain.blocks()[block].num_coordinates; width > 0) {
      cells_.push_back({static_cast<int>(terms_.size()), block, num_nonzeros_});
      num_nonzeros_ += Index{num_values} * width;
      ++term.num_cells;
    }
  }
  num_values_ += num_values;
  terms_.push_back(term);
}

void Sparsity::AssignColors(const Domain& domain) {
  const std::vector<Domain::Block>& blocks = domain.blocks();
  std::vector<std::vector<int>> terms_of(blocks.size());
  for (const Cell& cell : cells_) {
    terms_of[cell.block].push_back(cell.term);
  }

  // The widest first, so that blocks of a size tend to share their colors.
  std::vector<int> order(blocks.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&blocks](int a, int b) {
    return blocks[a].num_coordinates > blocks[b].num_coordinates;
  });

  std::vector<int> color_of(blocks.size(), -1);
  std::vector<int> barred_for;  // By color: the last block to find it nearby.
  for (const int block : order) {
    if (terms_of[block].empty()) {
      continue;
    }
    for (const int t : terms_of[block]) {
      for (int k = 0; k < terms_[t].num_cells; ++k) {
        const int color = color_of[cells_[terms_[t].first_cell + k].block];
        if (color >= 0) {
          barred_for[color] = block;
        }
      }
    }
    const auto open = std::find_if(barred_for.begin(), barred_for.end(),
                                   [block](int by) { return by != block; });
    color_of[block] = static_cast<int>(open - barred_for.begin());
    if (open == barred_for.end()) {
      barred_for.push_back(-1);
      colors_.push_back({{}, {}, blocks[block].num_coordinates});
    }
    colors_[color_of[block]].blocks.push_back(block);
  }
  for (size_t c = 0; c < cells_.size(); ++c) {
    colors_[color_of[cells_[c].block]].cells.push_back(static_cast<int>(c));
  }
}

Index Sparsity::NumDirections() const {
  Index count = 0;
  for (const Color& color : colors_) {
    count += color.width;
  }
  return count;
}

}  // namespace ozd::internal
