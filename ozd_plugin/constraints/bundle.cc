#include "ozd_plugin/constraints/bundle.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace ozd::internal {
namespace {

// In scales: the first step along the cost's slope, and the longest of any.
constexpr double kFirstStep = 0.1;
constexpr double kMaxStep = 1.0;

// The spring softens by this after a good step, and stiffens by as much after a
// failure that is within this share of the last.
constexpr double kSoftening = 0.3;
constexpr double kSameShare = 0.3;

// A plane is lowered by this share of its slope times its squared distance, as
// the values need not be convex.
constexpr double kDoubt = 0.003;

// Trial points are aimed so far inside that it costs this share of the gain.
// Only the feasible ones can be the result.
constexpr double kMarginShare = 0.1;

// For each coordinate and a few more: the cuts that are kept, which are also
// the failures in a row that end a descent, and all its steps.
constexpr int kCutsEach = 3;
constexpr int kStepsEach = 30;
constexpr int kNumExtra = 3;

}  // namespace

bool Bundle::Suits(const Restrictions& restrictions) {
  const Sqp& sqp = *restrictions.sqp;
  return sqp.state() == Sqp::State::STALLED && sqp.is_dense() &&
         restrictions.is_precise && !restrictions.is_random &&
         !restrictions.has_grid() && !restrictions.HasExactNorms() &&
         restrictions.dimension() <= kMaxLearnedDimension;
}

Bundle::Bundle(Search* search, PhaseStart start)
    : search_(search->restrictions),
      linearizer_(search_->evaluator, &search_->setup.shape->sparsity(),
                  search_->quanta, search_->start.x, &search_->random),
      model_(search_->evaluator, search_->setup),
      center_(std::move(start.sample)),
      scales_(search_->scales.At(center_.x)),
      level_(search_->sqp->Level()),
      multipliers_(Vector::Zero(search_->num_constraints())),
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
Bundle::Proposal Bundle::Propose(const Vector& values) {
  const Index n = scales_.size();
  const Vector here = Vector::Zero(n);
  struct Source {
    Cut* cut;  // Null for an equality.
    Index value;
    double size;
  };
  std::vector<Source> sources;
  // The last coordinate stands for the cost, and has no curvature.
  Vector bends = Vector::Constant(n + 1, stiffness_);
  bends[n] = 0.0;
  DenseModel planes(bends.asDiagonal(),
                    static_cast<Index>(cuts_.size()) * values.size());
  const auto normal = [n](const Vector& slopes, double cost_share) {
    return (Vector(n + 1) << slopes, -cost_share).finished();
  };
  double steepest = 1.0;
  for (Index v = 0; v < values.size(); ++v) {
    if (v > 0 && model_.relations()[v - 1] == Relation::ZERO) {
      if (const double size = center_slopes_.col(v).norm(); size > 0.0) {
        planes.Add(normal(center_slopes_.col(v) / size, 0.0), values[v] / size,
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
        planes.Add(
            normal(cut.slopes.col(v) / size, v == 0 ? cost_unit_ / size : 0.0),
            height / size + (v == 0 ? 0.0 : margin_), Relation::AT_MOST_ZERO);
        sources.push_back({&cut, v, size});
      }
    }
  }
  const Room room = search_->evaluator->domain().RoomAt(center_.x);
  const double most = steepest * kMaxStep * std::sqrt(n);
  ElasticProgram program{Vector::Unit(n + 1, n),
                         planes.offsets(),
                         {Vector(n + 1), Vector(n + 1)},
                         kPrice * steepest};
  program.room.down << room.down.cwiseQuotient(scales_).cwiseMax(-kMaxStep),
      -most;
  program.room.up << room.up.cwiseQuotient(scales_).cwiseMin(kMaxStep), most;
  const ElasticStep solved = SolveElastic(&planes, program);

  const Vector zeros = Vector::Zero(weights_.size());
  Proposal proposal{solved.step.head(n), -kInfinity, zeros, zeros, zeros};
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

void Bundle::End(PhaseReport* report) {
  report->exhausted = true;
  search_->NoteMultipliers(Reading::Exact(center_), multipliers_);
}

PhaseReport Bundle::Step() {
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
  const Proposal proposal = Propose(values);
  weights_ = (kWeightDecay * weights_)
                 .cwiseMax(kWeightMargin * proposal.pulls)
                 .cwiseMax(kLeastWeight * cost_unit_);
  const double promise =
      weights_.dot(Distances(here, values) - proposal.violations) -
      proposal.cost_change;
  // A stiff spring holds the step in place of the constraints, so the last
  // multipliers may be far too small.
  const Vector unbalanced = cost_unit_ * stiffness_ * proposal.step;
  if (const double residual = std::abs(promise) + unbalanced.norm();
      residual < least_residual_) {
    least_residual_ = residual;
    multipliers_ = proposal.multipliers;
  }
  PhaseReport report;
  report.step.SetGradient(unbalanced.cwiseQuotient(scales_));
  report.step.radius = linearizer_.radius();
  if (!(promise >
        std::max(search_->rules.tolerances.function, 1e-10) * level_)) {
    if (!(std::exchange(margin_, 0.0) > 0.0)) {
      End(&report);
    }
    return report;
  }
  Sample trial = search_->evaluator->Probe(
      center_.x, Vector(proposal.step.cwiseProduct(scales_)));
  double gain = -kInfinity;
  if (trial.ok()) {
    cuts_.push_back(Linearize(trial, proposal.step));
    gain = center_.cost - trial.cost +
           weights_.dot(Distances(here, values) -
                        Distances(proposal.step, ValuesOf(trial)));
  }
  margin_ = std::min(kMarginShare * promise / weights_.sum(),
                     proposal.step.squaredNorm());
  if (gain > kLeastRatio * promise) {
    stiffness_ *= gain > kFairRatio * promise ? kSoftening : 1.0;
    num_failures_ = 0;
    center_slopes_ = cuts_.back().slopes;
    center_ = std::move(trial);
    for (Cut& cut : cuts_) {
      cut.place -= proposal.step;
    }
  } else {
    // A cut that was lowered may not rule out the step that it came from.
    const bool is_repeat =
        num_failures_ > 0 &&
        (proposal.step - last_step_).norm() < kSameShare * last_step_.norm();
    stiffness_ /= is_repeat ? kSoftening : 1.0;
    last_step_ = proposal.step;
    ++num_failures_;
  }
  DropUnused();
  const Index size = scales_.size() + kNumExtra;
  if (num_failures_ > kCutsEach * size || num_steps_ > kStepsEach * size) {
    End(&report);
  }
  return report;
}

}  // namespace ozd::internal
