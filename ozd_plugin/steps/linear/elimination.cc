#include "ozd_plugin/steps/linear/elimination.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace ozd::internal {
namespace {

// Eliminating pays from this dimension on, if it removes this share of the
// coordinates. Otherwise it only takes freedom from the sparse factorisation.
constexpr int kMinDimension = 30;
constexpr double kMinShare = 1.0 / 3.0;

// Calls visit(other) for each block of each term of a block, itself included.
template <typename Visitor>
void ForEachNeighbor(const Sparsity& sparsity, int block, Visitor visit) {
  for (const int c : sparsity.CellsOf(block)) {
    const Sparsity::Term& term = sparsity.terms()[sparsity.cells()[c].term];
    for (int k = 0; k < term.num_cells; ++k) {
      visit(sparsity.cells()[term.first_cell + k].block);
    }
  }
}

// Greedily, the blocks with the fewest terms first.
std::vector<int> IndependentBlocks(const Domain& domain,
                                   const Sparsity& sparsity,
                                   std::vector<int> candidates) {
  std::stable_sort(candidates.begin(), candidates.end(), [&](int a, int b) {
    return sparsity.CellsOf(a).size() < sparsity.CellsOf(b).size();
  });
  std::vector<int> chosen;
  std::vector<char> is_barred(domain.blocks().size(), 0);
  for (const int block : candidates) {
    if (is_barred[block] == 0 && sparsity.CellsOf(block).size() > 0) {
      chosen.push_back(block);
      ForEachNeighbor(sparsity, block,
                      [&](int other) { is_barred[other] = 1; });
    }
  }
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

std::vector<int> ChooseEliminated(const Domain& domain,
                                  const Sparsity& sparsity,
                                  const LinearSolverOptions& options) {
  if (!options.first_blocks.empty()) {
    return IndependentBlocks(domain, sparsity, options.first_blocks);
  }
  if (domain.dimension() < kMinDimension || domain.blocks().size() == 1) {
    return {};
  }
  std::vector<int> all(domain.blocks().size());
  std::iota(all.begin(), all.end(), 0);
  std::vector<int> chosen = IndependentBlocks(domain, sparsity, all);
  int size = 0;
  for (const int block : chosen) {
    size += domain.blocks()[block].num_coordinates;
  }
  return size >= kMinShare * domain.dimension() ? chosen : std::vector<int>();
}

// Two kept blocks meet if they share a term or an eliminated neighbor.
ReducedSystem::Pattern FindPattern(const Sparsity& sparsity,
                                   const Elimination& elimination) {
  const std::vector<int>& kept_index = elimination.kept_index;
  std::vector<int> seen_by(kept_index.size(), -1);

  // The kept neighbors of each eliminated block, one list after another.
  std::vector<int> neighbors;
  std::vector<std::pair<size_t, size_t>> lists(kept_index.size());
  for (const int block : elimination.eliminated) {
    lists[block].first = neighbors.size();
    ForEachNeighbor(sparsity, block, [&](int other) {
      if (other != block && std::exchange(seen_by[other], block) != block) {
        neighbors.push_back(kept_index[other]);
      }
    });
    lists[block].second = neighbors.size();
  }

  ReducedSystem::Pattern pattern(elimination.kept.size());
  std::vector<int> listed_in(pattern.size(), -1);
  for (int column = 0; column < static_cast<int>(pattern.size()); ++column) {
    const auto add = [&](int row) {
      if (row >= column && std::exchange(listed_in[row], column) != column) {
        pattern[column].push_back(row);
      }
    };
    add(column);
    ForEachNeighbor(sparsity, elimination.kept[column], [&](int other) {
      add(kept_index[other]);
      for (size_t k = lists[other].first; k < lists[other].second; ++k) {
        add(neighbors[k]);
      }
    });
    std::sort(pattern[column].begin(), pattern[column].end());
  }
  return pattern;
}

}  // namespace

Elimination::Elimination(const Domain& domain, const Sparsity& sparsity,
                         const LinearSolverOptions& options)
    : eliminated(ChooseEliminated(domain, sparsity, options)),
      kept_index(domain.blocks().size(), kNotKept) {
  for (int block = 0; block < static_cast<int>(kept_index.size()); ++block) {
    const int width = domain.blocks()[block].num_coordinates;
    if (width > 0 &&
        !std::binary_search(eliminated.begin(), eliminated.end(), block)) {
      kept_index[block] = static_cast<int>(kept.size());
      kept.push_back(block);
      widths.push_back(width);
    }
  }
  pattern = FindPattern(sparsity, *this);
}

double Elimination::Bytes() const {
  double size = 0.0;
  double num_entries = 0.0;
  for (size_t column = 0; column < pattern.size(); ++column) {
    size += widths[column];
    for (const int row : pattern[column]) {
      num_entries += static_cast<double>(widths[row]) * widths[column];
    }
  }
  return ReducedSystem::Bytes(size, num_entries);
}

}  // namespace ozd::internal
