#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "ozd_plugin/verdict/smooth_test.h"

namespace ozd::internal {
namespace {

// The share of a probe's change that the model may miss without a doubt. Less
// notices a kink among more parameters, and doubts more bends.
constexpr double kMissShare = 0.15;
// From the edge of a step, a move by its measured width may cross none or two.
constexpr double kSteppedMissShare = 0.5;
// A probe that a cap has held back counts as making at least this share of the
// intended change.
constexpr double kLeastChangeShare = 1e-3;
// A doubted probe is repeated at this share of its length. That must then
// explain all but the second share of the miss, as a bend.
constexpr double kShortShare = 0.25;
constexpr double kUnexplainedShare = 0.5;

// A single line's slope may promise this share of the cost, as its bias does.
constexpr double kSlopeShare = 3e-3;
// A residual sits at 0 if it is below this share of its probes. At the short
// probe, a root keeps half of its height, and a bend or a plain kink less than
// the second share.
constexpr double kCuspShare = 0.03;
constexpr double kLeastCuspRatio = 0.4;
// In Gauss-Newton's curvature.
constexpr double kMaxAddedCurvature = 30.0;

constexpr Index kNumDirections = 2;

// A fall of fewer times the cost changes nothing here, and is not worked out.
constexpr double kLeastFallPerCost = 1e4;

// All its vectors are weighted by the roots of the losses' slopes.
class ResidualTest {
 public:
  ResidualTest(Search* search, DampedModel* model, const Sample& at,
               double worth, const Unfolded* unfolded)
      : search_(search),
        model_(model),
        unfolded_(unfolded),
        objective_(unfolded != nullptr ? unfolded->objective
                                       : &search->evaluator->objective()),
        examiner_(search, at, worth, Examiner::NumDrawsForAModel(*search, at)),
        center_(
            unfolded != nullptr
                ? unfolded->values(Vector::Zero(search->dimension()), at.values)
                : examiner_.at().values),
        norm_weights_(objective_->NormWeights(center_)),
        weights_(WeightsAt(unfolded != nullptr ? center_ : at.values)),
        error_(unfolded != nullptr
                   ? 0.0
                   : weights_.cwiseProduct(examiner_.value_errors()).norm()) {
    const double fall = search->top_cost > kLeastFallPerCost * at.cost
                            ? search->Fall(at, model->UnitMoves(), 0.5)
                            : 0.0;
    examiner_.Overlook(fall);
    size_ = std::sqrt(2.0 * examiner_.Rise(fall));
    // Noise may grow with the residuals.
    if (search->is_random()) {
      error_ =
          std::max(error_, std::fmin(error_ * (1.0 + size_ / at.values.norm()),
                                     kMissShare * size_));
    }
  }

  TestResult Run() {
    // No sum of squares is below 0.
    if (examiner_.at().cost >= 0.0 &&
        examiner_.at().cost <= examiner_.worth()) {
      return examiner_.Result(TestResult::Outcome::HOLDS);
    }
    const Matrix directions = Directions();
    const Index count = directions.cols();
    Matrix steps(directions.rows(), 2 * count);
    steps << directions, -directions;
    for (auto step : steps.colwise()) {
      step = step.cwiseMax(examiner_.room().down).cwiseMin(examiner_.room().up);
    }
    const Batch batch = Probe(steps);
    for (Index i = 0; i < count; ++i) {
      if (examiner_.has_found_lower() ||
          !HoldsOnLine(steps, batch, {i, count + i})) {
        return examiner_.Result(TestResult::Outcome::WRONG);
      }
    }
    return examiner_.Result(TestResult::Outcome::HOLDS);
  }

 private:
  // With the model's values.
  Batch Probe(const Matrix& steps) {
    Batch batch = examiner_.Probe(steps);
    if (unfolded_ != nullptr) {
      Matrix values = Matrix::Constant(center_.size(), steps.cols(), kNaN);
      for (Index i = 0; i < steps.cols(); ++i) {
        if (batch.ok(i)) {
          values.col(i) = unfolded_->values(steps.col(i), batch.values.col(i));
        }
      }
      batch.values = std::move(values);
    }
    return batch;
  }

  bool HoldsOnLine(const Matrix& steps, const Batch& batch,
                   const std::array<Index, 2>& sides) {
    const auto [ahead, behind] = sides;
    const std::array<Vector, 2> moves = {steps.col(ahead), steps.col(behind)};
    std::array<Vector, 2> changes = {model_->jacobian().Times(moves[0]),
                                     model_->jacobian().Times(moves[1])};
    if (unfolded_ == nullptr && batch.ok(ahead) && batch.ok(behind) &&
        HasCusp(moves[0], batch.values.col(ahead), batch.values.col(behind))) {
      return false;
    }
    // Probes of rough values know their own slope better than the Jacobian
    // does. By that slope, too, there must be little to gain.
    if (!search_->survey.roughness().IsSmooth() && batch.ok(ahead) &&
        batch.ok(behind) && steps.col(ahead) == -steps.col(behind)) {
      changes[0] = 0.5 * weights_.cwiseProduct(batch.values.col(ahead) -
                                               batch.values.col(behind));
      changes[1] = -changes[0];
      const double slope = std::max(
          std::abs(Pull(changes[0])) - kClearErrors * examiner_.cost_error(),
          0.0);
      if (slope * slope >
          2.0 * std::max(examiner_.worth(), kSlopeShare * examiner_.at().cost) *
              changes[0].squaredNorm()) {
        return false;
      }
    }
    double curvature = 0.0;  // By Gauss-Newton, and what the bends add to it.
    double added = 0.0;
    for (size_t k = 0; k < sides.size(); ++k) {
      const std::optional<Vector> bend =
          Bend(moves[k], changes[k], batch.values.col(sides[k]));
      if (!bend) {
        return false;
      }
      curvature += 0.5 * changes[k].squaredNorm();
      added += Pull(bend->head(weights_.size()));
    }
    // Large residuals that bend may make a saddle, if they take much of the
    // curvature away. Among many blocks, what some add may hide that.
    const double error = kLeastChangeShare * size_ * size_ +
                         kClearErrors * examiner_.cost_error();
    return added > -kUnexplainedShare * curvature - error &&
           (!search_->is_sparse() ||
            added < kMaxAddedCurvature * curvature + error);
  }

  // A residual that sits at 0 and rises both ways has to bend, however little
  // it weighs beside the others. The root of a magnitude does not.
  bool HasCusp(const Vector& step, const ConstVectorRef& ahead,
               const ConstVectorRef& behind) {
    const auto center = center_.array();
    const auto rises =
        center >= 0.0 && kCuspShare * ahead.array().min(behind.array()) >
                             center + examiner_.value_errors().array();
    if (!rises.any()) {
      return false;
    }
    const Batch near = Probe(kShortShare * step);
    return (rises &&
            near.values.col(0).array() > kLeastCuspRatio * ahead.array())
        .any();
  }

  // What a change in the residuals adds to the cost, to first order.
  double Pull(const ConstVectorRef& change) const {
    return change.dot(weights_.cwiseProduct(center_));
  }

  // The model knows the kinks of the norms, so those are no miss.
  Vector WeightsAt(const ConstVectorRef& values) const {
    return objective_->SlopesOfLosses(values)
        .cwiseProduct(norm_weights_)
        .cwiseMax(0.0)
        .cwiseSqrt();
  }

  // Springs stand in for the curvature where the model is flat. On a sparse
  // problem one direction ignores the couplings, which saves a factorisation
  // and moves each block against its neighbors.
  Matrix Directions() {
    const Survey& survey = search_->survey;
    const Vector caps = examiner_.Caps().cwiseMax(survey.quanta());
    const Vector springs =
        (size_ / caps.array()).square() / static_cast<double>(caps.size());
    const Vector moves = 1.0 - survey.Having(Survey::Trait::IDLE).array();
    Matrix directions(caps.size(), std::min(caps.size(), kNumDirections));
    for (Index k = 0; k < directions.cols(); ++k) {
      const bool is_coupled = k == 0 || !search_->is_sparse();
      Vector direction = model_
                             ->Draw(springs,
                                    is_coupled ? DampedModel::Coupling::FULL
                                               : DampedModel::Coupling::NONE,
                                    &search_->random)
                             .cwiseProduct(moves);
      if (k > 0 && is_coupled && moves.sum() > 1.0 && directions.col(0).any()) {
        const Vector first = directions.col(0);
        const Vector pull =
            model_->jacobian().TransposeTimes(model_->jacobian().Times(first)) +
            springs.cwiseProduct(first);
        direction -= pull.dot(direction) / pull.dot(first) * first;
      }
      const double length =
          std::max(model_->jacobian().Times(direction).norm() / size_,
                   direction.cwiseQuotient(caps).lpNorm<Eigen::Infinity>());
      directions.col(k) = direction / (length > 0.0 ? length : 1.0);
    }
    // A rounded parameter moves by whole steps, and by one at least.
    const auto quanta = survey.quanta().array();
    for (auto direction : directions.colwise()) {
      direction =
          (quanta > 0.0)
              .select(direction.array().sign() * quanta *
                          (direction.array().abs() / quanta).round().max(1.0),
                      direction);
    }
    return directions;
  }

  // What the model missed of the values, and of the weights on their changes.
  Vector Miss(const Vector& predicted, const ConstVectorRef& values) const {
    const auto changes = values - center_;
    if (objective_->kind() == Objective::Kind::SQUARES) {
      return changes - predicted;
    }
    Vector miss(2 * changes.size());
    miss << weights_.cwiseProduct(changes) - predicted,
        (WeightsAt(values) - weights_).cwiseProduct(changes);
    return miss;
  }

  // What the model missed of a probe, or nothing if that is no bend.
  std::optional<Vector> Bend(const Vector& step, const Vector& change,
                             const ConstVectorRef& values) {
    const double allowed =
        (search_->survey.quanta().any() ? kSteppedMissShare : kMissShare) *
        std::max(kLeastChangeShare * size_, change.norm());
    const bool has_failed = !values.allFinite();
    Vector miss = has_failed ? Vector() : Miss(change, values);
    if (!has_failed && miss.norm() <= allowed + kLikelyErrors * error_) {
      return miss;
    }
    const Batch near = Probe(kShortShare * step);
    if (!near.ok(0)) {
      return std::nullopt;
    }
    const double growth = 1.0 / (kShortShare * kShortShare);
    const Vector bend = growth * Miss(kShortShare * change, near.values.col(0));
    const bool is_bend =
        has_failed
            ? kShortShare * bend.norm() <= allowed
            : (miss - bend).norm() <=
                  allowed + kUnexplainedShare * miss.norm() + growth * error_;
    return is_bend ? std::optional(has_failed ? bend : miss) : std::nullopt;
  }

  Search* search_;
  DampedModel* model_;
  const Unfolded* unfolded_;  // Null for a model of the residuals themselves.
  const Objective* objective_;
  Examiner examiner_;
  Vector center_;
  Vector norm_weights_;
  Vector weights_;
  double error_;
  double size_ = 0.0;  // Of the change that a probe is to make.
};

}  // namespace

TestResult TestResiduals(Search* search, DampedModel* model, const Sample& at,
                         double worth) {
  return ResidualTest(search, model, at, worth, nullptr).Run();
}

TestResult TestResiduals(Search* search, const Unfolded& model,
                         const Sample& at, double worth) {
  return ResidualTest(search, model.model, at, worth, &model).Run();
}

}  // namespace ozd::internal
