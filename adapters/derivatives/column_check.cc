#include "adapters/derivatives/column_check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/noise/roughness.h"

namespace ozd::internal {
namespace {

// The first rung, as a share of the parameter. One below the second number
// counts as that large, and 0 as 1.
constexpr double kFirstShare = 1e-10;
constexpr double kLeastMagnitude = 1e-6;

// An entry may be off by this share of itself, and this share of its column or,
// if that is less, of its row. Less would name the first-order approximations
// that do no harm.
constexpr double kEntryTolerance = 0.01;
constexpr double kColumnTolerance = 1e-4;

// By its uncertainty over its size, a slope is steady, sharp or passable.
constexpr double kSteady = 1e-3;
constexpr double kSharp = 0.02;
constexpr double kPassable = 0.3;

// Ceres's numeric differences take this share of a parameter as their step.
// What that explains is allowed, up to a share of the column or what rounding
// would.
constexpr double kNumericStep = 1e-6;
constexpr double kMaxNumericError = 0.1;

// A jump is what so many bisections leave, if that is this share of the change
// that they began with. More tells it from a steeper slope.
constexpr int kNumBisections = 24;
constexpr double kMinJumpShare = 0.02;

// This share of a value's largest slope may be lost in its rounding.
constexpr double kLostShare = 1e-8;

// A value that has a slope within this share of the parameter was flat only for
// its rounding, and is on no plateau.
constexpr double kLeastPlateau = 1e-3;

// A change below this share of a value is no step.
constexpr double kMinStepShare = 1e-6;

// The most that a central difference should change the values, and bend, in
// their rounding errors or their jumps. Further is more exact along an axis,
// but in a frame it meets the products of the coordinates.
struct Swing {
  double change;
  double bend;
};
constexpr Swing kSmoothSwing = {1e9, 1e3};
constexpr Swing kRoughSwing = {100.0, 5.0};

// A column of zeros is probed at this share of its size.
constexpr double kIdleShare = 1e-7;

// The rungs that take a smooth value well clear of its rounding.
constexpr size_t kRungsForReach = 4;

// The one-sided slopes of one value at one reach. Where a side is missing, the
// other stands in.
struct Slopes {
  double center() const { return 0.5 * (ahead + behind); }
  double spread() const { return 0.5 * std::abs(ahead - behind); }
  double size() const { return 0.5 * (std::abs(ahead) + std::abs(behind)); }
  bool is_flat() const { return ahead == 0.0 && behind == 0.0; }

  double ahead;
  double behind;
};

struct Rung {
  Slopes Of(Index i) const {
    const double ahead = slopes(i, 0);
    const double behind = slopes(i, 1);
    return {std::isnan(ahead) ? behind : ahead,
            std::isnan(behind) ? ahead : behind};
  }

  double reach;
  Eigen::MatrixX2d slopes;  // Ahead and behind. NaN where there is none.
};

// What the rungs so far say of one entry.
struct Entry {
  double Miss(double given) const {
    return std::abs(given - best.center()) - best.spread() - uncertainty -
           kEntryTolerance * std::abs(best.center());
  }

  Slopes best = {0.0, 0.0};
  double uncertainty = kInfinity;
  bool is_settled = false;  // No wider rung can take the place of the best.

  double noise = 0.0;          // The most that a rung's changes have been off.
  double roughness = kNaN;     // The same, at the first rung that saw a change.
  std::optional<size_t> edge;  // That rung, if the value was flat within it.
  bool has_matched = false;
  bool is_right_nearby = false;

  // The first rung beyond that at which both sides miss.
  std::optional<size_t> departure;
};

class Ladder {
 public:
  Ladder(const Column& column, Depth depth)
      : column_(column), entries_(column.values.size()) {
    const double magnitude = std::abs(column.parameter);
    double reach =
        kFirstShare *
        (magnitude > 0.0 ? std::max(magnitude, kLeastMagnitude) : 1.0);
    const double last =
        std::min(column.furthest, std::max(column.up, -column.down));
    reach = std::min(reach, last / (kRung * kRung));
    for (; reach < kRung * last && !IsDone(depth); reach *= kRung) {
      Rung rung = Probe(std::min(reach, last));
      if (rung.slopes.array().isNaN().all()) {
        continue;
      }
      rungs_.push_back(std::move(rung));
      for (Index i = 0; i < column.values.size() && rungs_.size() > 1; ++i) {
        Read(i, rungs_.size() - 2);
      }
    }
  }

  ColumnFinding Finding() const {
    const Index m = column_.values.size();
    ColumnFinding finding{Flaw::NONE, Vector(m), Vector::Zero(m), Vector(m)};
    for (Index i = 0; i < m; ++i) {
      finding.measured[i] = entries_[i].best.center();
      // A value that is rightly flat here may have kinks further out. Only a
      // bisection can tell those from jumps.
      finding.roughness[i] =
          entries_[i].best.is_flat() ||
                  (entries_[i].has_matched && column_.given[i] == 0.0)
              ? 0.0
              : std::fmax(entries_[i].roughness, 0.0);
    }
    const double norm = finding.measured.norm();
    std::optional<Vector> numeric_errors;
    double jump = 0.0;
    int num_tries = 0;
    for (Index i = 0; i < m; ++i) {
      const Entry& entry = entries_[i];
      const double given = column_.given[i];
      const double miss =
          entry.Miss(given) -
          kColumnTolerance *
              std::min(norm, column_.largest[i] +
                                 std::abs(column_.values[i]) / column_.size) -
          (entry.roughness == 0.0 ? 0.0 : kLostShare * column_.largest[i]);
      Flaw flaw = Flaw::NONE;
      if (!std::isfinite(given)) {
        flaw = Flaw::NOT_FINITE;
      } else if (entry.has_matched || !(miss > 0.0)) {
        // Bisections are dear, and one value's steps speak for the others'.
        if (entry.departure && jump == 0.0 && num_tries++ < kMaxTries) {
          jump = StepHeight(i);
        }
        if (entry.departure && jump > 0.0) {
          flaw = Flaw::STAIRCASE;
          finding.roughness[i] = jump;
          const size_t wide = std::min(*entry.departure + 1, rungs_.size() - 1);
          finding.measured[i] = rungs_[wide].Of(i).center();
        }
      } else {
        if (!numeric_errors) {
          numeric_errors = NumericErrors(finding.measured);
        }
        flaw = miss <= (*numeric_errors)[i] ? Flaw::NONE
               : finding.roughness[i] > kMinJumpShare * NumericStep() * miss
                   ? (given == 0.0 ? Flaw::STAIRCASE : Flaw::NOISE)
                   : Flaw::WRONG;
      }
      finding.is_wrong[i] = flaw != Flaw::NONE ? 1.0 : 0.0;
      finding.flaw = std::max(finding.flaw, flaw);
    }
    if (jump == 0.0 && !HasJumpAtAnEdge(finding.roughness)) {
      for (Index i = 0; i < m; ++i) {
        finding.roughness[i] = entries_[i].edge ? 0.0 : finding.roughness[i];
      }
    }
    finding.reach = BestReach(finding.roughness);
    return finding;
  }

 private:
  // Otherwise the flat values lie on plateaus, whose far slopes are no reason
  // to probe widely.
  bool HasJumpAtAnEdge(const Vector& roughness) const {
    int num_tries = 0;
    for (Index i = 0; i < roughness.size() && num_tries < kMaxTries; ++i) {
      if (const auto& edge = entries_[i].edge; edge && roughness[i] > 0.0) {
        ++num_tries;
        const Rung& rung = rungs_[*edge];
        const bool is_ahead =
            !std::isnan(rung.slopes(i, 0)) &&
            std::abs(rung.Of(i).ahead) >= std::abs(rung.Of(i).behind);
        if (Jump(i, rung, is_ahead ? 0 : 1, 0.0) > 0.0) {
          return true;
        }
      }
    }
    return false;
  }

  bool IsDone(Depth depth) const {
    const auto all = [this](auto holds) {
      return std::all_of(entries_.begin(), entries_.end(), holds);
    };
    if (rungs_.size() < 2) {
      return false;
    }
    return (depth == Depth::SLOPES && column_.given.any() &&
            all([](const Entry& entry) { return entry.has_matched; })) ||
           (depth == Depth::REACH && rungs_.size() >= kRungsForReach &&
            all([](const Entry& entry) {
              return entry.is_settled && entry.roughness == 0.0;
            })) ||
           (rungs_.back().reach > column_.size &&
            all([](const Entry& entry) { return entry.is_settled; }));
  }

  double BestReach(const Vector& roughness) const {
    const Swing most = roughness.any() ? kRoughSwing : kSmoothSwing;
    const double unit = std::max(roughness.norm(), column_.errors.norm());
    double reach = 0.0;
    double last_change = 0.0;
    for (const Rung& rung : rungs_) {
      Eigen::Array2d squares = Eigen::Array2d::Zero();
      for (Index i = 0; i < roughness.size(); ++i) {
        squares +=
            Eigen::Array2d(rung.Of(i).center(), rung.Of(i).spread()).square();
      }
      const double change = rung.reach * std::sqrt(squares[0]) / unit;
      const double bend = rung.reach * std::sqrt(squares[1]) / unit;
      const double share =
          std::min(most.change / change, std::sqrt(most.bend / bend));
      if (share < 1.0) {
        return std::max(share * rung.reach, reach);
      }
      if (last_change > kClearErrors &&
          change < kPassable * kRung * last_change) {
        return reach;  // The values level off.
      }
      reach = rung.reach;
      last_change = change;
    }
    return last_change > 0.0 ? reach : kIdleShare * column_.size;
  }

  // The step that the parameter's rounding lets a reach become.
  double Step(double reach) const {
    return (column_.parameter + reach) - column_.parameter;
  }

  Rung Probe(double reach) const {
    Rung rung{reach,
              Eigen::MatrixX2d::Constant(column_.values.size(), 2, kNaN)};
    for (const int side : {0, 1}) {
      if (reach <= (side == 0 ? column_.up : -column_.down)) {
        const double step = Step(side == 0 ? reach : -reach);
        rung.slopes.col(side) =
            (column_.values_at(step) - column_.values) / step;
      }
    }
    return rung;
  }

  // Rung k is as uncertain as it differs from the next, or as a narrower one's
  // error would still make it.
  void Read(Index i, size_t k) {
    Entry& entry = entries_[i];
    const double given = column_.given[i];
    const double reach = rungs_[k].reach;
    const Slopes slopes = rungs_[k].Of(i);
    const Slopes next = rungs_[k + 1].Of(i);
    const double rounding = kClearErrors * column_.errors[i];
    const double off = reach * std::max(std::abs(next.ahead - slopes.ahead),
                                        std::abs(next.behind - slopes.behind));
    entry.noise = std::max(entry.noise, off);
    if (std::isnan(entry.roughness) && !(slopes.is_flat() && next.is_flat())) {
      const double change = slopes.is_flat() ? kRung * off : off;
      entry.roughness =
          change > kClearSignal * column_.errors.maxCoeff() ? change : 0.0;
      entry.edge = slopes.is_flat() ? std::optional(k + 1) : std::nullopt;
    }
    const double uncertainty =
        std::max(slopes.is_flat() ? 0.0 : entry.noise, rounding) / reach;

    // A value that moves on both sides was flat only for its rounding.
    if (entry.best.is_flat() && slopes.ahead != 0.0 && slopes.behind != 0.0) {
      entry.uncertainty = kInfinity;
    }
    if (!entry.is_settled && uncertainty <= entry.uncertainty) {
      entry.best = slopes;
      entry.uncertainty = uncertainty;
    }
    entry.is_settled =
        entry.is_settled ||
        entry.uncertainty < (uncertainty > kClearErrors * entry.uncertainty
                                 ? kPassable
                                 : kSteady) *
                                entry.best.size();

    const double doubt = slopes.spread() + uncertainty;
    const bool is_sharp = doubt < kSharp * slopes.size();
    if (given == 0.0 && k == 0) {
      entry.has_matched = slopes.ahead == 0.0 || slopes.behind == 0.0;
    } else if (given == 0.0) {
      entry.has_matched =
          entry.has_matched &&
          !(is_sharp && reach < kLeastPlateau * std::abs(column_.parameter));
    } else if (is_sharp && std::abs(given - slopes.center()) <=
                               doubt + kEntryTolerance * slopes.size()) {
      entry.has_matched = true;
      entry.departure.reset();  // Any steps so far were rounding.
    }
    // Beside a stationary point, no slope is sharp.
    entry.is_right_nearby = entry.is_right_nearby || entry.has_matched ||
                            (entry.noise <= kClearErrors * rounding && k > 0 &&
                             std::abs(given - slopes.center()) <= doubt);
    if (entry.is_right_nearby && !entry.departure &&
        Departs(i, rungs_[k + 1])) {
      entry.departure = k + 1;
    }
  }

  // Whether both sides miss the given slope alike, and by more than rounding.
  bool Departs(Index i, const Rung& rung) const {
    const double given = column_.given[i];
    const double ahead = rung.Of(i).ahead - given;
    const double behind = rung.Of(i).behind - given;
    const double least = std::max(
        std::max(kPassable * std::abs(given), kLostShare * column_.largest[i]),
        std::max(kClearSignal * column_.errors[i],
                 kMinStepShare * std::abs(column_.values[i])) /
            rung.reach);
    // A sawtooth, such as a wrapped angle, has lost the slope and found no
    // other.
    const bool is_sawtooth =
        std::abs(rung.Of(i).center()) < (1.0 - kPassable) * std::abs(given) &&
        rung.Of(i).center() * given > -kPassable * given * given;
    return std::min(std::abs(ahead), std::abs(behind)) > least &&
           (given == 0.0 || (ahead * behind > 0.0 && !is_sawtooth));
  }

  // The lower of a jump on each side that has room, or 0 if one has none.
  double StepHeight(Index i) const {
    const Rung& rung = rungs_[*entries_[i].departure];
    double height = kInfinity;
    for (const int side : {0, 1}) {
      if (!std::isnan(rung.slopes(i, side)) && height > 0.0) {
        height = std::min(height, Jump(i, rung, side, column_.given[i]));
      }
    }
    return height;
  }

  // Bisects toward the larger change that the given slope leaves unexplained.
  // That of a bend or a kink dies away, and that of a pole grows.
  double Jump(Index i, const Rung& rung, int side, double given) const {
    const double step = side == 0 ? rung.reach : -rung.reach;
    const double slope = rung.slopes(i, side);
    std::array<double, 2> steps = {0.0, step};
    std::array<double, 2> rests = {0.0, (slope - given) * step};
    const double whole = std::abs(rests[1]);
    double jump = whole;
    double halfway = whole;
    for (int count = 0; count < kNumBisections; ++count) {
      const double middle = Step(0.5 * (steps[0] + steps[1]));
      const double rest =
          column_.values_at(middle)[i] - column_.values[i] - given * middle;
      const int end =
          std::abs(rest - rests[0]) > std::abs(rests[1] - rest) ? 1 : 0;
      steps[end] = middle;
      rests[end] = rest;
      jump = std::abs(rests[1] - rests[0]);
      halfway = 2 * count <= kNumBisections ? jump : halfway;
      if (!(jump > kMinJumpShare * whole)) {
        return 0.0;
      }
    }
    return std::abs(jump - halfway) < kPassable * jump ? jump : 0.0;
  }

  double NumericStep() const {
    return std::max(kNumericStep * std::abs(column_.parameter),
                    std::sqrt(kEpsilon));
  }

  // How far off Ceres's numeric differences of a smooth value would be. A
  // stationary column is measured by its slopes a little further out.
  Vector NumericErrors(const Vector& measured) const {
    const Rung near = Probe(NumericStep());
    const Rung far = Probe(kClearSignal * NumericStep());
    Vector errors(measured.size());
    double norm = measured.norm();
    for (Index i = 0; i < errors.size(); ++i) {
      errors[i] = 2.0 * std::fmax(std::abs(near.Of(i).center() - measured[i]) +
                                      near.Of(i).spread(),
                                  0.0);
      norm = std::fmax(norm, far.Of(i).size());
    }
    return errors.cwiseMin((kClearErrors / near.reach * column_.errors)
                               .cwiseMax(kMaxNumericError * norm));
  }

  const Column& column_;
  std::vector<Rung> rungs_;
  std::vector<Entry> entries_;
};

}  // namespace

ColumnFinding CheckColumn(const Column& column, Depth depth) {
  return Ladder(column, depth).Finding();
}

}  // namespace ozd::internal
