#include "ozd_plugin/survey/precise_jacobian.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/differences/block_probe.h"
#include "ozd_plugin/noise/reading.h"
#include "ozd_plugin/survey/fine_reach.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {
namespace {

using Array = Eigen::ArrayXd;

// From one reach to the next. It is irrational, so that rounded values cannot
// agree by chance.
constexpr double kReachRatio = 2.718281828459045;

// Noise makes the shortest reaches useless.
constexpr double kNoisyHeadStart = 1e3;

// Where the scale is unknown, the reach starts this much shorter.
constexpr double kLowStart = 1e-8;
constexpr double kStride = kReachRatio * kReachRatio * kReachRatio;

// A column is done when it disagrees by less than the first share; or, once it
// has been below the second, when it gets worse by this factor.
constexpr double kPerfect = 1e-9;
constexpr double kPassable = 0.2;
constexpr double kWorsening = 3.0;

// In max(|x|, 1): how far a coordinate looks for an answer from residuals that
// have given none, and how far a rotation may reach.
constexpr double kMaxSearch = 0.1;
constexpr double kMaxCurvedReach = 0.5;

// Residuals that only now answer make the narrower reaches void, if they hold
// this share of the column's squares.
constexpr double kNewShare = 0.01;

// A column that disagrees by more is rough. Estimates are then added in pairs
// until every column's error is below this share, up to so many pairs.
constexpr double kRough = 1e-6;
constexpr double kGoodEnough = 1e-3;
constexpr int kMaxRoundedPairs = 16;
constexpr int kMaxNoisyPairs = 128;

// The two estimates reach this much shorter and longer than the best reach, so
// that their difference shows their bias too.
constexpr double kSpread = 1.3;

// A column whose length is less sure may be all error.
constexpr double kSmallLengthError = 0.02;

// What one rung showed of each column, as sums of squares.
struct Comparison {
  // A wide probe also wakes residuals in the tail of a peak, but then it
  // changes the slopes of the others.
  bool WereStepsHiding(Index j, double disagreement) const {
    return newly_heard[j] > kNewShare * now[j] &&
           (disagreement >= kPassable ||
            change[j] - newly_heard[j] <
                kPassable * kPassable * (now[j] - newly_heard[j]));
  }

  Array now;
  Array change;
  Array newly_heard;
  // 1 where a residual block that is not at 0 ignores the coordinate, or a
  // residual ignores all. Steps may be hiding it.
  Array unheard_cell;
  Array unheard_row;
};

Comparison Compare(const BlockJacobian& wide, const BlockJacobian& narrow,
                   const Vector& values) {
  const Array zeros = Array::Zero(wide.domain().dimension());
  Comparison sums{zeros, zeros, zeros, zeros, zeros};
  Array loudness = Array::Zero(values.size());
  wide.ForEachColumn([&](int /*j*/, int first, int size, const double* column) {
    loudness.segment(first, size) += Array::Map(column, size).abs();
  });
  wide.ForEachColumn([&](int j, int first, int size, const double* column) {
    const auto now = Array::Map(column, size);
    const auto before = narrow.all_entries()
                            .segment(column - wide.all_entries().data(), size)
                            .array();
    const auto matters = values.segment(first, size).array() != 0.0;
    sums.now[j] += now.square().sum();
    sums.change[j] += (now - before).square().sum();
    sums.newly_heard[j] +=
        (matters && before == 0.0).select(now.square(), 0.0).sum();
    sums.unheard_cell[j] += matters.any() && !now.any() ? 1.0 : 0.0;
    sums.unheard_row[j] +=
        (matters && loudness.segment(first, size) == 0.0).any() ? 1.0 : 0.0;
  });
  return sums;
}

// The magnitude of a parameter at 0, or of a large one, says nothing of its
// scale.
Vector ShortestReach(const Domain& domain, const Vector& x) {
  const Array sizes = PerCoordinate(domain, x).array().abs();
  const Array usual = FirstReach(domain, x, {});
  return (sizes < kRoundingShare || sizes > kLargeMagnitude)
      .select((kLowStart * usual).max(kRoundingShare * sizes).min(usual),
              usual);
}

struct Reaches {
  Vector best;
  Vector disagreements;
};

Reaches FindReaches(BlockProbe* probe, const Sparsity& sparsity,
                    const Domain& domain, const Sample& at, Vector reach) {
  const Index n = domain.dimension();
  const Room room = domain.RoomAt(at.x);
  const Vector magnitudes = PerCoordinate(domain, at.x).cwiseAbs();
  Vector limits =
      room.up.cwiseMax(-room.down).cwiseMin(kWidest * magnitudes.cwiseMax(1.0));
  for (Index j = 0; j < n; ++j) {
    limits[j] =
        domain.parameter_of(j) == Domain::kCurved ? kMaxCurvedReach : limits[j];
  }
  reach = reach.cwiseMin(limits / (kReachRatio * kReachRatio * kReachRatio));
  Reaches found{reach, Vector::Constant(n, kInfinity)};
  Vector last = Vector::Constant(n, kInfinity);
  const double size = at.values.norm();
  const Vector usual = FirstReach(domain, at.x, {});
  BlockJacobian wide(&domain, &sparsity);
  while (reach.any()) {
    const BlockJacobian narrow = wide;
    probe->Axes(at, reach, Differences::CENTRAL, &wide);
    const Comparison sums = Compare(wide, narrow, at.values);
    for (Index j = 0; j < n; ++j) {
      if (reach[j] == 0.0) {
        continue;
      }
      double& least = found.disagreements[j];
      least = sums.WereStepsHiding(j, least) ? kInfinity : least;
      // Three rungs seldom agree by luck.
      const double own = sums.now[j] > 0.0
                             ? std::sqrt(sums.change[j] / sums.now[j])
                             : kInfinity;
      const double disagreement = std::max(own, std::exchange(last[j], own));
      if (disagreement < least || least == kInfinity) {
        least = disagreement;
        found.best[j] = reach[j] / kReachRatio;
      }
      // Steps may hide a slope, but hardly beyond the move by which the slopes
      // that show would change the residuals by their size.
      const double span =
          size / std::sqrt(sums.now[j] * static_cast<double>(at.values.size()));
      const double search = std::min(
          kMaxSearch * std::max(magnitudes[j], 1.0),
          sums.unheard_row[j] > 0.0 ? std::max(span, kMaxSearch * magnitudes[j])
          : sums.unheard_cell[j] > 0.0 ? span
                                       : 0.0);
      const bool is_settled =
          least < kPerfect ||
          (least < kPassable && disagreement > kWorsening * least);
      // A low start that shows nothing yet is left in strides.
      reach[j] *= own >= kPassable && kStride * reach[j] < usual[j]
                      ? kStride
                      : kReachRatio;
      if (reach[j] > limits[j] || (is_settled && reach[j] > search)) {
        reach[j] = 0.0;
      }
    }
  }
  return found;
}

}  // namespace

void PreciseJacobian::IgnoreErrorsOfLength() {
  BlockJacobian sum = mean;
  sum.all_entries() += deviation.all_entries();
  const Array shares =
      (sum.SquaredColumnNorms().array() / mean.SquaredColumnNorms().array())
          .sqrt() -
      1.0;
  BlockJacobian lengthwise = mean;
  lengthwise.ScaleColumns(
      (shares.abs() < kSmallLengthError).select(shares, 0.0));
  deviation.all_entries() -= lengthwise.all_entries();
}

PreciseJacobian PreciseJacobian::Probe(Evaluator* evaluator,
                                       const Sparsity& sparsity,
                                       const Sample& at, Random* random) {
  const Domain& domain = evaluator->domain();
  const bool is_random = ShowsNoise(evaluator, at);
  BlockProbe probe(evaluator, &sparsity);
  const Reaches reaches = FindReaches(
      &probe, sparsity, domain, at,
      (is_random ? kNoisyHeadStart : 1.0) * ShortestReach(domain, at.x));

  const bool is_rough = (reaches.disagreements.array() > kRough &&
                         reaches.disagreements.array() < kInfinity)
                            .any();
  const BlockJacobian zero(&domain, &sparsity);
  PreciseJacobian sums{zero, zero};
  for (int count = 1;; ++count) {
    for (BlockJacobian* const sum : {&sums.mean, &sums.deviation}) {
      const double share = std::pow(
          kSpread, (sum == &sums.mean ? -1.0 : 1.0) - random->Uniform());
      BlockJacobian one = zero;
      probe.Axes(at, share * reaches.best, Differences::CENTRAL, &one);
      sum->all_entries() += one.all_entries();
    }
    PreciseJacobian result = sums;
    result.mean.all_entries() /= count;
    result.deviation.all_entries() /= count;
    result.mean.SplitIntoMeanAndDeviation(&result.deviation);
    const bool is_good =
        (result.deviation.SquaredColumnNorms().array() <=
         kGoodEnough * kGoodEnough * result.mean.SquaredColumnNorms().array())
            .all();
    if (!is_rough || (is_good && count > 1) ||
        count == (is_random ? kMaxNoisyPairs : kMaxRoundedPairs)) {
      result.IgnoreErrorsOfLength();
      return result;
    }
  }
}

}  // namespace ozd::internal
