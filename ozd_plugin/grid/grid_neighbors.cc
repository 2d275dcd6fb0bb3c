// The part of GridRule that tries moves from the best point, with no other
// rule.

#include <algorithm>
#include <utility>

#include "ozd_plugin/grid/grid_rule.h"
#include "ozd_plugin/grid/linear_moves.h"
#include "ozd_plugin/grid/valley.h"

namespace ozd::internal {
namespace {

// Steps add up if a joint move misses their sum by less than this share of the
// smallest.
constexpr double kMaxCoupling = 1e-4;

// The model's probes of a continuous parameter, in scales.
constexpr double kModelRadius = 0.03;

// Under noise, the moves that go on from their screening.
constexpr size_t kNumFinalists = 3;

}  // namespace

// Anywhere in the box, for a global search that keeps coming back to known
// ones.
bool GridRule::FindsNewPoints() {
  const std::int64_t num_evaluations = evaluator_->num_evaluations();
  // The points at the box's edges get as wide a cell as the others.
  Room room = evaluator_->domain().RoomAt(best_.mean.x);
  room = {room.down - 0.5 * quanta_, room.up + 0.5 * quanta_};
  Matrix steps(quanta_.size(), kMinGlobalGradients * (quanta_.size() + 1));
  for (auto step : steps.colwise()) {
    step =
        room.InBox(room.up - room.down, random_.UniformVector(quanta_.size()));
  }
  if (TryMoves(steps)) {
    NoteGain();
  }
  return evaluator_->num_evaluations() > num_evaluations;
}

// Up and then down, for each coordinate with a quantum.
Matrix GridRule::AxisSteps(Index first, Index count) const {
  Matrix axes =
      Matrix::Zero(quanta_.size(), std::min(count, num_sides() - first));
  for (Index k = 0; k < axes.cols(); ++k) {
    const Index j = whole_[(first + k) / 2];
    axes(j, k) = ((first + k) % 2 == 0 ? 1.0 : -1.0) * quanta_[j];
  }
  return axes;
}

// Exact costs also try all the steps that gain at once.
bool GridRule::TryAxes() {
  const bool is_plain =
      noise_ == Noise::NONE && evaluator_->objective().num_constraints() == 0;
  const Reading center = best_;
  Vector rises(num_sides());
  for (Index first = 0; first < num_sides(); first += kNumSidesAtOnce) {
    const Batch batch = Probe(center.mean.x, AxisSteps(first, kNumSidesAtOnce));
    rises.segment(first, batch.size()) = batch.costs.array() - center.mean.cost;
    if (!is_plain && TakeBest(center, batch)) {
      return true;
    }
  }
  if (best_.mean.x == center.mean.x) {
    // Noise that hides every single step hides joint moves too, unless they
    // flip switches and free other parameters.
    const double unseen =
        kClearErrors * center.cost_error *
        std::sqrt(1.0 + center.num_draws / kNumScreeningDraws);
    are_single_steps_enough_ =
        is_plain
            ? IsSeparable(rises)
            : noise_ == Noise::RANDOM && !switches_.any() &&
                  (rises.array().abs() <= unseen || !rises.array().isFinite())
                      .all();
    return best_.mean.x != center.mean.x;
  }
  Vector joint = Vector::Zero(quanta_.size());
  for (Index k = 0; k < rises.size(); k += 2) {
    if (std::min(rises[k], rises[k + 1]) < 0.0) {
      joint[whole_[k / 2]] =
          (rises[k] < rises[k + 1] ? 1.0 : -1.0) * quanta_[whole_[k / 2]];
    }
  }
  Challenge(PointsAt(center.mean.x, joint));
  FollowGain(center.mean.x);
  return true;
}

// Whether moves of all the coordinates at once rise by the sum of what each
// does alone, which `rises` gives for the grid's. A plateau would seem so too.
bool GridRule::IsSeparable(const Vector& rises) {
  const Sample center = best_.mean;
  const Index n = quanta_.size();
  const Vector reach =
      (quanta_.array() > 0.0)
          .select(quanta_, scales_.Reach(center.x, kModelRadius));
  Matrix sides(2, n);
  for (Index j = 0, k = 0; j < n; ++j) {
    if (quanta_[j] > 0.0) {
      sides.col(j) = rises.segment<2>(2 * k++);
    } else {
      sides.col(j) =
          Probe(center.x,
                Vector::Unit(n, j) * Eigen::RowVector2d(reach[j], -reach[j]))
              .costs.array() -
          center.cost;
    }
  }
  const double least = sides.cwiseAbs().colwise().maxCoeff().minCoeff();
  for (int i = 0; i < kMaxTries && sides.allFinite() && least > 0.0; ++i) {
    Vector step = reach;
    double sum = center.cost;
    for (Index j = 0; j < n; ++j) {
      // The first goes wherever it can, past any bound at the point.
      const int side = i == 0 ? (sides(0, j) == 0.0 ? 1 : 0)
                              : static_cast<int>(random_() % 2);
      step[j] *= side == 0 ? 1.0 : -1.0;
      sum += sides(side, j);
    }
    if (!(std::abs(Probe(center.x, step).costs[0] - sum) <
          kMaxCoupling * least)) {
      return false;
    }
  }
  return sides.allFinite() && least > 0.0;
}

Matrix GridRule::PointsAt(const Vector& x, const Matrix& steps) const {
  Matrix points(x.size(), steps.cols());
  for (Index k = 0; k < steps.cols(); ++k) {
    points.col(k) = evaluator_->domain().Moved(x, steps.col(k));
    grid_->Round(points.col(k));
  }
  return points;
}

// The axes, then pairs of them, then what models propose, until one gains.
void GridRule::TryNeighbors() {
  const Index n = quanta_.size();
  if (TryAxes() || are_single_steps_enough_) {
    return;
  }
  if (static_cast<Index>(whole_.size()) <= kMaxPairedDimension) {
    const Matrix axes = AxisSteps(0, num_sides());
    Matrix pairs(n, axes.cols() * (axes.cols() - 2) / 2);
    for (Index a = 0, k = 0; a < axes.cols(); ++a) {
      for (Index b = 0; b < a - a % 2; ++b) {
        pairs.col(k++) = axes.col(a) + axes.col(b);
      }
    }
    if (TryMoves(pairs)) {
      return;
    }
  }
  if (n < 2 || n > kMaxPairedDimension || whole_.empty()) {
    return;
  }
  const Sample center = best_.mean;
  const Vector reach = scales_.Reach(center.x, kModelRadius);
  const Room room = evaluator_->domain().RoomAt(center.x);
  const auto probe = [&](const Matrix& steps) {
    return Probe(center.x, steps);
  };
  const std::vector<Relation>& relations =
      evaluator_->objective().constraints();
  const auto rises = [&](const Matrix& steps) -> Vector {
    return probe(steps).costs.array() - center.cost;
  };
  const auto follows_valley = [&](const Room& within) {
    return IsFeasible() && TryMoves(ValleySteps(quanta_, reach, within, rises));
  };
  if (follows_valley(room) || relations.empty() ||
      (noise_ == Noise::NONE &&
       follows_valley(FeasibleRoom(center.x, reach)))) {
    return;
  }
  TryMoves(LinearSteps(center, relations, quanta_, reach, room, probe));
}

// The bounds, closed on each side where one probe breaks a constraint. A valley
// may run along that.
Room GridRule::FeasibleRoom(const Vector& x, const Vector& reach) {
  Room room = evaluator_->domain().RoomAt(x);
  const Matrix axes =
      Vector((quanta_.array() > 0.0).select(quanta_, reach)).asDiagonal();
  for (const auto& [side, sign] :
       {std::pair(&room.up, 1.0), {&room.down, -1.0}}) {
    const Batch batch = Probe(x, sign * axes);
    for (Index j = 0; j < batch.size(); ++j) {
      (*side)[j] = batch.ok(j) && feasibility_->Holds(batch.values.col(j))
                       ? (*side)[j]
                       : 0.0;
    }
  }
  return room;
}

Batch GridRule::Probe(const Vector& x, const Matrix& steps) {
  const ScopedRepeats repeats(evaluator_,
                              noise_ == Noise::RANDOM ? kNumScreeningDraws : 1);
  setup_.check_interruptions();
  Batch batch{PointsAt(x, steps), {}, {}};
  if (batch.size() > 0) {
    gateway_.Evaluate(&batch);
  }
  return batch;
}

Sample GridRule::Evaluate(const Vector& x) {
  return Probe(x, Matrix::Zero(quanta_.size(), 1)).sample(0);
}

bool GridRule::TryMoves(const Matrix& steps) {
  const Reading before = best_;
  return TakeBest(before, Probe(before.mean.x, steps));
}

// Takes the best of the moves, if it gains, and follows it in longer strides.
bool GridRule::TakeBest(const Reading& before, const Batch& batch) {
  std::vector<Reading> readings;
  for (Index k = 0; k < batch.size(); ++k) {
    if (batch.ok(k) && batch.points.col(k) != before.mean.x) {
      readings.push_back(
          {batch.sample(k),
           std::sqrt(before.num_draws / kNumScreeningDraws) * before.errors});
    }
  }
  bool has_gained = false;
  for (size_t i = 0; i < kNumFinalists && !readings.empty() && !has_gained;
       ++i) {
    const auto first =
        std::min_element(readings.begin(), readings.end(),
                         [this](const Reading& a, const Reading& b) {
                           return feasibility_->IsBetter(a, b, 0.0);
                         });
    has_gained = Challenge(first->mean.x) || best_.mean.x != before.mean.x;
    readings.erase(first);
  }
  if (has_gained) {
    FollowGain(before.mean.x);
  }
  return has_gained;
}

// Doubles the way from there to the best point, for as long as that gains.
void GridRule::FollowGain(const Vector& from) {
  while (!evaluator_->domain().has_manifold() &&
         Challenge(2.0 * best_.mean.x - from)) {
  }
}

// Many draws have the last word on feasibility: at a constraint's limit, some
// later ones are sure to disagree.
void GridRule::Redraw(std::int64_t num_draws) {
  Reading again = Reading::Draw(evaluator_, best_.mean.x, num_draws);
  const bool is_known = best_.num_draws >= kManyDraws && IsFeasible();
  if (is_known ? feasibility_->Holds(again) : again.mean.ok()) {
    best_ = std::move(again);
  }
}

// Makes x the best point if it is better. Under noise, draws at both decide.
bool GridRule::Challenge(Vector x) {
  const Vector before = best_.mean.x;
  grid_->Round(x);
  evaluator_->domain().Clamp(x);
  if (x == before) {
    return false;
  }
  if (noise_ == Noise::NONE) {
    const Sample sample = Evaluate(x);
    if (feasibility_->IsBetter(sample, best_.mean, Worth())) {
      best_ = Reading::Exact(sample);
    }
    return best_.mean.x != before;
  }
  for (int num_draws = 4 * kNumScreeningDraws; num_draws <= kMaxDraws;
       num_draws *= 4) {
    if (best_.num_draws < num_draws) {
      Redraw(num_draws);
    }
    Reading rival = Reading::Draw(evaluator_, x, num_draws);
    if (feasibility_->IsBetter(best_, rival, 0.0)) {
      return false;
    }
    if (feasibility_->IsBetter(rival, best_, Worth())) {
      best_ = std::move(rival);
      return true;
    }
  }
  return false;
}

}  // namespace ozd::internal
