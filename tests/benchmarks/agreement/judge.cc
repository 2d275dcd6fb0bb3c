// The rules of agreement. No allowance depends on ozd's run, and each scales
// with the units of what it measures.
//
// "The minimum" is where Ceres ends when it goes on from its own result. What
// is "left" is the way from that result to the minimum. A parameter's "travel"
// is the furthest that Ceres moved any parameter of the same unit.
//
// Where Ceres converged, all five must hold:
//
//   parameters  Each is as near to Ceres's as the sum of a share of its
//               standard deviation, a multiple of what is left and, only if it
//               is part of a gauge, a share of its travel. One that is held or
//               idle keeps its bits.
//   cost        It is no higher than Ceres's, but for a multiple of what is
//               left. This holds the parameters of a gauge to the valley floor.
//   verdict     It is CONVERGENCE.
//   iterations  They are not many more than Ceres's.
//   reach       Each parameter that is not idle is evaluated only within its
//               bounds, and near the range that Ceres covered on its way to the
//               minimum.
//
// Where Ceres met its iteration limit, ozd's cost is no higher, or else its
// parameters and cost pass as above with a smaller multiple of what is left.
// The verdict may also be NO_CONVERGENCE. The rules on bits and reach stay.
//
// Where Ceres failed, or converged clearly above the minimum, ozd's cost is no
// higher, and that is all.

#include "tests/benchmarks/agreement/judge.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace ozd::benchmark {
namespace {

// Costs that differ by this share are the same: 100 default tolerances.
constexpr double kSameCost = 1e-4;

// A cost that exceeds the minimum by this share is clearly above it.
constexpr double kClearlyAbove = 1e-3;

// A difference that the data cannot tell from their noise, in deviations.
constexpr double kDeviationShare = 0.2;

// Of the travel. Observed parameters get none: a gain that falls from 1 to
// 0.002 is within this share of its mirror image.
constexpr double kTravelShare = 0.05;

// Of what is left. Ceres drops its last small step, and ozd may take it or stop
// as short on the other side. At a limit, what is left may be most of the way.
constexpr double kLeftAfterConvergence = 2.0;
constexpr double kLeftAtLimit = 0.25;

// ozd may take kIterationFactor * Ceres's iterations + kExtraIterations.
constexpr double kIterationFactor = 1.25;
constexpr double kExtraIterations = 2.0;

// In its place at tolerances of 0, where rounding decides when a run ends: an
// error of 1e-8 in the derivatives can cost Ceres itself this many.
constexpr double kExtraIterationsAtZero = 20.0;

// Ceres's range grows on each side by the sum of these multiples of its width,
// the deviation and the value, and by the allowance for a gauge. The last
// multiple is how far the test of a result may probe.
constexpr double kReachWidths = 1.0;
constexpr double kReachDeviations = 3.0;
constexpr double kReachOfValue = 0.1;

Standard StandardOf(const Trial& trial) {
  if (trial.ceres.verdict == ceres::NO_CONVERGENCE) {
    return AT_LIMIT;
  }
  return trial.ceres.verdict == ceres::CONVERGENCE &&
                 trial.ceres.cost <= (1.0 + kClearlyAbove) * trial.minimum.cost
             ? CONVERGED
             : FELL_SHORT;
}

Vector GaugeAllowances(const Instance& instance, const Trial& trial) {
  const Vector moves = (trial.ceres.x - instance.Start()).cwiseAbs();
  std::map<double, double> travel_of_unit;
  for (const Block& block : instance.blocks()) {
    double& travel = travel_of_unit[block.unit];
    travel =
        std::max(travel, moves.segment(block.offset, block.size()).maxCoeff());
  }
  Vector allowances = Vector::Zero(moves.size());
  for (Index j = 0; j < moves.size(); ++j) {
    if (trial.sensitivities[j].kind == Sensitivity::GAUGE) {
      allowances[j] = kTravelShare * travel_of_unit[instance.BlockOf(j).unit];
    }
  }
  return allowances;
}

void Weigh(Index parameter, double excess, double allowance, Worst* worst) {
  if (excess <= 0.0) {
    return;
  }
  const double ratio = std::isnan(excess) ? kInfinity : excess / allowance;
  if (ratio > worst->ratio) {
    *worst = {parameter, ratio};
  }
}

bool MustStay(const Sensitivity& sensitivity) {
  return sensitivity.kind == Sensitivity::HELD ||
         sensitivity.kind == Sensitivity::IDLE;
}

// The first held or idle parameter that ozd changed.
Worst ChangedBits(const Instance& instance, const Trial& trial) {
  const Vector start = instance.Start();
  for (Index j = 0; j < start.size(); ++j) {
    // By value, since a step of 0 may turn -0 into 0, as it does in Ceres.
    if (MustStay(trial.sensitivities[j]) && trial.ozd.x[j] != start[j]) {
      return {j, kInfinity};
    }
  }
  return {};
}

Worst CompareResults(const Instance& instance, const Trial& trial,
                     const Vector& gauge_allowances, double left_share) {
  Worst worst = ChangedBits(instance, trial);
  for (Index j = 0; j < gauge_allowances.size(); ++j) {
    if (MustStay(trial.sensitivities[j])) {
      continue;
    }
    const double left = std::abs(trial.minimum.x[j] - trial.ceres.x[j]);
    Weigh(j, std::abs(trial.ozd.x[j] - trial.ceres.x[j]),
          kDeviationShare * trial.sensitivities[j].deviation +
              left_share * left + gauge_allowances[j],
          &worst);
  }
  return worst;
}

Worst CompareReach(const Instance& instance, const Trial& trial,
                   const Vector& gauge_allowances) {
  Worst worst;
  for (Index j = 0; j < gauge_allowances.size(); ++j) {
    if (trial.sensitivities[j].kind == Sensitivity::IDLE) {
      continue;
    }
    const double low = std::min(trial.ceres.lowest[j], trial.minimum.lowest[j]);
    const double high =
        std::max(trial.ceres.highest[j], trial.minimum.highest[j]);
    Weigh(j, std::max(low - trial.ozd.lowest[j], trial.ozd.highest[j] - high),
          kReachWidths * (high - low) +
              kReachDeviations * trial.sensitivities[j].deviation +
              kReachOfValue * std::max(-low, high) + gauge_allowances[j],
          &worst);
    const Block& block = instance.BlockOf(j);
    if (trial.ozd.lowest[j] < block.unit * block.lower_bound ||
        trial.ozd.highest[j] > block.unit * block.upper_bound) {
      return {j, kInfinity};
    }
  }
  return worst;
}

bool CostIsWithin(const Trial& trial, double left_share) {
  const double left = std::max(trial.ceres.cost - trial.minimum.cost, 0.0);
  return trial.ozd.cost <=
         (1.0 + kSameCost) * trial.ceres.cost + left_share * left;
}

}  // namespace

Judgement Judge(const Instance& instance, const Trial& trial) {
  Judgement judgement;
  judgement.standard = StandardOf(trial);
  const bool is_at_limit = judgement.standard == AT_LIMIT;
  const double left_share = is_at_limit ? kLeftAtLimit : kLeftAfterConvergence;
  const Vector gauge_allowances = GaugeAllowances(instance, trial);
  judgement.result =
      CompareResults(instance, trial, gauge_allowances, left_share);
  judgement.reach = CompareReach(instance, trial, gauge_allowances);
  const bool is_no_higher = CostIsWithin(trial, 0.0);
  auto& misses = judgement.misses;
  if (judgement.standard == FELL_SHORT) {
    misses[COST] = !is_no_higher;
    return judgement;
  }

  if (is_at_limit && is_no_higher) {
    judgement.result = ChangedBits(instance, trial);
  }
  misses[PARAMETERS] = judgement.result.ratio > 1.0;
  misses[COST] = !CostIsWithin(trial, left_share);
  misses[VERDICT] = trial.ozd.verdict != ceres::CONVERGENCE &&
                    trial.ozd.verdict != trial.ceres.verdict;
  const double extra_iterations = instance.options().function_tolerance == 0.0
                                      ? kExtraIterationsAtZero
                                      : kExtraIterations;
  misses[ITERATIONS] =
      trial.ozd.num_iterations >
      kIterationFactor * trial.ceres.num_iterations + extra_iterations;
  misses[REACH] = judgement.reach.ratio > 1.0;
  return judgement;
}

}  // namespace ozd::benchmark
