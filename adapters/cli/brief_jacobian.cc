#include "adapters/cli/brief_jacobian.h"

#include <algorithm>
#include <vector>

namespace ozd::internal {
namespace {

// The first reach, as a share of a parameter's size or of its way so far.
constexpr double kFirstShare = 1e-4;

// The change to aim for, in the norm of the residuals; and the second
// difference, as a share of the first, that is left to rounding or noise and to
// curvature.
constexpr double kAim = 0.3;
constexpr double kNoiseShare = 0.01;
constexpr double kCurvatureShare = 0.02;

// Two slopes that differ by this share need no third. Less is more exact on
// nearly dependent columns, and takes more rounds.
constexpr double kAgreement = 1e-3;

// A reach changes by at most the first factor, and not for less than the
// second. It then gets a partner by the third, which is irrational, so that
// rounded values cannot agree by chance.
constexpr double kMaxGrowth = 300.0;
constexpr double kNearEnough = 3.0;
constexpr double kPartner = 1.618033988749895;

// After a failure, that side is open for this share of the way.
constexpr double kRetreat = 0.03;

struct Rung {
  double reach = 0.0;
  Vector slope = {};
  double rise = 0.0;  // The norm of the first difference.
  double bend = 0.0;  // That of the second.

  double crookedness() const { return rise > 0.0 ? bend / rise : kInfinity; }
};

// The search for one coordinate's slope.
class Column {
 public:
  Column(double reach, double down, double up, double scatter)
      : reach_(reach), down_(down), up_(up), scatter_(scatter) {}

  bool is_done() const { return reach_ == 0.0; }
  bool has_two() const { return rungs_.size() > 1; }

  // To either side or, near a bound or a failure, both to one.
  Eigen::Vector2d Offsets() {
    const double far = -down_ > up_ ? down_ : up_;
    reach_ = std::min(reach_, std::abs(far) / 2.0);
    const double side = std::copysign(reach_, far);
    return {side, reach_ <= std::min(up_, -down_) ? -side : 2.0 * side};
  }

  // The changes in the values, at offsets as they were rounded.
  void Learn(const Eigen::Vector2d& offsets, const Matrix& changes,
             Index num_residuals) {
    ++num_rounds_;
    if (!changes.allFinite()) {
      for (const Index k : {0, 1}) {
        if (!changes.col(k).allFinite()) {
          (offsets[k] > 0.0 ? up_ : down_) = kRetreat * offsets[k];
        }
      }
      return;
    }
    const double a = offsets[0];
    const double b = offsets[1];
    if (a == 0.0 || b == 0.0 || a == b) {
      reach_ *= kMaxGrowth;
      return;
    }
    // Of the parabola through the three points.
    const Vector half_curvature =
        (changes.col(0) / a - changes.col(1) / b) / (a - b);
    Rung rung{reach_, changes.col(0) / a - a * half_curvature};
    rung.rise = reach_ * rung.slope.head(num_residuals).norm();
    rung.bend = reach_ * reach_ * half_curvature.head(num_residuals).norm();

    rungs_.push_back(rung);
    ChooseReach();
  }

  // The two reaches in a row that agree best.
  void Estimate(VectorRef one, VectorRef other) {
    std::sort(rungs_.begin(), rungs_.end(),
              [](const Rung& a, const Rung& b) { return a.reach < b.reach; });
    double least = kInfinity;
    for (size_t k = 1; k < rungs_.size(); ++k) {
      const double disagreement = Disagreement(rungs_[k - 1], rungs_[k]);
      if (disagreement <= least) {
        least = disagreement;
        one = rungs_[k - 1].slope;
        other = rungs_[k].slope;
      }
    }
  }

 private:
  static double Disagreement(const Rung& a, const Rung& b) {
    return a.rise > 0.0 && b.rise > 0.0
               ? (a.slope - b.slope).norm() / b.slope.norm()
               : kInfinity;
  }

  // Noise is a part of the scatter, and does not grow with the reach.
  bool IsCurved(const Rung& rung) const {
    return (scatter_ > 0.0 && rung.bend > kNearEnough * scatter_) ||
           std::any_of(
               rungs_.begin(), rungs_.end(), [&rung](const Rung& other) {
                 return other.bend > 0.0 &&
                        other.reach * kNearEnough < rung.reach &&
                        rung.bend > other.bend * rung.reach / other.reach;
               });
  }

  void ChooseReach() {
    const Rung& last = rungs_.back();
    if (is_last_ ||
        (has_two() && Disagreement(rungs_.end()[-2], last) < kAgreement)) {
      reach_ = 0.0;
      return;
    }
    const double aim = kAim * scatter_ / last.rise;
    const bool is_curved = IsCurved(last);
    double factor =
        last.rise + last.bend == 0.0 ? kMaxGrowth
        : is_curved
            ? std::min(kCurvatureShare / last.crookedness(), 1.0)
            : std::max(
                  {aim, std::min(last.crookedness(), 1.0) / kNoiseShare, 1.0});
    has_met_curvature_ = has_met_curvature_ || is_curved;
    factor = std::clamp(factor, 1.0 / kMaxGrowth,
                        has_met_curvature_ ? 1.0 : kMaxGrowth);
    is_last_ = num_rounds_ + 1 >= kMaxBriefRounds ||
               (factor < kNearEnough && 1.0 / factor < kNearEnough);
    reach_ *= !is_last_            ? factor
              : has_met_curvature_ ? 1.0 / kPartner
                                   : kPartner;
  }

  double reach_;
  double down_;
  double up_;
  double scatter_;
  std::vector<Rung> rungs_;
  int num_rounds_ = 0;
  bool has_met_curvature_ = false;
  bool is_last_ = false;
};

void ProbeRound(Evaluator* evaluator, const Sample& at,
                std::vector<Column>* columns) {
  const Domain& domain = evaluator->domain();
  std::vector<Index> open;
  Matrix steps = Matrix::Zero(domain.dimension(), 2 * domain.dimension());
  Index size = 0;
  for (Index j = 0; j < domain.dimension(); ++j) {
    if (!(*columns)[j].is_done()) {
      open.push_back(j);
      steps.row(j).segment<2>(size) = (*columns)[j].Offsets();
      size += 2;
    }
  }
  Batch batch;
  evaluator->Probe(at.x, steps.leftCols(size), &batch);
  size = 0;
  for (const Index j : open) {
    const int i = domain.parameter_of(j);
    (*columns)[j].Learn(batch.points.row(i).segment<2>(size).array() - at.x[i],
                        batch.values.middleCols(size, 2).colwise() - at.values,
                        evaluator->objective().num_cost_values());
    size += 2;
  }
}

}  // namespace

PreciseJacobian BriefJacobian(Evaluator* evaluator, const Sparsity& dense,
                              const Sample& at, const Vector& start) {
  const Domain& domain = evaluator->domain();
  const Room room = domain.RoomAt(at.x);
  const double scatter =
      at.values.head(evaluator->objective().num_cost_values()).norm();
  std::vector<Column> columns;
  for (Index j = 0; j < domain.dimension(); ++j) {
    const int i = domain.parameter_of(j);
    const double size = std::abs(at.x[i]);
    const double way = std::abs(at.x[i] - start[i]);
    // A large size may be an offset, and one near 0 says nothing.
    const double scale =
        start[i] == 0.0
            ? std::max(size, kSmallMagnitude)
            : std::clamp(way, kSmallMagnitude * kSmallMagnitude * size,
                         std::max(size, kSmallMagnitude * way));
    columns.emplace_back(kFirstShare * scale, room.down[j], room.up[j],
                         scatter);
  }
  try {
    for (int round = 0; round < kMaxBriefRounds; ++round) {
      ProbeRound(evaluator, at, &columns);
    }
  } catch (const Stop& stop) {
    if (stop.reason != StopReason::LIMIT ||
        !std::all_of(columns.begin(), columns.end(),
                     [](const Column& column) { return column.has_two(); })) {
      throw;
    }
  }
  Matrix one = Matrix::Zero(at.values.size(), domain.dimension());
  Matrix other = one;
  for (Index j = 0; j < domain.dimension(); ++j) {
    columns[j].Estimate(one.col(j), other.col(j));
  }
  const BlockJacobian zero(&domain, &dense);
  PreciseJacobian result{zero, zero};
  result.mean.SetFromDense(one);
  result.deviation.SetFromDense(other);
  result.mean.SplitIntoMeanAndDeviation(&result.deviation);
  result.IgnoreErrorsOfLength();
  return result;
}

}  // namespace ozd::internal
