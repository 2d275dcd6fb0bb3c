#include "ozd_plugin/grid/moves.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// Probes for each coordinate, in a search for new points.
constexpr Index kNumScattered = 200;

}  // namespace

GridMoves::GridMoves(Restrictions* restrictions) : restrictions_(restrictions) {
  for (Index j = 0; j < restrictions->dimension(); ++j) {
    if (restrictions->quanta[j] > 0.0) {
      whole_.push_back(j);
    }
  }
}

Matrix GridMoves::AxisSteps(Index first, Index count) const {
  const Vector& quanta = restrictions_->quanta;
  Matrix axes =
      Matrix::Zero(quanta.size(), std::min(count, num_sides() - first));
  for (Index k = 0; k < axes.cols(); ++k) {
    const Index j = whole_[(first + k) / 2];
    axes(j, k) = ((first + k) % 2 == 0 ? 1.0 : -1.0) * quanta[j];
  }
  return axes;
}

Vector GridMoves::PointAt(const Vector& x, const Vector& step) const {
  return restrictions_->evaluator->Rounded(
      restrictions_->domain().Moved(x, step));
}

Batch GridMoves::Probe(const Vector& x, const Matrix& steps) const {
  Evaluator* const evaluator = restrictions_->evaluator;
  const ScopedRepeats repeats(evaluator, restrictions_->NumScreeningDraws());
  evaluator->CheckInterruptions();
  Batch batch;
  if (steps.cols() > 0) {
    evaluator->Probe(Vector(x), steps, &batch);  // x may be the best point.
  }
  return batch;
}

bool GridMoves::FindNewPoints() const {
  const Vector& quanta = restrictions_->quanta;
  const Vector& x = restrictions_->best.point().x;
  // The points at the box's edges get as wide a cell as the others.
  Room room = restrictions_->domain().RoomAt(x);
  room = {room.down - 0.5 * quanta, room.up + 0.5 * quanta};
  Matrix steps(quanta.size(), kNumScattered * (quanta.size() + 1));
  for (auto step : steps.colwise()) {
    step = room.InBox(room.up - room.down,
                      restrictions_->random.UniformVector(quanta.size()));
  }
  const std::int64_t num_before = restrictions_->evaluator->num_evaluations();
  Probe(x, steps);
  return restrictions_->evaluator->num_evaluations() > num_before;
}

}  // namespace ozd::internal
