#include "ozd_plugin/phases/least_squares/salvage.h"

#include <vector>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// A block has blown up if its terms cost this many times what they did, and
// what the median block's did.
constexpr double kBlockBlowUp = 4.0;

// Each round multiplies such a block's step by this, and the last ones by 0.
constexpr double kShortening = 0.5;
constexpr int kNumShortenings = 8;

}  // namespace

Sample Salvage(Search* search, const Sample& from, Spoiler spoiler,
               Sample trial, Vector* step) {
  const Sparsity& sparsity = search->setup.shape->sparsity();
  const Objective& objective = search->evaluator->objective();
  const std::vector<Domain::Block>& blocks = search->domain().blocks();
  const auto block_costs = [&](const Sample& sample) {
    Vector costs = Vector::Zero(static_cast<Index>(blocks.size()));
    for (const Sparsity::Cell& cell : sparsity.cells()) {
      costs[cell.block] += objective.TermCost(cell.term, sample.values.data());
    }
    return costs;
  };
  if (!search->is_sparse()) {
    return trial;
  }
  Vector limits = block_costs(from);
  if (spoiler == Spoiler::BLOW_UP) {
    limits = kBlockBlowUp *
             (limits.array() + Quantile({limits.begin(), limits.end()}, 0.5));
  }
  for (int round = 0; round < kMaxShortenings; ++round) {
    const Vector costs = block_costs(trial);
    Vector shorter = *step;
    for (Index b = 0; b < costs.size(); ++b) {
      if (!(costs[b] <= limits[b])) {
        shorter.segment(blocks[b].first_coordinate,
                        blocks[b].num_coordinates) *=
            round < kNumShortenings ? kShortening : 0.0;
      }
    }
    if (shorter == *step || !shorter.any() ||
        (spoiler == Spoiler::ANY_RISE && trial.cost < from.cost)) {
      break;
    }
    *step = shorter;
    trial = search->evaluator->Probe(from.x, *step);
  }
  return trial;
}

}  // namespace ozd::internal
