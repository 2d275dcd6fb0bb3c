#include "ozd_plugin/phases/scalar/lbfgs_phase.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/scalar/newton_phase.h"

namespace ozd::internal {
namespace {

// In scales: the first step in a typical coordinate, and the most that a later
// one first tries in any. Longer crosses a wide basin sooner, and may leave it.
constexpr double kFirstStep = 0.134;
constexpr double kMaxStep = 3.0;

// The step that the pairs correct shrinks by at most this factor at a time.
// Slower keeps long steps along a kink, and overshoots as a smooth cost
// steepens.
constexpr double kHold = 0.95;

// A coordinate whose slope has stayed below this share of the steepest may be
// in a far larger scale than it seems.
constexpr double kFaintEffect = 1e-3;

constexpr double kLevelReach = 1e-3;  // In scales.
constexpr double kUntraveled = 1.5;
// In steps, and more for each coordinate.
constexpr Index kShortDescent = 20;
constexpr Index kShortStepsEach = 3;
constexpr double kLargeConstant = 1e3;  // Times the fall.

// Among many coordinates, it leaves kinks to wide probes. It looks for them
// so often, over this share of a step.
constexpr int kStepsPerKinkCheck = 15;
constexpr double kKinkShare = 0.5;

// Where the dimension is too high for all of them.
constexpr Index kNumTestedAxes = 8;

// A few coordinates go as far as five would.
double FirstLength(Index dimension) {
  return kFirstStep * std::sqrt(std::max<Index>(dimension, 5));
}

}  // namespace

LbfgsPhase::LbfgsPhase(Search* search, PhaseStart start)
    : search_(search),
      current_(std::move(start.sample)),
      scales_(std::move(start.scales)),
      effects_(Vector::Zero(scales_.size())),
      probe_(search->evaluator, nullptr),
      differences_(Differences::FORWARD),
      radius_(search->survey.roughness().FineRadius()) {
  if (!search->survey.roughness().AllowsFineProbes()) {
    differences_ = Differences::CENTRAL;
    radius_ = search->survey.roughness().CentralRadius();
  }
}

StepReport LbfgsPhase::FirstGradient() {
  first_gradient_ = Gradient();
  StepReport report;
  report.SetGradient(first_gradient_.cwiseProduct(
      search_->domain().RoomAt(current_.x).FreeAgainst(first_gradient_)));
  return report;
}

PhaseReport LbfgsPhase::Step() {
  PhaseReport report;
  const Vector gradient = first_gradient_.size() > 0
                              ? std::exchange(first_gradient_, Vector())
                              : Gradient();
  Remember(gradient);
  const Room room = search_->domain().RoomAt(current_.x);
  const Vector& free = free_ = room.FreeAgainst(gradient);
  effects_ = effects_.cwiseMax(gradient.cwiseProduct(scales_).cwiseAbs());
  is_level_ = gradient.array() == 0.0;
  report.step.SetGradient(gradient.cwiseProduct(free));
  report.step.radius = radius_;

  Vector direction = Direction(gradient, free);
  direction.array() *= room.FreeAgainst(-direction).array();
  const double length =
      direction.cwiseQuotient(scales_).lpNorm<Eigen::Infinity>();
  report.promised_decrease = 0.5 * std::abs(gradient.dot(direction));
  report.promised_distance = length;
  direction *= std::min(1.0, kMaxStep / length);

  const double slope = gradient.dot(direction);
  LinePoint point;
  if (-slope > kEpsilon * std::abs(current_.cost)) {
    point = SearchLine(search_->evaluator, {&current_, direction, slope},
                       kMaxShortenings);
  }
  if (point.length == 0.0) {
    last_step_.resize(0);
    FindsKinks(direction);
    report.exhausted = std::exchange(differences_, Differences::CENTRAL) ==
                       Differences::CENTRAL;
    return report;
  }
  last_step_ = (point.length * direction).cwiseMax(room.down).cwiseMin(room.up);
  last_gradient_ = gradient;
  current_ = std::move(point.sample);
  report.exhausted =
      ++num_steps_ % kStepsPerKinkCheck == 0 && FindsKinks(last_step_);
  return report;
}

// A quarter of the way out, a bend keeps a sixteenth of its second difference.
bool LbfgsPhase::FindsKinks(const Vector& step) {
  if (step.size() <= kMaxKinkLearningDimension) {
    return false;
  }
  const Room room = search_->domain().RoomAt(current_.x);
  const Vector most = room.up.cwiseMin(-room.down);
  Batch batch;
  search_->evaluator->Probe(current_.x,
                            kKinkShare * step.cwiseMin(most).cwiseMax(-most) *
                                Eigen::RowVector4d(1.0, -1.0, 0.25, -0.25),
                            &batch);
  const double far = batch.costs.head(2).sum() - 2.0 * current_.cost;
  const double near = batch.costs.tail(2).sum() - 2.0 * current_.cost;
  const bool is_kinked = far > kRoundingShare * std::abs(current_.cost) &&
                         std::abs(16.0 * near - far) > 0.5 * far;
  search_->has_kinks = search_->has_kinks || is_kinked;
  return is_kinked;
}

Vector LbfgsPhase::Gradient() {
  const Vector reach = search_->survey.scales().Reach(current_.x, radius_);
  return probe_
      .Probe(current_, reach, differences_,
             search_->survey.roughness().AllowsFineProbes() ? nullptr
                                                            : &search_->random)
      .gradient.cwiseProduct(search_->survey.FineMask());
}

void LbfgsPhase::Remember(const Vector& gradient) {
  if (last_step_.size() == 0) {
    return;
  }
  Pair pair{last_step_, gradient - last_gradient_};
  const double curvature = pair.step.dot(pair.gradient_change);
  if (!(curvature > 0.0)) {
    return;
  }
  if (pairs_.empty()) {
    inverse_curvature_ = FirstLength(gradient.size()) /
                         last_gradient_.cwiseProduct(scales_).stableNorm();
  }
  // The longer of Barzilai and Borwein's two steps. The usual, shorter one
  // collapses at a kink, where the gradient jumps.
  inverse_curvature_ =
      std::max(pair.step.cwiseQuotient(scales_).squaredNorm() / curvature,
               kHold * inverse_curvature_);
  if (static_cast<Index>(pairs_.size()) == MaxNumPairs(gradient.size())) {
    pairs_.pop_front();
  }
  pairs_.push_back(std::move(pair));
}

// The two-loop recursion, over the coordinates that no bound holds.
Vector LbfgsPhase::Direction(const Vector& gradient, const Vector& free) const {
  Vector direction = -gradient.cwiseProduct(free);
  if (pairs_.empty()) {
    return FirstLength(gradient.size()) *
           direction.cwiseProduct(scales_).stableNormalized().cwiseProduct(
               scales_);
  }
  std::vector<double> weights(pairs_.size());
  std::vector<double> inverses(pairs_.size());
  for (size_t i = pairs_.size(); i-- > 0;) {
    const Pair& pair = pairs_[i];
    const double curvature =
        pair.step.cwiseProduct(free).dot(pair.gradient_change);
    inverses[i] = curvature > 0.0 ? 1.0 / curvature : 0.0;
    weights[i] = inverses[i] * pair.step.dot(direction);
    direction -= weights[i] * pair.gradient_change.cwiseProduct(free);
  }
  direction.array() *= inverse_curvature_ * scales_.array().square();
  for (size_t i = 0; i < pairs_.size(); ++i) {
    const Pair& pair = pairs_[i];
    direction +=
        (weights[i] - inverses[i] * pair.gradient_change.dot(direction)) *
        pair.step.cwiseProduct(free);
  }
  return direction;
}

std::optional<Model> LbfgsPhase::HandOver() {
  const Index n = scales_.size();
  const Survey& survey = search_->survey;
  // Among steps, or beside a large constant, its slopes miss a faint valley.
  if (!survey.roughness().IsSmooth() || survey.Any(Survey::Trait::STEPPED) ||
      std::abs(current_.cost) >
          kLargeConstant * (search_->top_cost - current_.cost)) {
    return std::nullopt;
  }
  // So may those of a long descent, which can afford Newton's method.
  if (n <= NewtonPhase::kMaxDimension &&
      static_cast<Index>(pairs_.size()) > kShortDescent + kShortStepsEach * n) {
    return std::nullopt;
  }
  // A slope of 0 may be that of a minimum, or of a plateau.
  if (is_level_.any()) {
    const Vector reach = is_level_.select(kLevelReach * scales_, 0.0);
    const Room room = search_->domain().RoomAt(current_.x);
    const std::vector<AxisChange> changes =
        BlockProbe(search_->evaluator, &search_->setup.shape->sparsity())
            .Changes(current_, (room.up.array() > 0.0).select(reach, -reach),
                     Vector::Zero(current_.values.size()));
    for (Index j = 0; j < n; ++j) {
      effects_[j] =
          is_level_[j] && changes[j].num_changed == 0 ? 0.0 : effects_[j];
    }
  }
  const Vector free = (effects_.array() > 0.0).select(free_, 0.0);
  // The directions that it has not come along get a curvature of their own, so
  // that the test can tell them apart. A symmetric start leaves a saddle there.
  const double inverse_curvature =
      std::exchange(inverse_curvature_, kUntraveled * inverse_curvature_);
  // Gram-Schmidt, on steps whose products with the Hessian are known.
  const Index count =
      n <= kMaxDenseDimension ? static_cast<Index>(free.sum()) : kNumTestedAxes;
  Matrix pulls(n, count);
  Matrix axes(n, count);
  for (Index k = 0; k < count; ++k) {
    Vector pull =
        search_->random.NormalVector(n).cwiseProduct(free).cwiseQuotient(
            scales_);
    pull -= pulls.leftCols(k) * (axes.leftCols(k).transpose() * pull);
    const Vector axis = pairs_.empty()
                            ? Vector(pull.cwiseProduct(scales_.cwiseAbs2()))
                            : Direction(-pull, free);
    const double length = std::sqrt(pull.dot(axis));
    pulls.col(k) = pull / length;
    axes.col(k) = axis / length;
  }
  inverse_curvature_ = inverse_curvature;
  return Model{
      Curvature{axes},
      (effects_.array() <= kFaintEffect * effects_.maxCoeff()).cast<double>()};
}

}  // namespace ozd::internal
