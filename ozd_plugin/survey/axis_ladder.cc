#include "ozd_plugin/survey/axis_ladder.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

namespace ozd::internal {
namespace {

// The halvings that measure the edges of a step, from within a factor of 2.
constexpr int kNumHalvings = 5;

// A batch with room looks so many rungs ahead. Further ones are seldom reached.
constexpr Index kNumRungsAhead = 4;

// A longer move is preferred if it gains this many times as much. Less would
// follow a decay far out on its tail, from where no slope leads back.
constexpr double kLeastExtraGain = 1.5;

using Rung = AxisSide::Rung;

struct Climb {
  Index coordinate;
  std::array<AxisSide, 2> sides;
  bool is_stair = false;
};

bool IsSilent(const Climb& climb) {
  return std::all_of(
      climb.sides.begin(), climb.sides.end(), [](const AxisSide& side) {
        return side.Cancels() || side.FirstHeard() == side.rungs().size();
      });
}

// Returns whether there was a step to take.
bool StepSide(BlockProbe* probe, const Sample& at, const Ladder& ladder,
              int side, std::vector<Climb>* climbs) {
  Vector steps = Vector::Zero(ladder.first.size());
  for (const Climb& climb : *climbs) {
    steps[climb.coordinate] = climb.sides[side].next();
  }
  if (!steps.any()) {
    return false;
  }
  const std::vector<AxisChange> changes =
      probe->Changes(at, steps, ladder.errors);
  for (Climb& climb : *climbs) {
    if (steps[climb.coordinate] != 0.0) {
      climb.sides[side].Read(changes[climb.coordinate]);
    }
  }
  return true;
}

void ExpectRungs(Evaluator* evaluator, const Sample& at, int num_sides,
                 const std::vector<Climb>& climbs) {
  const Index size = evaluator->batch_size();
  std::multimap<Index, std::pair<Index, double>> by_depth;
  for (const Climb& climb : climbs) {
    for (int side = 0; side < num_sides; ++side) {
      Index depth = 0;
      for (const double step : climb.sides[side].Guesses(kNumRungsAhead)) {
        by_depth.emplace(depth++, std::pair(climb.coordinate, step));
      }
    }
  }
  Matrix steps =
      Matrix::Zero(evaluator->domain().dimension(),
                   std::min(static_cast<Index>(by_depth.size()), 3 * size));
  auto next = by_depth.begin();
  for (auto step : steps.colwise()) {
    step[next->second.first] = next->second.second;
    ++next;
  }
  evaluator->Expect(at.x, steps);
}

// With room in a batch the sides climb together, and otherwise in turn.
void RunSides(BlockProbe* probe, const Sample& at, const Ladder& ladder,
              std::vector<Climb>* climbs) {
  const int num_sides = ladder.depth == Ladder::Depth::DEEP ? 2 : 1;
  const bool has_room = probe->evaluator()->batch_size() > ladder.first.size();
  for (bool goes_on = true; goes_on;) {
    goes_on = false;
    if (has_room) {
      ExpectRungs(probe->evaluator(), at, num_sides, *climbs);
    }
    for (int side = 0; side < num_sides && (has_room || !goes_on); ++side) {
      goes_on = StepSide(probe, at, ladder, side, climbs) || goes_on;
    }
  }
}

// The furthest that nothing changed, and the nearest that something did or
// failed.
std::array<double, 2> EdgeOf(const AxisSide& side) {
  const std::vector<Rung>& rungs = side.rungs();
  const auto heard =
      std::find_if(rungs.begin(), rungs.end(),
                   [](const Rung& rung) { return !rung.is_silent(); });
  return {heard == rungs.begin() ? 0.0 : std::prev(heard)->reach,
          heard == rungs.end() ? kInfinity : heard->reach};
}

// Whether the values hold still again over the rungs up to this reach.
bool HasNextStair(const AxisSide& side, double reach) {
  const std::vector<Rung>& rungs = side.rungs();
  const size_t first = side.FirstHeard();
  size_t last = first;
  while (last + 1 < rungs.size() && rungs[last + 1].reach <= 1.001 * reach) {
    ++last;
  }
  return last > first && rungs[last].size == rungs[first].size &&
         rungs[first].num_changed >=
             rungs[std::max(side.FirstBarrier(0.0), last + 1) - 1].num_changed;
}

// A rounded parameter has a second step as wide as the first. Rounded values
// have no such thing where the cost bends.
void MeasureStairs(BlockProbe* probe, const Sample& at, const Ladder& ladder,
                   std::vector<Climb>* climbs) {
  const auto test_of = [](Climb* climb) {
    const auto [up, up_heard] = EdgeOf(climb->sides[0]);
    const auto [down, down_heard] = EdgeOf(climb->sides[1]);
    const bool is_narrow = up_heard + down_heard <= 2.0 * (up + down);
    // On the nearer side, unless that is a wall.
    const auto is_open = [](const AxisSide& side) {
      return side.FirstHeard() < side.FirstBarrier(kInfinity);
    };
    const int side =
        is_open(climb->sides[0]) && (up < down || !is_open(climb->sides[1]))
            ? 0
            : 1;
    return std::pair{
        &climb->sides[side],
        is_narrow ? (side == 0 ? up : down) + 0.9 * (up + down) : 0.0};
  };
  std::vector<std::pair<AxisSide*, double>> tests;
  for (Climb& climb : *climbs) {
    const auto has_edge = [](const AxisSide& side) {
      return side.FirstEdge() < side.rungs().size();
    };
    tests.push_back(test_of(&climb));
    tests.back().second *=
        has_edge(climb.sides[0]) || has_edge(climb.sides[1]) ? 1.0 : 0.0;
    tests.back().first->Ask(tests.back().second);
  }
  RunSides(probe, at, ladder, climbs);
  for (size_t i = 0; i < tests.size(); ++i) {
    (*climbs)[i].is_stair =
        tests[i].second > 0.0 && HasNextStair(*tests[i].first, tests[i].second);
  }
  for (int halving = 0; halving < kNumHalvings; ++halving) {
    for (Climb& climb : *climbs) {
      const double width =
          EdgeOf(climb.sides[0])[0] + EdgeOf(climb.sides[1])[0];
      for (AxisSide& side : climb.sides) {
        const auto [silent, heard] = EdgeOf(side);
        side.Ask(climb.is_stair &&
                         (heard - silent) * (1 << kNumHalvings) > width
                     ? 0.5 * (silent + heard)
                     : 0.0);
      }
    }
    RunSides(probe, at, ladder, climbs);
  }
}

// At the rim of a terrace, the step beside the point says nothing of the scale.
// The way to the other rim does.
double AcrossTerrace(const AxisSide& side, const AxisSide& other,
                     double scale) {
  const std::vector<Rung>& rungs = other.rungs();
  const size_t edge = other.FirstEdge();
  return side.FirstEdge() < side.rungs().size() && edge < rungs.size() &&
                 scale < rungs[edge - 1].reach
             ? std::sqrt(rungs[edge - 1].reach * rungs[edge].reach)
             : scale;
}

AxisFinding Interpret(const Climb& climb, const Ladder& ladder) {
  AxisFinding finding;
  if (climb.sides[0].Cancels() && climb.sides[1].Cancels()) {
    return finding;
  }
  // The little way to a barrier tells the scale only if nothing else does.
  double blocked_scale = kInfinity;
  for (int s = 0; s < 2; ++s) {
    const AxisSide& side = climb.sides[s];
    const AxisSide& other = climb.sides[1 - s];
    const std::vector<Rung>& rungs = side.rungs();
    // A step is no penalty if the other way has one much like it. Under noise,
    // a penalty may be the first that is heard on both sides.
    const size_t other_first = other.FirstHeard();
    const bool is_other_open =
        !ladder.is_random && other_first < other.rungs().size() &&
        other_first > 0 && other.rungs()[other_first - 1].is_silent();
    const size_t barrier = side.FirstBarrier(
        is_other_open ? 10.0 * other.rungs()[other_first].size : 0.0);
    const size_t first = side.FirstHeard();
    finding.responds =
        finding.responds || first < barrier || (barrier == 0 && !rungs.empty());
    finding.is_flat_one_way =
        finding.is_flat_one_way ||
        (rungs.size() > 1 && first == rungs.size() && barrier == first);
    if (first < rungs.size()) {
      finding.first_heard = side.sign() * rungs[first].reach;
    }
    double lowest = 0.0;
    for (const Rung& rung : rungs) {
      // Beyond a ridge, noise would choose among minima that are alike.
      if (ladder.is_random && !rung.has_failed() &&
          rung.cost_change > lowest + rung.noise && !rung.is_silent()) {
        break;
      }
      lowest = std::min(lowest, rung.cost_change);
      if (rung.cost_change < kLeastExtraGain * finding.best_change &&
          !rung.is_silent()) {
        finding.best_change = rung.cost_change;
        finding.best_step = side.sign() * rung.reach;
      }
    }
    if (const size_t edge = side.FirstEdge(); edge < barrier) {
      const double jump =
          std::abs(rungs[edge].cost_change - rungs[edge - 1].cost_change);
      finding.jump = finding.is_stepped ? std::min(finding.jump, jump) : jump;
      finding.is_stepped = true;
    }
    if (barrier < rungs.size() &&
        (barrier == 0 || rungs[barrier - 1].is_silent() ||
         std::none_of(rungs.begin(),
                      rungs.begin() + static_cast<Index>(barrier),
                      [&](const Rung& rung) {
                        return std::min(rung.cost_change, 0.0) <
                               rungs[barrier - 1].cost_change;
                      }))) {
      finding.is_walled = true;
      finding.wall_side += side.sign();
    }
    if (barrier < rungs.size()) {
      finding.wall_height =
          std::min(finding.wall_height, rungs[barrier].cost_change);
    }
    // Wide slopes would take the edge of a plateau for the shape of the cost.
    finding.is_walled =
        finding.is_walled || (first < barrier && rungs[first].is_steady);
    const bool is_blocked =
        barrier < rungs.size() && !side.HasLargeChange(barrier);
    double& scale = is_blocked ? blocked_scale : finding.scale;
    scale = std::min(scale, AcrossTerrace(side, other, side.Scale(barrier)));
    finding.is_positive = finding.is_positive || side.EndsAtZero();
    // Noise can hide all that happens short of a barrier.
    finding.responds =
        finding.responds ||
        (ladder.is_random && barrier < rungs.size() &&
         rungs[barrier].reach < 30.0 * ladder.scales[climb.coordinate]);
    if (ladder.is_random && first < barrier) {
      const double share = rungs[first].noise / rungs[first].size;
      const double resolution =
          rungs[first].reach * (ladder.is_scalar ? std::sqrt(share) : share);
      finding.resolution = finding.resolution > 0.0
                               ? std::min(finding.resolution, resolution)
                               : resolution;
    } else if (first < barrier && first > 0) {
      // Each value has its own first step. It takes most of them to show a
      // slope.
      int num_changed = 0;
      for (size_t i = first; i < barrier; ++i) {
        num_changed = std::max(num_changed, rungs[i].num_changed);
      }
      size_t most = first;
      while (2 * rungs[most].num_changed < num_changed) {
        ++most;
      }
      finding.resolution =
          std::max(finding.resolution,
                   std::sqrt(rungs[most].reach * rungs[most - 1].reach));
    }
  }
  finding.scale = finding.scale < kInfinity ? finding.scale : blocked_scale;
  if (climb.is_stair && finding.is_stepped) {
    const auto [up, up_heard] = EdgeOf(climb.sides[0]);
    const auto [down, down_heard] = EdgeOf(climb.sides[1]);
    finding.quantum = 0.5 * (up + up_heard + down + down_heard);
  }
  finding.is_walled = finding.is_walled && finding.responds;
  return finding;
}

}  // namespace

std::vector<AxisFinding> ClimbAxes(BlockProbe* probe, const Sample& at,
                                   const Room& room, const Ladder& ladder) {
  std::vector<Climb> climbs;
  for (Index j = 0; j < ladder.first.size(); ++j) {
    if (ladder.first[j] > 0.0) {
      const AxisSide up(&ladder, j, 1.0, room.up[j]);
      const AxisSide down(&ladder, j, -1.0, -room.down[j]);
      const bool goes_up = room.up[j] >= -room.down[j];
      climbs.push_back({j, {goes_up ? up : down, goes_up ? down : up}});
    }
  }
  RunSides(probe, at, ladder, &climbs);
  const bool is_flat =
      ladder.may_be_flat && std::all_of(climbs.begin(), climbs.end(), IsSilent);
  for (Climb& climb : climbs) {
    if (is_flat || !IsSilent(climb)) {
      climb.sides[0].Extend();
      climb.sides[1].Extend();
    }
  }
  RunSides(probe, at, ladder, &climbs);
  if (ladder.depth == Ladder::Depth::DEEP) {
    MeasureStairs(probe, at, ladder, &climbs);
  }
  std::vector<AxisFinding> findings(ladder.first.size());
  for (const Climb& climb : climbs) {
    findings[climb.coordinate] = Interpret(climb, ladder);
  }
  return findings;
}

}  // namespace ozd::internal
