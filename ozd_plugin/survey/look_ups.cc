#include "ozd_plugin/survey/look_ups.h"

#include <utility>
#include <vector>

#include "ozd_plugin/differences/block_probe.h"
#include "ozd_plugin/survey/step_reach.h"

namespace ozd::internal {
namespace {

// The search for a first step begins so many rungs below one scale. It ends at
// this many scales of at least 1 for a residual that has no slope.
constexpr int kNumRungsBelowScale = 3;
constexpr double kStepSearchRung = 16.0;
constexpr double kLastLevelReach = 1e3;
// A weak prior takes it further, but not beyond this.
constexpr double kLastPriorReach = 1e6;
constexpr int kMaxDoublings = 20;

// Of a scale. A round reach may be a whole number of a table's steps, and miss
// how rough they are.
constexpr double kOddShare = 0.83;

// Of a staircase: the squared change on one side beside that on the other, and
// the entries that are level again.
constexpr double kLeastSideShare = 1e-2;
constexpr double kLeastLevelShare = 0.8;

// A probe that is longer by this share shows whether a value is level there.
constexpr double kNudge = 1e-5;

// Steps are staggered if some short move crosses fewer than this share of them.
constexpr double kStaggeredShare = 0.7;

// A robust term may go level here and there. Beyond this share, those that have
// are looked at again.
constexpr double kMaxLostShare = 0.1;

// 1 for each row that has an entry.
Vector RowsOf(BlockJacobian entries) {
  entries.all_entries() = entries.all_entries().cwiseAbs();
  return entries.Times(Vector::Ones(entries.domain().dimension())).cwiseSign();
}

// The values that are not 0, and have no slope.
Eigen::ArrayX<bool> Stuck(const BlockJacobian& fine, const Vector& values) {
  return RowsOf(fine).array() == 0.0 && values.array() != 0.0;
}

// Whether most of the coordinates that have a reach are marked.
bool HoldsForMost(const Eigen::ArrayX<bool>& marks, const Vector& reach) {
  return 2 * (marks && reach.array() > 0.0).count() >
         (reach.array() > 0.0).count();
}

class LookUpFinder {
 public:
  LookUpFinder(Evaluator* evaluator, const Sparsity& sparsity, const Sample& at,
               const LookUpSearch& search)
      : evaluator_(evaluator),
        sparsity_(sparsity),
        at_(at),
        search_(search),
        fine_(Probe(sparsity, at, search.fine_reach, Differences::FORWARD)),
        level_(fine_),
        woken_(&evaluator->domain(), &sparsity) {
    level_.all_entries() = (fine_.all_entries().array() == 0.0).cast<double>();
  }

  std::optional<LookUps> Find() {
    const Vector limits = Limits();
    const std::vector<StepReach> choices = Choose(FirstSteps(limits), limits);
    const auto size = static_cast<Index>(choices.size());
    LookUps found;
    found.reach = Pooled(
        evaluator_->domain(),
        Vector::NullaryExpr(size, [&](Index j) { return choices[j].best(); }));
    if (!found.reach.any()) {
      return std::nullopt;
    }
    found.reach.array() *= FindStairs(found.reach).array();
    woken_.ScaleColumns(found.reach.cwiseSign());
    found.rows = RowsOf(woken_);
    found.smooth_rows = (found.rows.array() > 0.0).select(0.0, RowsOf(fine_));
    found.terms = sparsity_.Only(evaluator_->domain(), found.rows);
    const bool are_hidden =
        HoldsForMost(fine_.SquaredColumnNorms().array() > 0.0, found.reach);
    found.are_coarse =
        HoldsForMost(Eigen::ArrayX<bool>::NullaryExpr(
                         size, [&](Index j) { return choices[j].is_coarse(); }),
                     found.reach);
    if (are_hidden ||
        (search_.takes_bare && found.are_coarse && AreStaggered(found))) {
      return found;
    }
    return std::nullopt;
  }

 private:
  BlockJacobian Probe(const Sparsity& terms, const Sample& center,
                      const Vector& reach, Differences differences) const {
    BlockJacobian jacobian(&evaluator_->domain(), &sparsity_);
    BlockProbe(evaluator_, &terms).Axes(center, reach, differences, &jacobian);
    return jacobian;
  }

  // Only the entries that were level.
  BlockJacobian ProbeLevel(const Sparsity& terms, const Vector& reach,
                           Differences differences) {
    BlockJacobian jacobian = Probe(terms, at_, reach, differences);
    Vector& entries = jacobian.all_entries();
    entries.array() *= level_.all_entries().array();
    woken_.all_entries() =
        (entries.array() != 0.0).select(1.0, woken_.all_entries());
    return jacobian;
  }

  // The reach at which each coordinate has moved a level entry, or 0.
  Vector FirstSteps(const Vector& limits) {
    const Vector stuck = Stuck(fine_, at_.values).cast<double>();
    Vector firsts = Vector::Zero(search_.scales.size());
    Vector rows = RowsOf(level_);
    Vector followed = level_.TransposeTimes(rows);
    for (int rung = -kNumRungsBelowScale;; ++rung) {
      if (rung == 1) {
        rows = (stuck + level_.Times(search_.lone_priors)).cwiseSign();
        followed = level_.TransposeTimes(stuck) + search_.lone_priors;
      }
      Vector reach =
          kOddShare * std::pow(kStepSearchRung, rung) * search_.scales;
      reach = (firsts.array() == 0.0 && reach.array() <= limits.array() &&
               followed.array() > 0.0)
                  .select(reach, 0.0);
      if (!reach.any()) {
        return firsts;
      }
      const Vector changes =
          ProbeLevel(sparsity_.Only(evaluator_->domain(), rows), reach,
                     rung > 0 ? Differences::CENTRAL : Differences::FORWARD)
              .SquaredColumnNorms();
      firsts = (changes.array() > 0.0).select(reach, firsts);
    }
  }

  // Or as far as a prior lets a move pay, which gives the units at 0.
  Vector Limits() const {
    const Eigen::ArrayXd slopes = fine_.SquaredColumnNorms().cwiseSqrt();
    const Eigen::ArrayXd sizes = search_.scales.cwiseMax(1.0);
    return (slopes > 0.0)
        .select(at_.values.norm() / slopes, 0.0)
        .max(kLastLevelReach * sizes)
        .min(kLastPriorReach * sizes);
  }

  std::vector<StepReach> Choose(const Vector& firsts, const Vector& limits) {
    std::vector<StepReach> choices(firsts.size());
    BlockJacobian watched = level_;
    watched.ScaleColumns(firsts);
    const Sparsity terms =
        sparsity_.Only(evaluator_->domain(), RowsOf(watched));
    Vector reach = firsts / kStepSearchRung;
    BlockJacobian last = ProbeLevel(terms, reach, Differences::CENTRAL);
    for (int i = 0; i < kMaxDoublings && reach.any(); ++i) {
      reach *= 2.0;
      BlockJacobian next = ProbeLevel(terms, reach, Differences::CENTRAL);
      last.all_entries() -= next.all_entries();
      const Vector slopes = next.SquaredColumnNorms().cwiseSqrt();
      const Vector gaps =
          last.SquaredColumnNorms().cwiseSqrt().cwiseQuotient(slopes);
      const Vector residuals =
          woken_.TransposeTimes(at_.values.cwiseAbs2()).cwiseSqrt();
      for (Index j = 0; j < reach.size(); ++j) {
        const bool goes_on =
            reach[j] > 0.0 &&
            choices[j].Read(
                {reach[j], 2.0 * reach[j] * slopes[j], gaps[j], residuals[j]});
        reach[j] = goes_on && 2.0 * reach[j] <= limits[j] ? reach[j] : 0.0;
      }
      last = std::move(next);
    }
    return choices;
  }

  // A staircase goes on both ways, and is level there too. A hinge or the tail
  // of a decay does not. Returns a 1 for each coordinate that has one.
  Vector FindStairs(const Vector& reach) {
    const Sparsity terms = sparsity_.Only(evaluator_->domain(), RowsOf(woken_));
    woken_.all_entries().setZero();
    BlockJacobian sloping = woken_;
    const auto change_over = [&](const Vector& steps) -> Eigen::ArrayXd {
      const BlockJacobian near = ProbeLevel(terms, steps, Differences::FORWARD);
      const BlockJacobian far =
          Probe(terms, at_, (1.0 + kNudge) * steps, Differences::FORWARD);
      const auto slopes = near.all_entries().array();
      sloping.all_entries() =
          (slopes != 0.0 &&
           ((1.0 + kNudge) * far.all_entries().array() - slopes).abs() >
               0.1 * kNudge * slopes.abs())
              .select(1.0, sloping.all_entries());
      return near.SquaredColumnNorms();
    };
    const Eigen::ArrayXd ahead = change_over(2.0 * reach);
    const Eigen::ArrayXd behind = change_over(-2.0 * reach);
    const Eigen::ArrayXd counts = woken_.SquaredColumnNorms();
    woken_.all_entries() -= sloping.all_entries();
    return (ahead.min(behind) > kLeastSideShare * ahead.max(behind) &&
            woken_.SquaredColumnNorms().array() >= kLeastLevelShare * counts)
        .cast<double>();
  }

  // A rounded parameter moves all its entries at once.
  bool AreStaggered(const LookUps& found) {
    const Eigen::ArrayXd all = woken_.SquaredColumnNorms();
    Eigen::ArrayX<bool> marks = Eigen::ArrayX<bool>::Zero(all.size());
    for (const double share : {0.125, 0.5}) {
      BlockJacobian moved =
          Probe(found.terms, at_, share * found.reach, Differences::FORWARD);
      moved.all_entries() =
          moved.all_entries().cwiseSign().cwiseProduct(woken_.all_entries());
      const Eigen::ArrayXd counts = moved.SquaredColumnNorms();
      marks = marks || (counts > 0.0 && counts < kStaggeredShare * all);
    }
    return HoldsForMost(marks, found.reach);
  }

  Evaluator* evaluator_;
  const Sparsity& sparsity_;
  const Sample& at_;
  const LookUpSearch& search_;
  BlockJacobian fine_;
  BlockJacobian level_;  // 1 where that is 0.
  BlockJacobian woken_;  // 1 for those entries that wide probes have moved.
};

}  // namespace

void LookUps::Review(const BlockJacobian& fine, const Vector& values) {
  is_outdated = Stuck(fine, values).select(smooth_rows, 0.0).sum() >
                kMaxLostShare * smooth_rows.sum();
}

std::optional<LookUps> FindLookUps(Evaluator* evaluator,
                                   const Sparsity& sparsity, const Sample& at,
                                   const LookUpSearch& search) {
  const ScopedPhase phase(evaluator, "survey");
  return LookUpFinder(evaluator, sparsity, at, search).Find();
}

}  // namespace ozd::internal
