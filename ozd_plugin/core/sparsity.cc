#include "ozd_plugin/core/sparsity.h"

#include <algorithm>
#include <numeric>

namespace ozd::internal {

Sparsity Sparsity::Dense(const Domain& domain, int num_values) {
  std::vector<int> blocks(domain.blocks().size());
  std::iota(blocks.begin(), blocks.end(), 0);
  Sparsity sparsity;
  sparsity.AddTerm(domain, num_values, blocks);
  sparsity.Finish(domain);
  return sparsity;
}

void Sparsity::AddTerm(const Domain& domain, int num_values,
                       const std::vector<int>& blocks) {
  Term term{num_values_, num_values, static_cast<int>(cells_.size()), 0};
  for (const int block : blocks) {
    if (domain.blocks()[block].num_coordinates > 0) {
      cells_.push_back({static_cast<int>(terms_.size()), block});
      ++term.num_cells;
    }
  }
  num_values_ += num_values;
  terms_.push_back(term);
}

void Sparsity::Finish(const Domain& domain) {
  std::vector<int> all(cells_.size());
  std::iota(all.begin(), all.end(), 0);
  IndexCells(domain, all);
  AssignColors(domain, all);
  for (const Color& color : colors_) {
    for (const int c : color.cells) {
      Cell& cell = cells_[c];
      cell.offset = num_nonzeros_;
      num_nonzeros_ += Index{terms_[cell.term].num_values} *
                       domain.blocks()[cell.block].num_coordinates;
    }
  }
}

Sparsity Sparsity::Only(const Domain& domain, const Vector& marks) const {
  std::vector<int> kept;
  for (const Term& term : terms_) {
    if (marks.segment(term.first_value, term.num_values).any()) {
      for (int k = 0; k < term.num_cells; ++k) {
        kept.push_back(term.first_cell + k);
      }
    }
  }
  Sparsity only = *this;
  only.colors_.clear();
  only.IndexCells(domain, kept);
  only.AssignColors(domain, kept);
  return only;
}

void Sparsity::IndexCells(const Domain& domain, const std::vector<int>& cells) {
  block_starts_.assign(domain.blocks().size() + 1, 0);
  for (const int c : cells) {
    ++block_starts_[cells_[c].block + 1];
  }
  std::partial_sum(block_starts_.begin(), block_starts_.end(),
                   block_starts_.begin());
  std::vector<int> next = block_starts_;
  cells_by_block_.resize(cells.size());
  for (const int c : cells) {
    cells_by_block_[next[cells_[c].block]++] = c;
  }
}

void Sparsity::AssignColors(const Domain& domain,
                            const std::vector<int>& cells) {
  const std::vector<Domain::Block>& blocks = domain.blocks();

  // The widest first, so that blocks of a size tend to share their colors.
  std::vector<int> order(blocks.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&blocks](int a, int b) {
    return blocks[a].num_coordinates > blocks[b].num_coordinates;
  });

  std::vector<int> color_of(blocks.size(), -1);
  std::vector<int> barred_for;  // By color: the last block to find it nearby.
  std::vector<Index> num_cells;
  for (const int block : order) {
    if (CellsOf(block).size() == 0) {
      continue;
    }
    for (const int c : CellsOf(block)) {
      const Term& term = terms_[cells_[c].term];
      for (int k = 0; k < term.num_cells; ++k) {
        const int color = color_of[cells_[term.first_cell + k].block];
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
      num_cells.push_back(0);
      colors_.push_back({{}, {}, {}, blocks[block].num_coordinates});
    }
    colors_[color_of[block]].blocks.push_back(block);
    num_cells[color_of[block]] += CellsOf(block).size();
  }
  for (size_t color = 0; color < colors_.size(); ++color) {
    colors_[color].cells.reserve(num_cells[color]);
    colors_[color].terms.reserve(num_cells[color]);
  }
  for (const int c : cells) {
    Color& color = colors_[color_of[cells_[c].block]];
    color.cells.push_back(c);
    color.terms.push_back(cells_[c].term);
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
