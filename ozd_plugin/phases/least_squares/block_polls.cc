#include "ozd_plugin/phases/least_squares/block_polls.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// A frame's length is drawn between this share of the reach and all of it, so
// that some suit a strong prior.
constexpr double kShortestPoll = 0.01;

// Each block of the color takes its part of the step if that lowers its terms.
void PollColor(Search* search, const BlockJacobian& fine,
               const Sparsity::Color& color, const Vector& step,
               Sample* point) {
  const Domain& domain = search->domain();
  const Sparsity& sparsity = fine.sparsity();
  const Objective& objective = search->evaluator->objective();
  Batch batch;
  batch.points = domain.Moved(point->x, step);
  const bool is_whole = color.terms.size() == sparsity.terms().size();
  search->evaluator->EvaluateParts(point->values,
                                   {is_whole ? nullptr : &color.terms}, &batch);
  std::vector<bool> is_evaluated(sparsity.terms().size());
  for (const int t : color.terms) {
    is_evaluated[t] = true;
  }
  const Room room = domain.RoomAt(point->x);
  const Vector taken = step.cwiseMax(room.down).cwiseMin(room.up);
  Vector values = point->values;
  for (const int b : color.blocks) {
    const Domain::Block& block = domain.blocks()[b];
    double change = 0.0;
    for (const int c : sparsity.CellsOf(b)) {
      const Sparsity::Cell& cell = sparsity.cells()[c];
      const Sparsity::Term& term = sparsity.terms()[cell.term];
      auto own = values.segment(term.first_value, term.num_values);
      if (is_evaluated[cell.term]) {
        own = batch.values.col(0).segment(term.first_value, term.num_values);
      } else {
        own += Matrix::Map(fine.entries(cell), term.num_values,
                           block.num_coordinates)
                   .lazyProduct(taken.segment(block.first_coordinate,
                                              block.num_coordinates));
      }
      change += own.allFinite()
                    ? objective.TermCost(cell.term, values.data()) -
                          objective.TermCost(cell.term, point->values.data())
                    : kInfinity;
    }
    const bool is_lower = change < 0.0;
    if (is_lower) {
      point->x.segment(block.offset, block.size) =
          batch.points.col(0).segment(block.offset, block.size);
    }
    const Vector& kept = is_lower ? values : point->values;
    Vector& other = is_lower ? point->values : values;
    for (const int c : sparsity.CellsOf(b)) {
      const Sparsity::Term& term = sparsity.terms()[sparsity.cells()[c].term];
      other.segment(term.first_value, term.num_values) =
          kept.segment(term.first_value, term.num_values);
    }
  }
}

}  // namespace

Vector PollLookUps(Search* search, const BlockJacobian& fine, Sample from,
                   int num_frames) {
  const std::vector<Domain::Block>& blocks = search->domain().blocks();
  const LookUps& look_ups = *search->look_ups;
  for (int i = 0; i < num_frames; ++i) {
    for (const Sparsity::Color& color : look_ups.terms.colors()) {
      // A wide block polls a few directions of its frame.
      Matrix steps = Matrix::Zero(
          search->dimension(), std::min(color.width, BlockProbe::kSliceWidth));
      for (const int b : color.blocks) {
        const auto own =
            Eigen::seqN(blocks[b].first_coordinate, blocks[b].num_coordinates);
        const Index count = std::min<Index>(own.size(), steps.cols());
        const double share = std::pow(kShortestPoll, search->random.Uniform());
        steps(own, Eigen::seqN(0, count)) =
            share * look_ups.reach(own).asDiagonal() *
            HaarMatrix(own.size(), count, &search->random);
      }
      for (Index k = 0; k < 2 * steps.cols() && steps.any(); ++k) {
        PollColor(search, fine, color,
                  (k % 2 == 0 ? 1.0 : -1.0) * steps.col(k / 2), &from);
      }
    }
  }
  return std::move(from.x);
}

}  // namespace ozd::internal
