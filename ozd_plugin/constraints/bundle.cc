#include "ozd_plugin/constraints/bundle.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// In scales: the first step along the cost's slope, and the longest of any.
constexpr double kFirstStep = 0.1;
constexpr double kMaxStep = 1.0;

// Ratios of achieved to promised decrease. The spring softens after a good
// step. It stiffens after a bad one, and more if that is within a share of the
// last.
constexpr double kBundleGoodRatio = 0.5;
constexpr double kBundlePoorRatio = 0.05;
constexpr double kBadRatio = -3.0;
constexpr double kSoftening = 0.3;
constexpr double kStiffening = 1.5;
constexpr double kSameShare = 0.3;

// A plane is lowered by this share of its slope times its squared distance, as
// the values need not be convex.
constexpr double kDoubt = 0.003;

// A step ends on the model's kinks, where differences would mix two slopes. It
// is shaken by this share of its length.
constexpr double kShake = 1e-3;

// Trial points are aimed so far inside that it costs this share of the gain.
// Only the feasible ones can be the result.
constexpr double kMarginShare = 0.1;

// If the planes cannot all be met, a step may keep these shares of the
// violation.
constexpr std::array<double, 2> kKeptShares = {0.5, 0.9};

// The price of breaking a plane, in the cost's slope, and the factor by which
// a weight may fall at a time.
constexpr double kBundlePrice = 1e4;

constexpr double kBundleWeightDecay = 0.5;

// For each coordinate and a few more: the cuts that are kept, the failures in a
// row that end a descent, and all its steps.
constexpr int kCutsEach = 3;
constexpr int kFailuresEach = 3;
constexpr int kStepsEach = 30;
constexpr int kNumExtra = 3;

// The last coordinate stands for the cost, and has no curvature.
class Planes final : public QuadraticModel {
 public:
  Planes(Index size, Index max_count, double stiffness)
      : bends_(Vector::Constant(size + 1, stiffness)),
        normals_(size + 1, max_count),
        offsets_(max_count) {
    bends_[size] = 0.0;
  }

  void Add(const Vector& normal, double cost_share, double offset,
           Relation relation) {
    normals_.col(count()) << normal, -cost_share;
    offsets_[count()] = offset;
    relations_.push_back(relation);
  }

  Index count() const { return static_cast<Index>(relations_.size()); }
  Vector offsets() const { return offsets_.head(count()); }

  const std::vector<Relation>& relations() const override { return relations_; }
  double curvature() const override { return bends_[0]; }
  Vector HessianTimes(const Vector& step) const override {
    return bends_.cwiseProduct(step);
  }
  Vector ConstraintsTimes(const Vector& step) const override {
    return normals_.leftCols(count()).transpose() * step;
  }
  Vector ConstraintsTransposeTimes(const Vector& pulls) const override {
    return normals_.leftCols(count()) * pulls;
  }
  std::optional<Vector> Newton(const Vector& gradient,
                               const Vector& constraint_springs,
                               const Vector& coordinate_springs) override {
    return DenseNewton(bends_.asDiagonal(), normals_, gradient,
                       constraint_springs, coordinate_springs);
  }

 private:
  Vector bends_;
  Matrix normals_;
  Vector offsets_;
  std::vector<Relation> relations_;
};

}  // namespace

Bundle::Bundle(ConstrainedSearch* search, Sample start, double level)
    : search_(search),
      linearizer_(search->evaluator, &search->setup.shape->sparsity(),
                  search->quanta, search->start.x, &search->random),
      model_(search->evaluator, search->setup),
      center_(std::move(start)),
      scales_(search->scales.At(center_.x)),
      level_(level),
      multipliers_(
          Vector::Zero(search->evaluator->objective().num_constraints())),
      weights_(multipliers_) {}

Vector Bundle::ValuesOf(const Sample& sample) const {
  Vector values(1 + weights_.size());
  values << sample.cost, sample.values.tail(weights_.size());
  return values;
}

Bundle::Cut Bundle::Linearize(const Sample& at, Vector place) {
  linearizer_.Linearize(at, scales_, cost_unit_, model_.mutable_jacobian());
  model_.Anchor(at, scales_, linearizer_.sizes());
  Cut cut{std::move(place), ValuesOf(at),
          Matrix(scales_.size(), 1 + weights_.size()), num_steps_};
  cut.slopes << model_.gradient(),
      model_.normals() * linearizer_.sizes().tail(weights_.size()).asDiagonal();
  return cut;
}

// Of a plane, lowered so that it passes below the value that is known there.
double Bundle::Height(const Cut& cut, Index value, const Vector& place,
                      const Vector& values) const {
  const auto slope = cut.slopes.col(value);
  const double gap =
      values[value] - cut.values[value] - slope.dot(place - cut.place);
  return values[value] -
         std::max(std::abs(gap),
                  kDoubt * slope.norm() * (place - cut.place).squaredNorm());
}

// How far a point is from each constraint. An inequality may be the largest of
// several in unlike units, so each of its planes has a say.
Vector Bundle::Distances(const Vector& place, const Vector& values) const {
  Vector distances = Vector::Zero(weights_.size());
  for (Index k = 0; k < distances.size(); ++k) {
    const auto note = [&](double height, const Matrix& slopes) {
      if (const double distance = height / slopes.col(k + 1).norm();
          std::isfinite(distance)) {
        distances[k] = std::max(distances[k], distance);
      }
    };
    if (model_.relations()[k] == Relation::ZERO) {
      note(std::abs(values[k + 1]), center_slopes_);
      continue;
    }
    for (const Cut& cut : cuts_) {
      note(Height(cut, k + 1, place, values), cut.slopes);
    }
  }
  return distances;
}

// From the center, as if it had these values.
Bundle::Proposal Bundle::Propose(const Vector& values, double cost_weight) {
  const Index n = scales_.size();
  const Vector here = Vector::Zero(n);
  struct Source {
    Cut* cut;  // Null for an equality.
    Index value;
    double size;
  };
  std::vector<Source> sources;
  Planes planes(n, static_cast<Index>(cuts_.size()) * values.size(),
                stiffness_);
  double steepest = 1.0;
  for (Index v = 0; v < values.size(); ++v) {
    if (v > 0 && model_.relations()[v - 1] == Relation::ZERO) {
      if (const double size = center_slopes_.col(v).norm(); size > 0.0) {
        planes.Add(center_slopes_.col(v) / size, 0.0, values[v] / size,
                   Relation::ZERO);
        sources.push_back({nullptr, v, size});
      }
      continue;
    }
    for (Cut& cut : cuts_) {
      const double size =
          std::hypot(cut.slopes.col(v).norm(), v == 0 ? cost_unit_ : 0.0);
      const double height =
          Height(cut, v, here, values) - (v == 0 ? values[0] : 0.0);
      steepest = std::max(steepest, v == 0 ? size / cost_unit_ : 0.0);
      if (size > 0.0 && height > -kMaxStep * std::sqrt(n) * size) {
        planes.Add(cut.slopes.col(v) / size, v == 0 ? cost_unit_ / size : 0.0,
                   height / size + (v == 0 ? 0.0 : margin_),
                   Relation::AT_MOST_ZERO);
        sources.push_back({&cut, v, size});
      }
    }
  }
  const Room room = search_->evaluator->domain().RoomAt(center_.x);
  const double most = steepest * kMaxStep * std::sqrt(n);
  ElasticProgram program{cost_weight * Vector::Unit(n + 1, n),
                         planes.offsets(),
                         {Vector(n + 1), Vector(n + 1)},
                         kBundlePrice * steepest};
  program.room.down << room.down.cwiseQuotient(scales_).cwiseMax(-kMaxStep),
      -most;
  program.room.up << room.up.cwiseQuotient(scales_).cwiseMin(kMaxStep), most;
  const ElasticStep solved =
      SolveElastic(&planes, program, Vector::Zero(planes.count()));

  const Vector zeros = Vector::Zero(weights_.size());
  Proposal proposal{solved.step.head(n),
                    -kInfinity,
                    zeros,
                    zeros,
                    zeros,
                    (solved.multipliers.array().abs() >= program.price).any()};
  Vector step = solved.step;
  step[n] = 0.0;
  const Vector heights = planes.offsets() + planes.ConstraintsTimes(step);
  for (Index row = 0; row < planes.count(); ++row) {
    const auto [cut, value, size] = sources[row];
    if (cut != nullptr && solved.multipliers[row] > 0.0) {
      cut->last_use = num_steps_;
    }
    if (value == 0) {
      proposal.cost_change =
          std::max(proposal.cost_change, size * heights[row]);
      continue;
    }
    double& violation = proposal.violations[value - 1];
    violation = std::max(violation, cut != nullptr ? heights[row] - margin_
                                                   : std::abs(heights[row]));
    proposal.pulls[value - 1] += cost_unit_ * std::abs(solved.multipliers[row]);
    proposal.multipliers[value - 1] +=
        cost_unit_ * solved.multipliers[row] / size;
  }
  return proposal;
}

// Shakes the step and takes it. The bend of the equalities is then made up for.
Sample Bundle::Try(Vector* step) {
  Evaluator* const evaluator = search_->evaluator;
  const Room room = evaluator->domain().RoomAt(center_.x);
  const Eigen::ArrayXd down = room.down.cwiseQuotient(scales_);
  const Eigen::ArrayXd up = room.up.cwiseQuotient(scales_);
  const Vector is_free =
      (step->array() > down && step->array() < up).cast<double>();
  const auto take = [&](const Vector& change) {
    *step = (*step + is_free.cwiseProduct(change)).array().max(down).min(up);
    return evaluator->Probe(center_.x, Vector(step->cwiseProduct(scales_)));
  };
  Sample trial =
      take(kShake * step->norm() *
           search_->random.NormalVector(step->size())
               .normalized()
               .cwiseProduct((1.0 - search_->silent.array()).matrix()));
  std::vector<Index> equalities;
  for (Index k = 0; k < weights_.size(); ++k) {
    if (model_.relations()[k] == Relation::ZERO) {
      equalities.push_back(k + 1);
    }
  }
  if (equalities.empty() || !trial.ok()) {
    return trial;
  }
  const Matrix slopes =
      (is_free.asDiagonal() * center_slopes_(Eigen::indexing::all, equalities))
          .transpose();
  const Vector units = slopes.rowwise()
                           .norm()
                           .cwiseMax(std::numeric_limits<double>::min())
                           .cwiseInverse();
  const Vector mend =
      SolveLeastNorm(units.asDiagonal() * slopes,
                     -units.cwiseProduct(ValuesOf(trial)(equalities)));
  return mend.norm() < step->norm() ? take(mend) : trial;
}

void Bundle::MoveTo(Sample sample, const Vector& step) {
  center_ = std::move(sample);
  for (Cut& cut : cuts_) {
    cut.place -= step;
  }
}

void Bundle::DropUnused() {
  if (static_cast<Index>(cuts_.size()) >
      kCutsEach * (scales_.size() + kNumExtra)) {
    cuts_.erase(std::min_element(
        cuts_.begin(), cuts_.end(), [](const Cut& a, const Cut& b) {
          return std::pair(!a.place.any(), a.last_use) <
                 std::pair(!b.place.any(), b.last_use);
        }));
  }
}

StepReport Bundle::Step() {
  const Vector here = Vector::Zero(scales_.size());
  if (cuts_.empty()) {
    cuts_.push_back(Linearize(center_, here));
    center_slopes_ = cuts_.back().slopes;
    cost_unit_ = std::max(center_slopes_.col(0).norm(), kEpsilon * level_);
    cost_unit_ = cost_unit_ > 0.0 ? cost_unit_ : 1.0;
    stiffness_ = 1.0 / kFirstStep;
  }
  ++num_steps_;
  const Vector values = ValuesOf(center_);
  Proposal proposal = Propose(values, 1.0);
  for (const double share : kKeptShares) {
    if (proposal.is_elastic) {
      margin_ = -share * Distances(here, values).maxCoeff();
      proposal = Propose(values, 1.0);
    }
  }
  weights_ = (kBundleWeightDecay * weights_)
                 .cwiseMax(kWeightMargin * proposal.pulls)
                 .cwiseMax(kLeastWeight * cost_unit_);
  multipliers_ = proposal.multipliers;
  const double promise =
      weights_.dot(Distances(here, values) - proposal.violations) -
      proposal.cost_change;
  StepReport report;
  report.SetGradient(cost_unit_ * stiffness_ *
                     proposal.step.cwiseQuotient(scales_));
  report.radius = linearizer_.radius();
  if (!(promise > std::max(search_->tolerances.function, 1e-10) * level_)) {
    state_ =
        std::exchange(margin_, 0.0) > 0.0 ? state_ : Sqp::State::STATIONARY;
    return report;
  }
  Sample trial = Try(&proposal.step);
  double gain = -kInfinity;
  if (trial.ok()) {
    cuts_.push_back(Linearize(trial, proposal.step));
    gain = center_.cost - trial.cost +
           weights_.dot(Distances(here, values) -
                        Distances(proposal.step, ValuesOf(trial)));
  }
  margin_ = std::min(kMarginShare * promise / weights_.sum(),
                     proposal.step.squaredNorm());
  if (gain > kBundlePoorRatio * promise) {
    stiffness_ *= gain > kBundleGoodRatio * promise ? kSoftening : 1.0;
    num_failures_ = 0;
    center_slopes_ = cuts_.back().slopes;
    MoveTo(std::move(trial), proposal.step);
  } else {
    // A cut that was lowered may not rule out the step that it came from.
    const bool is_repeat =
        num_failures_ > 0 &&
        (proposal.step - last_step_).norm() < kSameShare * last_step_.norm();
    stiffness_ *= is_repeat                    ? 1.0 / kSoftening
                  : gain < kBadRatio * promise ? kStiffening
                                               : 1.0;
    last_step_ = proposal.step;
    ++num_failures_;
  }
  DropUnused();
  const Index size = scales_.size() + kNumExtra;
  if (num_failures_ > kFailuresEach * size || num_steps_ > kStepsEach * size) {
    state_ = Sqp::State::STALLED;
  }
  return report;
}

void Bundle::Restore(std::int64_t allowance) {
  const Vector here = Vector::Zero(scales_.size());
  for (int i = 0;
       i < std::min<std::int64_t>(allowance, kMaxRestorations) &&
       !cuts_.empty() && !search_->feasibility->Holds(center_.values);
       ++i) {
    margin_ = Distances(here, ValuesOf(center_)).maxCoeff();
    const Vector step = Propose(ValuesOf(center_), 0.0).step;
    Sample moved = search_->evaluator->Probe(
        center_.x, Vector(step.cwiseProduct(scales_)));
    if (!moved.ok()) {
      break;
    }
    MoveTo(std::move(moved), step);
  }
}

}  // namespace ozd::internal
