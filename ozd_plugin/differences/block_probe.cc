#include "ozd_plugin/differences/block_probe.h"

#include <algorithm>

#include "ozd_plugin/differences/estimator.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// Blocks of one width take their rotations from a pool this large, which is
// drawn anew for each Jacobian. One for each block would cost as much as
// probing.
constexpr int kNumRotations = 16;

// A batch holds at least this many points, which can then share one pass over
// the terms. More would save little time and take much memory.
constexpr Index kMinSharedPoints = 3;

// The slope from both sides, or from the one that evaluated. NaN from neither.
double Slope(double center, double ahead, double behind, double ahead_step,
             double behind_step) {
  const bool has_ahead = ahead_step != 0.0 && std::isfinite(ahead);
  const bool has_behind = behind_step != 0.0 && std::isfinite(behind);
  return ((has_ahead ? ahead : center) - (has_behind ? behind : center)) /
         ((has_ahead ? ahead_step : 0.0) - (has_behind ? behind_step : 0.0));
}

// The step that a coordinate really takes, after rounding and bounds.
double TrueStep(const Domain& domain, const Vector& x, int coordinate,
                double step) {
  const int i = domain.parameter_of(coordinate);
  return i == Domain::kCurved
             ? step
             : std::clamp(x[i] + step, domain.lower(i), domain.upper(i)) - x[i];
}

}  // namespace

template <typename Moves>
BlockProbe::Direction BlockProbe::MakeDirection(const Sparsity::Color& color,
                                                int index, Moves moves) const {
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  const auto is_moved = [&](int b) {
    return index < blocks[b].num_coordinates && moves(blocks[b], index);
  };
  Direction direction{
      &color,
      index,
      std::all_of(color.blocks.begin(), color.blocks.end(), is_moved),
      {}};
  for (size_t k = 0; !direction.is_whole && k < color.blocks.size(); ++k) {
    if (const int b = color.blocks[k]; is_moved(b)) {
      direction.part.blocks.push_back(b);
      for (const int c : sparsity_->CellsOf(b)) {
        direction.part.cells.push_back(c);
        direction.part.terms.push_back(sparsity_->cells()[c].term);
      }
    }
  }
  return direction;
}

// moves(block, index) says whether a block takes part in a direction.
// step(b, index, side, x) writes the block's parameters for that probe.
// read(cell, index, values) is given the outcome.
template <typename Moves, typename Step, typename Read>
void BlockProbe::Run(const Sample& at, int num_sides, Moves moves, Step step,
                     Read read) {
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  tangent_.setZero(evaluator_->domain().dimension());
  directions_.clear();
  const auto flush = [&] {
    terms_.clear();
    batch_.points.resize(at.x.size(),
                         num_sides * static_cast<Index>(directions_.size()));
    batch_.points.colwise() = at.x;
    for (const Direction& direction : directions_) {
      const Sparsity::Color& moving = direction.moving();
      // One block that all the terms see makes a point like any other.
      const bool is_plain = moving.blocks.size() == 1 &&
                            moving.terms.size() == sparsity_->terms().size();
      for (int side = 0; side < num_sides; ++side) {
        double* const point =
            batch_.points.col(static_cast<Index>(terms_.size())).data();
        for (const int b : moving.blocks) {
          step(b, direction.index, side, point + blocks[b].offset);
        }
        terms_.push_back(is_plain ? nullptr : &moving.terms);
      }
    }
    evaluator_->EvaluateParts(at.values, terms_, &batch_);
    Index column = 0;
    for (const Direction& direction : directions_) {
      const double* const ahead = batch_.values.col(column).data();
      const double* const behind =
          batch_.values.col(column + num_sides - 1).data();
      for (const int c : direction.moving().cells) {
        const Sparsity::Cell& cell = sparsity_->cells()[c];
        const Sparsity::Term& term = sparsity_->terms()[cell.term];
        const int first = term.first_value;
        read(cell, direction.index,
             Values{term.num_values,
                    at.values.data() + first,
                    {ahead + first, behind + first}});
      }
      column += num_sides;
    }
    directions_.clear();
  };

  const Index max_size =
      std::max(evaluator_->max_batch_size(), kMinSharedPoints);
  for (const Sparsity::Color& color : sparsity_->colors()) {
    for (int index = 0; index < color.width; ++index) {
      Direction direction = MakeDirection(color, index, moves);
      if (!direction.moving().blocks.empty()) {
        directions_.push_back(std::move(direction));
      }
      if (num_sides * static_cast<Index>(directions_.size()) >= max_size) {
        flush();
      }
    }
  }
  if (!directions_.empty()) {
    flush();
  }
}

template <typename Read>
void BlockProbe::RunAxes(const Sample& at, const Vector& reach, int num_sides,
                         Read read) {
  const Domain& domain = evaluator_->domain();
  steps_[0].setZero(reach.size());
  steps_[1].setZero(reach.size());
  const auto moves = [&](const Domain::Block& block, int index) {
    return reach[block.first_coordinate + index] != 0.0;
  };
  const auto step = [&](int b, int index, int side, double* x) {
    const Domain::Block& block = domain.blocks()[b];
    const int j = block.first_coordinate + index;
    double& length = steps_[side][j];
    length = TrueStep(domain, at.x, j, side == 0 ? reach[j] : -reach[j]);
    if (!block.chart.plus && domain.parameter_of(j) != Domain::kCurved) {
      double& parameter = x[domain.parameter_of(j) - block.offset];
      parameter =
          std::clamp(parameter + length, domain.lower(domain.parameter_of(j)),
                     domain.upper(domain.parameter_of(j)));
      return;
    }
    tangent_[j] = length;
    domain.MoveBlock(block, &at.x[block.offset],
                     &tangent_[block.first_coordinate], x);
    tangent_[j] = 0.0;
    // A block that is not finite would fail the others too.
    if (!Vector::Map(x, block.size).allFinite()) {
      std::copy_n(&at.x[block.offset], block.size, x);
      length = 0.0;
    }
  };
  Run(at, num_sides, moves, step, read);
}

void BlockProbe::Axes(const Sample& at, const Vector& reach,
                      Differences differences, BlockJacobian* jacobian) {
  Vector inward;
  if (evaluator_->domain().is_bounded()) {
    const Room room = evaluator_->domain().RoomAt(at.x);
    inward = (room.up.array() < reach.array().min(-room.down.array()))
                 .select(-reach, reach);
  }
  const Vector& first = inward.size() > 0 ? inward : reach;
  Vector failed = TryAxes(at, first, differences, jacobian);
  for (const double share : kRetryReaches) {
    if (!failed.any()) {
      return;
    }
    // The other side first, and then both.
    failed =
        TryAxes(at, (failed.array() != 0.0).select(-share * first, 0.0),
                share == kRetryReaches[0] ? differences : Differences::CENTRAL,
                jacobian);
  }
}

Vector BlockProbe::TryAxes(const Sample& at, const Vector& reach,
                           Differences differences, BlockJacobian* jacobian) {
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  Vector failed = Vector::Zero(reach.size());
  const auto read = [&](const Sparsity::Cell& cell, int index,
                        const Values& values) {
    const int j = blocks[cell.block].first_coordinate + index;
    double* const column = jacobian->entries(cell) + Index{index} * values.size;
    const double* const from =
        differences == Differences::FORWARD ? values.center : values.sides[1];
    const double factor = 1.0 / (steps_[0][j] - steps_[1][j]);
    double check = 0.0;
    for (int i = 0; i < values.size; ++i) {
      column[i] = factor * (values.sides[0][i] - from[i]);
      check += 0.0 * column[i];
    }
    for (int i = 0; check != 0.0 && i < values.size; ++i) {
      column[i] = Slope(values.center[i], values.sides[0][i], from[i],
                        steps_[0][j], steps_[1][j]);
      if (!std::isfinite(column[i])) {
        column[i] = 0.0;
        failed[j] = reach[j];
      }
    }
  };
  RunAxes(at, reach, differences == Differences::FORWARD ? 1 : 2, read);
  return failed;
}

void BlockProbe::Frames(const Sample& at, const Vector& reach, Random* random,
                        BlockJacobian* jacobian) {
  const Domain& domain = evaluator_->domain();
  const std::vector<Domain::Block>& blocks = domain.blocks();
  const Sample center = CenterInsideBounds(evaluator_, at, reach);

  // The coordinates of a block that turn together with the one at `index`.
  const auto slice_of = [](const Domain::Block& block, int index) {
    const int first = index - index % kSliceWidth;
    return std::pair{first,
                     std::min(kSliceWidth, block.num_coordinates - first)};
  };
  std::array<std::vector<Matrix>, kSliceWidth + 1> rotations;  // By width.
  for (const Domain::Block& block : blocks) {
    for (int index = 0; index < block.num_coordinates; index += kSliceWidth) {
      const int width = slice_of(block, index).second;
      while (rotations[width].size() <
             std::min<size_t>(kNumRotations, blocks.size())) {
        rotations[width].push_back(HaarMatrix(width, width, random));
      }
    }
  }
  const auto direction_of = [&](int b, int index) {
    const int width = slice_of(blocks[b], index).second;
    return rotations[width][b % kNumRotations].col(index % kSliceWidth);
  };

  const auto moves = [&](const Domain::Block& block, int index) {
    const auto [first, width] = slice_of(block, index);
    return reach.segment(block.first_coordinate + first, width).any();
  };
  const auto step = [&](int b, int index, int side, double* x) {
    const Domain::Block& block = blocks[b];
    const auto [first, width] = slice_of(block, index);
    auto tangent = tangent_.segment(block.first_coordinate + first, width);
    tangent = (side == 0 ? 1.0 : -1.0) *
              reach.segment(block.first_coordinate + first, width)
                  .cwiseProduct(direction_of(b, index));
    domain.MoveBlock(block, &center.x[block.offset],
                     &tangent_[block.first_coordinate], x);
    tangent.setZero();
  };
  const auto read = [&](const Sparsity::Cell& cell, int index,
                        const Values& values) {
    const auto [first, width] = slice_of(blocks[cell.block], index);
    const auto lengths =
        reach.segment(blocks[cell.block].first_coordinate + first, width)
            .array();
    const Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kSliceWidth> dual =
        (lengths > 0.0)
            .select(direction_of(cell.block, index).array() / lengths, 0.0);
    const auto slope = [&values](Index i) {
      return Slope(values.center[i], values.sides[0][i], values.sides[1][i],
                   1.0, -1.0);
    };
    AddDirection(
        slope, dual,
        Matrix::Map(jacobian->entries(cell) + Index{first} * values.size,
                    values.size, width)
            .transpose());
  };
  Run(center, 2, moves, step, read);
}

std::vector<AxisChange> BlockProbe::Changes(const Sample& at,
                                            const Vector& steps,
                                            const Vector& errors) {
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  const Objective& objective = evaluator_->objective();
  std::vector<AxisChange> changes(steps.size());
  const auto read = [&](const Sparsity::Cell& cell, int index,
                        const Values& values) {
    const int j = blocks[cell.block].first_coordinate + index;
    const int first = sparsity_->terms()[cell.term].first_value;
    AxisChange& change = changes[j];
    change.step = steps_[0][j];
    double squares_change = 0.0;
    for (int i = 0; i < values.size; ++i) {
      const double rise = values.sides[0][i] - values.center[i];
      change.failed = change.failed || !std::isfinite(rise * rise);
      squares_change += rise * (values.center[i] + 0.5 * rise);
      change.squared_errors += errors[first + i] * errors[first + i];
      if (std::abs(rise) > errors[first + i]) {
        ++change.num_changed;
        change.squared_change += rise * rise;
        change.squared_values += values.center[i] * values.center[i];
      } else {
        change.squared_still_values += values.center[i] * values.center[i];
      }
    }
    if (!change.failed) {
      change.cost_change +=
          objective.kind() == Objective::Kind::SQUARES
              ? squares_change
              : objective.TermCost(cell.term, values.sides[0] - first) -
                    objective.TermCost(cell.term, at.values.data());
    }
  };
  RunAxes(at, steps, 1, read);
  return changes;
}

}  // namespace ozd::internal
