#include "ozd_plugin/grid/neighbors_phase.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/grid/linear_moves.h"
#include "ozd_plugin/grid/switches.h"
#include "ozd_plugin/grid/valley.h"

namespace ozd::internal {
namespace {

// More would crawl down a valley that the general phases follow sooner.
constexpr int kMaxEarlyMoves = 8;

// Single steps are tried so many at a time, for the sake of memory.
constexpr Index kNumSidesAtOnce = 256;

// Steps add up if a joint move misses their sum by less than this share of the
// smallest.
constexpr double kMaxCoupling = 1e-4;

// The model's probes of a continuous parameter, in scales.
constexpr double kModelRadius = 0.03;

// Under noise, the moves that go on from their screening.
constexpr size_t kNumFinalists = 3;

}  // namespace

NeighborsPhase::NeighborsPhase(Search* search, const PhaseStart& start)
    : restrictions_(search->restrictions),
      best_(&restrictions_->best),
      moves_(restrictions_),
      num_moves_left_(start.attempt == kEarly ? kMaxEarlyMoves : kUnlimited) {}

PhaseReport NeighborsPhase::Step() {
  Evaluator* const evaluator = restrictions_->evaluator;
  best_->ForgetLuck();
  best_->Defend(restrictions_->Margin());
  restrictions_->are_single_steps_enough = false;
  if (!TryAxes() && !restrictions_->are_single_steps_enough && !TryPairs()) {
    TryModels();
  }
  // A failure may have been a mishap.
  if (!best_->HasMoved() && !restrictions_->is_random &&
      evaluator->num_failures() > 0) {
    evaluator->ForgetFailures();
    TryAxes();
  }
  PhaseReport report;
  report.exhausted = !best_->HasMoved() || --num_moves_left_ == 0;
  return report;
}

// Exact costs also try all the steps that gain at once.
bool NeighborsPhase::TryAxes() {
  const Vector& quanta = restrictions_->quanta;
  const bool is_plain =
      !restrictions_->is_random && restrictions_->num_constraints() == 0;
  const Reading center = best_->reading();
  Vector rises(moves_.num_sides());
  for (Index first = 0; first < rises.size(); first += kNumSidesAtOnce) {
    const Batch batch =
        moves_.Probe(center.mean.x, moves_.AxisSteps(first, kNumSidesAtOnce));
    rises.segment(first, batch.size()) = batch.costs.array() - center.mean.cost;
    if (!is_plain && TakeBest(center, batch)) {
      return true;
    }
  }
  if (!best_->HasMoved()) {
    // Noise that hides every single step hides joint moves too, unless they
    // flip switches and free other parameters.
    const double unseen =
        kClearErrors * center.cost_error *
        std::sqrt(1.0 + center.num_draws / FeasibleBest::kNumScreeningDraws);
    restrictions_->are_single_steps_enough =
        is_plain
            ? IsSeparable(rises)
            : restrictions_->is_random &&
                  !Switches(&restrictions_->domain(), center.mean.x, quanta)
                       .any() &&
                  (rises.array().abs() <= unseen || !rises.array().isFinite())
                      .all();
    return best_->HasMoved();
  }
  Vector joint = Vector::Zero(quanta.size());
  for (Index k = 0; k < rises.size(); k += 2) {
    if (const Index j = moves_.whole()[k / 2];
        std::min(rises[k], rises[k + 1]) < 0.0) {
      joint[j] = (rises[k] < rises[k + 1] ? 1.0 : -1.0) * quanta[j];
    }
  }
  Challenge(moves_.PointAt(center.mean.x, joint));
  FollowGain(center.mean.x);
  return true;
}

// Whether moves of all the coordinates at once rise by the sum of what each
// does alone, which `rises` gives for the grid's. A plateau would seem so too.
bool NeighborsPhase::IsSeparable(const Vector& rises) {
  const Vector& quanta = restrictions_->quanta;
  const Sample center = best_->point();
  const Index n = quanta.size();
  const Vector reach =
      (quanta.array() > 0.0)
          .select(quanta, restrictions_->scales.Reach(center.x, kModelRadius));
  Matrix sides(2, n);
  for (Index j = 0, k = 0; j < n; ++j) {
    if (quanta[j] > 0.0) {
      sides.col(j) = rises.segment<2>(2 * k++);
    } else {
      const Matrix steps =
          Vector::Unit(n, j) * Eigen::RowVector2d(reach[j], -reach[j]);
      sides.col(j) = moves_.Probe(center.x, steps).costs.array() - center.cost;
    }
  }
  const double least = sides.cwiseAbs().colwise().maxCoeff().minCoeff();
  for (int i = 0; i < kMaxTries && sides.allFinite() && least > 0.0; ++i) {
    Vector step = reach;
    double sum = center.cost;
    for (Index j = 0; j < n; ++j) {
      // The first goes wherever it can, past any bound at the point.
      const int side = i == 0 ? (sides(0, j) == 0.0 ? 1 : 0)
                              : static_cast<int>(restrictions_->random() % 2);
      step[j] *= side == 0 ? 1.0 : -1.0;
      sum += sides(side, j);
    }
    if (!(std::abs(moves_.Probe(center.x, step).costs[0] - sum) <
          kMaxCoupling * least)) {
      return false;
    }
  }
  return sides.allFinite() && least > 0.0;
}

bool NeighborsPhase::TryPairs() {
  if (!moves_.are_few()) {
    return false;
  }
  const Matrix axes = moves_.AxisSteps(0, moves_.num_sides());
  Matrix pairs(axes.rows(), axes.cols() * (axes.cols() - 2) / 2);
  for (Index a = 0, k = 0; a < axes.cols(); ++a) {
    for (Index b = 0; b < a - a % 2; ++b) {
      pairs.col(k++) = axes.col(a) + axes.col(b);
    }
  }
  return TryMoves(pairs);
}

bool NeighborsPhase::TryModels() {
  const Vector& quanta = restrictions_->quanta;
  if (quanta.size() < 2 || quanta.size() > kMaxPairedDimension) {
    return false;
  }
  const Sample center = best_->point();
  const Vector reach = restrictions_->scales.Reach(center.x, kModelRadius);
  const Room room = restrictions_->domain().RoomAt(center.x);
  const auto probe = [&](const Matrix& steps) {
    return moves_.Probe(center.x, steps);
  };
  const auto rises = [&](const Matrix& steps) -> Vector {
    return probe(steps).costs.array() - center.cost;
  };
  const auto follows_valley = [&](const Room& within) {
    return best_->is_feasible() &&
           TryMoves(ValleySteps(quanta, reach, within, rises));
  };
  const std::vector<Relation>& relations =
      restrictions_->evaluator->objective().constraints();
  return follows_valley(room) ||
         (!relations.empty() &&
          ((!restrictions_->is_random &&
            follows_valley(FeasibleRoom(center.x, reach))) ||
           TryMoves(
               LinearSteps(center, relations, quanta, reach, room, probe))));
}

// The bounds, closed on each side where one probe breaks a constraint. A valley
// may run along that.
Room NeighborsPhase::FeasibleRoom(const Vector& x, const Vector& reach) {
  const Vector& quanta = restrictions_->quanta;
  Room room = restrictions_->domain().RoomAt(x);
  const Matrix axes =
      Vector((quanta.array() > 0.0).select(quanta, reach)).asDiagonal();
  for (const auto& [side, sign] :
       {std::pair(&room.up, 1.0), {&room.down, -1.0}}) {
    const Batch batch = moves_.Probe(x, sign * axes);
    for (Index j = 0; j < batch.size(); ++j) {
      if (!batch.ok(j) ||
          !restrictions_->feasibility->Holds(batch.values.col(j))) {
        (*side)[j] = 0.0;
      }
    }
  }
  return room;
}

bool NeighborsPhase::TryMoves(const Matrix& steps) {
  const Reading before = best_->reading();
  return TakeBest(before, moves_.Probe(before.mean.x, steps));
}

// Takes the best of the moves, if it gains, and follows it in longer strides.
bool NeighborsPhase::TakeBest(const Reading& before, const Batch& batch) {
  const Vector errors =
      std::sqrt(before.num_draws / FeasibleBest::kNumScreeningDraws) *
      before.errors;
  std::vector<Reading> readings;
  for (Index k = 0; k < batch.size(); ++k) {
    if (batch.ok(k) && batch.points.col(k) != before.mean.x) {
      readings.push_back({batch.sample(k), errors});
    }
  }
  bool has_gained = false;
  for (size_t i = 0; i < kNumFinalists && !readings.empty() && !has_gained;
       ++i) {
    const auto first = std::min_element(
        readings.begin(), readings.end(),
        [this](const Reading& a, const Reading& b) {
          return restrictions_->feasibility->IsBetter(a, b, 0.0);
        });
    has_gained = Challenge(first->mean.x) || current().x != before.mean.x;
    readings.erase(first);
  }
  if (has_gained) {
    FollowGain(before.mean.x);
  }
  return has_gained;
}

bool NeighborsPhase::Challenge(const Vector& x) {
  return best_->Challenge(restrictions_->evaluator->Rounded(x),
                          restrictions_->Margin());
}

// Doubles the way from there to the best point, for as long as that gains.
void NeighborsPhase::FollowGain(const Vector& from) {
  while (!restrictions_->domain().has_manifold() &&
         Challenge(2.0 * current().x - from)) {
  }
}

}  // namespace ozd::internal
