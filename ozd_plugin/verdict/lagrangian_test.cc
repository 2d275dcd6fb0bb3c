#include "ozd_plugin/verdict/lagrangian_test.h"

#include <algorithm>
#include <cmath>

#include "ozd_plugin/constraints/sqp.h"
#include "ozd_plugin/grid/moves.h"
#include "ozd_plugin/steps/decompositions.h"
#include "ozd_plugin/verdict/chord_test.h"

namespace ozd::internal {
namespace {

// SQP ends so close to a minimum that this share of the level refutes it.
constexpr double kLeastWorth = 1e-6;
// A fall is measured over this share of the way back.
constexpr double kFallReach = 1e-3;

// The shares of the level that rounding and noise may hide. With more, the
// general phases see further than SQP.
constexpr double kMaxRoundedShare = 1e-4;
constexpr double kMaxNoisyShare = 3e-3;
// In scales. Wider probes say that the errors have swamped some slope.
constexpr double kMaxRadius = 0.05;
// No value is known to better than this share of what is worth having.
constexpr double kLeastErrorShare = 1e-4;

// A move by one scale that makes less than this share of a large change has
// hardly any effect.
constexpr double kFaintEffect = 1e-3;
// In scales: a smooth coordinate shows its bend by here.
constexpr double kBendReach = 1e-4;

// Slopes are checked as far out as a chord goes, and at this share of that.
// They may miss these shares of the change.
constexpr double kCloseReach = 0.01;
constexpr double kCloseMiss = 0.01;
constexpr double kFarMiss = 0.1;
// A probe that they miss is repeated at this share of its length.
constexpr double kNearerShare = 0.25;

// Beside the largest: a curvature that is none, and a spring that holds.
constexpr double kLeastCurvature = 1e-12;
constexpr double kHoldingSpring = 1e8;

// Its steps are in scales, until they are probed.
class LagrangianTest {
 public:
  LagrangianTest(Restrictions* restrictions, const Sqp::Claim& claim,
                 double worth, double fall)
      : restrictions_(restrictions),
        claim_(claim),
        model_(claim.model),
        prober_(restrictions->evaluator, restrictions->best.point(), worth,
                claim.num_draws, claim.multipliers),
        error_(std::max(kClearErrors * claim.error, kLeastErrorShare * worth)),
        rise_(prober_.Rise(restrictions->is_random
                               ? Prober::Compared::OTHER
                               : Prober::Compared::ONE_EXACT_VALUE,
                           fall, error_ / kClearErrors)),
        is_active_(Vector::NullaryExpr(claim.multipliers.size(), [&](Index k) {
          return claim.multipliers[k] != 0.0 ||
                         model_->relations()[k] == Relation::ZERO
                     ? 1.0
                     : 0.0;
        })) {}

  TestResult Run() {
    const Vector is_whole = restrictions_->quanta.cwiseSign();
    const Vector is_continuous = 1.0 - is_whole.array();
    const Matrix tangents = Tangents(Moves().cast<double>());
    // The chords go as far, but only along the constraints.
    const bool has_normals =
        static_cast<double>(tangents.cols()) < is_continuous.sum();
    const bool holds =
        HasSeenAllAtWork() && WholeStepsShow() &&
        SlopesHold(is_continuous, Reach::CLOSE) &&
        SlopesHold(is_whole, Reach::CLOSE) &&
        (!has_normals || SlopesHold(is_continuous, Reach::FAR)) &&
        BendsAlong(tangents);
    return prober_.Result(holds ? TestResult::Outcome::HOLDS
                                : TestResult::Outcome::WRONG);
  }

 private:
  // How much the cost's values change over each coordinate's scale.
  Vector Effects(BlockJacobian jacobian) const {
    Vector rows = Vector::Ones(claim_.value_errors.size());
    rows.tail(is_active_.size()).setZero();
    jacobian.ScaleRows(rows);
    return jacobian.SquaredColumnNorms().cwiseSqrt().cwiseProduct(
        claim_.scales);
  }

  // The same by probes of this reach. A grid's are whole steps.
  Vector EffectsOver(const Vector& reach) const {
    const Sparsity& sparsity = restrictions_->setup.shape->sparsity();
    BlockJacobian jacobian(&restrictions_->domain(), &sparsity);
    BlockProbe(restrictions_->evaluator, &sparsity)
        .Axes(prober_.at(),
              restrictions_->WholeReach(reach.cwiseProduct(claim_.scales)),
              Differences::FORWARD, &jacobian);
    return Effects(std::move(jacobian));
  }

  // A coordinate in which the cost has no slope may be at its best. It may also
  // be on a stair or a plateau, or have decades to go, which takes a survey.
  bool HasSeenAllAtWork() const {
    const Objective& objective = restrictions_->evaluator->objective();
    const double level =
        std::max(restrictions_->Level(restrictions_->best.point().cost),
                 prober_.worth());
    const bool is_scalar = objective.kind() == Objective::Kind::SCALAR;
    const double large = is_scalar ? level : std::sqrt(level);
    const double faint = std::max(
        kFaintEffect * large,
        kClearErrors *
            claim_.value_errors.head(objective.num_cost_values()).norm());
    const Eigen::ArrayXd fine = Effects(model_->jacobian());
    const Eigen::ArrayXd wide = EffectsOver((fine <= faint).cast<double>());
    // One that a constraint pulls on need not matter to the cost.
    const Vector pulls = claim_.multipliers.cwiseSign().cwiseProduct(Vector(
        1.0 + restrictions_->random.UniformVector(is_active_.size()).array()));
    const auto is_faint = (fine <= faint && wide <= faint).eval();
    if (is_faint.all() ||
        (is_faint && model_->ConstraintsTransposeTimes(pulls).array().abs() <
                         std::max(kFaintEffect, claim_.radius))
            .any()) {
      return false;
    }
    // Only a scalar has no slope at its best, and it bends close by.
    const auto was_silent = (fine == 0.0 && wide > 0.0).eval();
    const Eigen::ArrayXd reach =
        (kBendReach * (large / wide).min(1.0).sqrt())
            .max(claim_.is_precise ? 0.0 : kLikelyErrors * claim_.radius);
    return !was_silent.any() ||
           (is_scalar &&
            !(was_silent &&
              EffectsOver(was_silent.select(reach, 0.0)).array() == 0.0)
                 .any());
  }

  // A grid's moves say nothing where they are finer than the cost's own steps.
  bool WholeStepsShow() const {
    const GridMoves moves(restrictions_);
    const Batch batch =
        moves.Probe(prober_.at().x, moves.AxisSteps(0, moves.num_sides()));
    for (Index k = 0; k < batch.size(); ++k) {
      if (batch.values.col(k) == prober_.at().values &&
          batch.points.col(k) != prober_.at().x) {
        return false;
      }
    }
    return true;
  }

  // What the slopes miss of the Lagrangian's change.
  double Miss(const Vector& step) {
    const Vector move = step.cwiseProduct(claim_.scales);
    const double predicted =
        model_->gradient().dot(step) +
        claim_.multipliers.dot(
            model_->jacobian().Times(move).tail(is_active_.size()));
    return std::abs(prober_.Probe(move).costs[0] - prober_.at().cost -
                    predicted);
  }

  // On a random line in the coordinates that are marked with a 1. Close by, a
  // kink shows, and further out the steps of a staircase.
  enum class Reach { CLOSE, FAR };
  bool SlopesHold(const Vector& marks, Reach reach) {
    if (!marks.any()) {
      return true;
    }
    const Vector line = restrictions_->random.NormalVector(marks.size())
                            .cwiseProduct(marks)
                            .normalized();
    const double slope = (model_->gradient().cwiseProduct(marks).norm() +
                          claim_.multipliers.cwiseAbs().dot(
                              restrictions_->sqp->ConstraintSizes())) /
                         std::sqrt(marks.sum());
    const double to_rise =
        std::sqrt(2.0 * rise_ / line.dot(model_->HessianTimes(line)));
    const double length =
        reach == Reach::FAR
            ? std::fmin(kSmoothCap, std::fmin(to_rise, rise_ / slope))
        : claim_.is_precise ? std::fmin(kSmoothCap, to_rise) * kCloseReach
                            : claim_.radius;
    const double share = reach == Reach::FAR ? kFarMiss : kCloseMiss;
    for (const double sign : {1.0, -1.0}) {
      const Vector step = WithinTheRoom(sign * length * line);
      const double far = Miss(step);
      if (far <= share * slope * step.norm() + error_) {
        continue;
      }
      const double near = Miss(kNearerShare * step);
      if (!GrowsAsABend(near, far, kNearerShare, error_)) {
        return false;
      }
    }
    return true;
  }

  // Each coordinate goes the other way if it must, or stays. A grid's takes so
  // many whole steps that the nearer probe is on it too.
  Vector WithinTheRoom(const Vector& wanted) const {
    const Vector units =
        restrictions_->quanta.cwiseQuotient(claim_.scales) / kNearerShare;
    const Eigen::ArrayXd step = RoundedTo(units, wanted)
                                    .cwiseAbs()
                                    .cwiseMax(units)
                                    .cwiseProduct(wanted.cwiseSign());
    const Eigen::ArrayXd up = prober_.room().up.cwiseQuotient(claim_.scales);
    const Eigen::ArrayXd down =
        prober_.room().down.cwiseQuotient(claim_.scales);
    return (step <= up && step >= down)
        .select(step, (-step <= up && -step >= down).select(-step, 0.0));
  }

  // Columns that span the moves along the active constraints, of the
  // coordinates that are marked with a 1. On a sparse problem two random ones
  // have to do, as its curvature is mostly Gauss-Newton's.
  Matrix Tangents(const Vector& marks) {
    const Index n = marks.size();
    const Vector holds = 1.0 - marks.array();
    if (model_->is_dense()) {
      const Matrix normals =
          marks.asDiagonal() * model_->normals() * is_active_.asDiagonal();
      const Eigensystem system(normals * normals.transpose() +
                               Matrix(holds.asDiagonal()));
      return marks.asDiagonal() *
             system.vectors.leftCols(
                 (system.values.array() < kLeastCurvature).count());
    }
    const double spring = kHoldingSpring * model_->curvature();
    Matrix tangents(n, 2);
    for (auto tangent : tangents.colwise()) {
      const Vector pull = restrictions_->random.NormalVector(n);
      tangent = model_->Newton(pull, spring * is_active_, spring * holds)
                    .value_or(Vector::Constant(n, kNaN))
                    .cwiseProduct(marks);
      // At a vertex only the springs give way.
      if (-tangent.dot(pull) * std::sqrt(spring * model_->curvature()) <
          pull.squaredNorm()) {
        return {n, 0};
      }
    }
    return tangents;
  }

  Vector Caps() const { return kSmoothCap * claim_.scales; }
  Vector Rooms() const {
    return prober_.room().up.cwiseMin(-prober_.room().down);
  }
  // The coordinates that neither a bound nor the grid holds.
  Eigen::ArrayX<bool> Moves() const {
    return Rooms().array() >= kLeastRoom * Caps().array() &&
           restrictions_->quanta.array() == 0.0;
  }

  bool BendsAlong(const Matrix& tangents) {
    if (tangents.cols() == 0) {
      return true;
    }
    Matrix bends = tangents;
    for (auto bend : bends.colwise()) {
      bend = model_->HessianTimes(bend);
    }
    const Eigensystem system(tangents.transpose() * bends);
    const Vector lengths =
        system.values.cwiseMax(kLeastCurvature * system.values.maxCoeff())
            .cwiseSqrt()
            .cwiseInverse();
    return BendsAsPredicted(
        &prober_,
        claim_.scales.asDiagonal() * tangents * system.vectors *
            lengths.asDiagonal(),
        {Moves().select(Caps().cwiseMin(Rooms()), Caps()), rise_, error_},
        &restrictions_->random);
  }

  Restrictions* restrictions_;
  const Sqp::Claim& claim_;
  StepModel* model_;
  Prober prober_;
  double error_;
  double rise_;
  Vector is_active_;  // 1 for each such constraint.
};

// For a cost near 0. The model's curvature may be that of a steep start.
double MeasureFall(Restrictions* restrictions) {
  const Sample at = restrictions->best.point();
  const Sample back = restrictions->evaluator->Probe(
      at.x, Vector(kFallReach * restrictions->sqp->WayBack()));
  return back.ok() && !restrictions->is_random
             ? std::min(
                   restrictions->sqp->Fall(),
                   std::abs(back.cost - at.cost) / (kFallReach * kFallReach))
             : 0.0;
}

}  // namespace

TestResult TestLagrangian(Restrictions* restrictions) {
  // SQP's model has rounded off their kinks.
  if (!restrictions->evaluator->objective().norms().empty()) {
    return {TestResult::Outcome::WRONG, {}};
  }
  Sqp& sqp = *restrictions->sqp;
  const double cost = restrictions->best.point().cost;
  const double level = restrictions->Level(cost);
  const double fall = kNegligibleShare * sqp.Fall() > kLeastWorth * level
                          ? MeasureFall(restrictions)
                          : 0.0;
  const double negligible = kNegligibleShare * fall;
  const Sqp::Claim claim = sqp.HandOver();
  const double hidden = sqp.Uncertainty();
  const double worth =
      std::max({std::max(kLeastWorth, kLikelyErrors * sqp.Tolerance()) * level,
                hidden, negligible});
  const double max_hidden =
      (restrictions->is_random ? kMaxNoisyShare : kMaxRoundedShare) * level;
  // Whole steps may be too fine to show anything through the errors, and the
  // claim says nothing of them.
  if (claim.promise > worth || claim.radius > kMaxRadius ||
      std::abs(sqp.current().mean.cost - cost) > worth ||
      hidden > std::max({max_hidden, restrictions->Margin(), negligible}) ||
      (restrictions->has_grid() &&
       !(claim.is_precise && sqp.state() == Sqp::State::STATIONARY))) {
    return {TestResult::Outcome::WRONG, {}};
  }
  return LagrangianTest(restrictions, claim, worth, fall).Run();
}

}  // namespace ozd::internal
