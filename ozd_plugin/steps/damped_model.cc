#include "ozd_plugin/steps/damped_model.h"

#include <optional>
#include <utility>

namespace ozd::internal {
namespace {

// The radius that is used without asking. It is raised by this factor while the
// damping takes more than this share of a step, and this many times more than
// the Jacobian's error would explain.
constexpr double kFreeRadius = 1e6;
constexpr double kLoosening = 30.0;
constexpr double kHeldBackShare = 0.01;
constexpr double kErrorMargin = 100.0;

// Beyond this, the damping is lost in the rounding of the normal equations.
constexpr double kMaxRadius = 1e14;

// The damping that holds a coordinate still, relative to its curvature.
constexpr double kHold = 1e30;

// How often a step is solved again with the coordinates that met a bound held
// there.
constexpr int kMaxBoundRounds = 3;

}  // namespace

DampedModel::DampedModel(const Domain* domain, const Objective* objective,
                         const StepSetup& setup)
    : objective_(objective),
      options_(setup.trust_region),
      jacobian_(domain, objective->sparsity() != nullptr
                            ? objective->sparsity()
                            : &setup.shape->sparsity()),
      equations_(setup.shape->elimination(), setup.shape->linear_solver(),
                 setup.record, setup.check_interruptions),
      needed_radius_(kFreeRadius) {
  if (!objective->norms().empty()) {
    norms_ = std::make_unique<NormModel>(objective, jacobian_);
  }
}

void DampedModel::Anchor(const Sample& at, double relative_error) {
  relative_error_ = relative_error;
  const Objective& objective = *objective_;
  residuals_ = at.values;
  if (norms_) {
    norms_->Anchor(jacobian_, at.values);
  }
  if (objective.kind() == Objective::Kind::ROBUST_SQUARES) {
    root_weights_ = objective.Weights(at.values).cwiseMax(0.0).cwiseSqrt();
    jacobian_.ScaleRows(root_weights_);
    residuals_.array() *= root_weights_.array();
  }
  mean_square_ =
      residuals_.squaredNorm() / static_cast<double>(residuals_.size());
  gradient_ = jacobian_.TransposeTimes(residuals_);
  squared_norms_ = jacobian_.SquaredColumnNorms();
  room_ = jacobian_.domain().RoomAt(at.x);
  free_ =
      (squared_norms_.array() > 0.0).select(room_.FreeAgainst(gradient_), 0.0);
  gradient_.array() *= free_.array();
  SetMetric();
}

void DampedModel::SetMetric() {
  if (first_scales_.size() == 0) {
    first_scales_ = options_.scaling == TrustRegionOptions::Scaling::JACOBI
                        ? (1.0 + squared_norms_.array().sqrt()).square().eval()
                        : Eigen::ArrayXd::Ones(squared_norms_.size()).eval();
  }
  metric_ = has_true_metric_
                ? squared_norms_
                : squared_norms_.cwiseMax(options_.min_diagonal * first_scales_)
                      .cwiseMin(options_.max_diagonal * first_scales_);
  metric_ = (metric_.array() > 0.0).select(metric_, 1.0);
}

void DampedModel::UseTrueMetric() {
  has_true_metric_ = true;
  SetMetric();
}

DampedModel::Proposal DampedModel::Damped(double radius) {
  const double squared_error = relative_error_ * relative_error_;
  const double limit =
      std::min({radius, kMaxRadius,
                std::max(kHeldBackShare / squared_error, kFreeRadius)});
  while (true) {
    const double used = UsedRadius(radius);
    Proposal proposal = Solve(metric_ / used);
    const double held_back = proposal.step.cwiseAbs2().dot(metric_) / used;
    if (used >= limit || !(held_back > kHeldBackShare * proposal.decrease) ||
        held_back < kErrorMargin * squared_error * mean_square_ * used) {
      return proposal;
    }
    needed_radius_ = std::min(kLoosening * used, kMaxRadius);
  }
}

DampedModel::Proposal DampedModel::Undamped(double share) {
  const auto num_values =
      static_cast<double>(jacobian_.sparsity().num_values());
  double radius = std::min(
      share * num_values / (kErrorMargin * relative_error_ * relative_error_),
      kHeldBackShare * kMaxRadius);
  const Vector metric =
      (squared_norms_.array() > 0.0).select(squared_norms_, 1.0);
  if (norms_) {
    NormModel::Solution solution = norms_->Solve(
        {metric / radius, metric, room_, kHeldBackShare * share}, &equations_);
    return {std::move(solution.step),
            std::max(solution.decrease, solution.most)};
  }
  Proposal proposal = Solve(metric / radius);
  while (proposal.decrease == 0.0 && radius > kFreeRadius) {
    radius /= kLoosening;
    proposal = Solve(metric / radius);
  }
  return proposal;
}

DampedModel::Proposal DampedModel::Corrected(const Vector& step,
                                             const Vector& values) {
  NormModel::Solution solution = norms_->Correct(step, values, &equations_);
  return {std::move(solution.step), solution.decrease};
}

// Only the directions that are weaker than the damping answer a random pull in
// full.
bool DampedModel::HasHiddenDirections(Random* random) {
  const Vector norms =
      (free_.array() > 0.0).select(squared_norms_.cwiseSqrt(), 0.0);
  const double damping = std::max(std::pow(kErrorMargin * relative_error_, 2),
                                  kErrorMargin / kMaxRadius);
  const std::optional<Vector> answer = equations_.Solve(
      jacobian_, norms.cwiseProduct(random->NormalVector(norms.size())),
      (free_.array() > 0.0)
          .select(damping * squared_norms_,
                  kHold * squared_norms_.cwiseMax(1.0)));
  return !answer ||
         damping * answer->cwiseProduct(norms).norm() > kHeldBackShare;
}

Vector DampedModel::Draw(const Vector& springs, Coupling coupling,
                         Random* random) {
  const auto signs = [random](Index size) {
    return Vector(Vector::NullaryExpr(
        size, [random] { return (*random)() % 2 == 0 ? 1.0 : -1.0; }));
  };
  const Vector damping =
      springs.cwiseMax(squared_norms_ / (kHeldBackShare * kMaxRadius));
  const Vector pull = signs(springs.size());
  if (coupling == Coupling::FULL) {
    if (std::optional<Vector> step = equations_.Solve(
            jacobian_,
            jacobian_.TransposeTimes(signs(residuals_.size())) +
                damping.cwiseSqrt().cwiseProduct(
                    random->NormalVector(pull.size())),
            damping)) {
      return std::move(*step);
    }
  }
  return pull.cwiseQuotient((squared_norms_ + damping).cwiseSqrt());
}

double DampedModel::DecreaseFor(const Vector& gradient, double radius) {
  const Vector pull = gradient.cwiseProduct(free_);
  const std::optional<Vector> step = equations_.Solve(
      jacobian_, pull,
      (free_.array() > 0.0)
          .select(metric_ / radius, kHold * squared_norms_.cwiseMax(metric_)));
  return step ? -0.5 * pull.dot(*step) : 0.0;
}

DampedModel::Proposal DampedModel::Assess(const Vector& step) const {
  Proposal proposal{step.cwiseMax(room_.down).cwiseMin(room_.up)};
  proposal.decrease = std::max(
      0.0, norms_ ? norms_->Decrease(proposal.step)
                  : -gradient_.dot(proposal.step) -
                        0.5 * jacobian_.Times(proposal.step).squaredNorm());
  return proposal;
}

DampedModel::Proposal DampedModel::OnTheGrid(double radius,
                                             const Vector& quanta) {
  Proposal proposal = Damped(radius);
  if (!quanta.any()) {
    return proposal;
  }
  const auto is_stepped = quanta.array() > 0.0;
  const Vector fixed = is_stepped.select(
      (proposal.step.array() / quanta.array()).round() * quanta.array(), 0.0);
  proposal =
      Solve(metric_ / UsedRadius(radius), is_stepped.select(0.0, free_), fixed);
  return proposal.step.any() ? proposal : Assess(fixed);
}

// Bounds can spoil a full step altogether, and still leave a descent.
DampedModel::Proposal DampedModel::DownTheGradient(const Vector& damping,
                                                   const Vector& free) const {
  Vector step =
      -gradient_.cwiseProduct(free).cwiseQuotient(squared_norms_ + damping);
  Proposal best{Vector::Zero(step.size())};
  step *= -gradient_.dot(step) /
          (jacobian_.Times(step).squaredNorm() + step.cwiseAbs2().dot(damping));
  for (int i = 0;
       i <= kMaxBoundRounds && step.allFinite() && !(best.decrease > 0.0);
       ++i, step *= 0.1) {
    if (Proposal proposal = Assess(step); proposal.decrease > 0.0) {
      best = std::move(proposal);
    }
  }
  return best;
}

DampedModel::Proposal DampedModel::Solve(Vector damping, Vector free,
                                         Vector fixed) {
  if (norms_) {
    // The weights' gradient cannot tell which bounds hold at a kink.
    const auto is_fixed = free.array() < free_.array() || fixed.array() != 0.0;
    NormModel::Solution solution =
        norms_->Solve({std::move(damping),
                       metric_,
                       {is_fixed.select(fixed, room_.down),
                        is_fixed.select(fixed, room_.up)}},
                      &equations_);
    return {std::move(solution.step), std::max(solution.decrease, 0.0)};
  }
  Proposal best{Vector::Zero(free.size())};
  if (jacobian_.domain().is_bounded() && !fixed.any()) {
    best = DownTheGradient(damping, free);
  }
  for (int round = 0; round <= kMaxBoundRounds && gradient_.any(); ++round) {
    const bool is_plain = !fixed.any();
    const Vector gradient =
        is_plain
            ? gradient_
            : (gradient_ + jacobian_.TransposeTimes(jacobian_.Times(fixed)))
                  .cwiseProduct(free)
                  .eval();
    damping = (free.array() > 0.0)
                  .select(damping, kHold * squared_norms_.cwiseMax(metric_));
    std::optional<Vector> step = equations_.Solve(jacobian_, gradient, damping);
    if (!step) {
      break;
    }
    *step = (free.array() > 0.0).select(*step, fixed);
    const auto is_outside =
        (step->array() < room_.down.array() || step->array() > room_.up.array())
            .eval();
    if (is_plain && !is_outside.any()) {
      const double decrease =
          0.5 * (step->cwiseAbs2().dot(damping) - gradient.dot(*step));
      return {std::move(*step), std::max(decrease, 0.0)};
    }
    Proposal proposal = Assess(*step);
    fixed = is_outside.select(proposal.step, fixed);
    if (proposal.decrease > best.decrease) {
      best = std::move(proposal);
    }
    if (!is_outside.any()) {
      break;
    }
    free = is_outside.select(0.0, free);
  }
  return best;
}

}  // namespace ozd::internal
