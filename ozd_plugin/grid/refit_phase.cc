#include "ozd_plugin/grid/refit_phase.h"

#include <algorithm>

#include "ozd_plugin/constraints/sqp_phase.h"

namespace ozd::internal {
namespace {

// In n + 1 evaluations: what one refit may take, and all of them together, and
// the least for each. More finds more, and delays CONVERGENCE.
constexpr double kMaxRefitGradients = 30.0;
constexpr double kAllRefitGradients = 500.0;
constexpr double kMinRefitGradients = 6.0;

// Where that leaves room, refits start up to so many steps away.
constexpr Index kMaxRefitDistance = 2;

}  // namespace

// What noise hides of a step it hides of a refit, but for a constraint.
bool RefitPhase::Suits(const Restrictions& restrictions) {
  return restrictions.has_grid() && !restrictions.are_single_steps_enough &&
         (restrictions.have_bound ||
          (!restrictions.is_random &&
           restrictions.dimension() <= kMaxLearnedDimension));
}

RefitPhase::RefitPhase(Search* search, const PhaseStart& /*start*/)
    : restrictions_(search->restrictions),
      best_(&restrictions_->best),
      moves_(restrictions_),
      has_true_model_(restrictions_->sqp &&
                      restrictions_->sqp->state() == Sqp::State::STATIONARY &&
                      restrictions_->sqp->current().mean.x == current().x) {
  if (!has_true_model_) {
    restrictions_->sqp = std::make_unique<Sqp>(restrictions_, current());
  }
}

Index RefitPhase::NumRefits() const {
  const auto num_affordable =
      static_cast<Index>(kAllRefitGradients / kMaxRefitGradients);
  return moves_.num_sides() *
         std::clamp<Index>(num_affordable / moves_.num_sides(), 1,
                           kMaxRefitDistance);
}

PhaseReport RefitPhase::Step() {
  const std::int64_t num_successes = restrictions_->evaluator->num_successes();
  PhaseReport report;
  while (!report.exhausted &&
         restrictions_->evaluator->num_successes() == num_successes) {
    bool has_gained = false;
    if (num_fruitless_ < NumRefits()) {
      const Index distance = 1 + num_fruitless_ / moves_.num_sides();
      has_gained = Refit(stride_ * static_cast<double>(distance) *
                         moves_.AxisSteps(turn_ % moves_.num_sides(), 1));
      // What has paid is tried again, and further.
      const int num_done = has_gained || stride_ > 1.0 ? 0 : 1;
      num_fruitless_ += num_done;
      turn_ += num_done;
      stride_ = has_gained ? 2.0 * stride_ : 1.0;
    } else if (!exchanges_) {
      exchanges_ = Exchanges();
    } else if (!exchanges_->empty()) {
      has_gained = Refit(exchanges_->back());
      exchanges_->pop_back();
    } else {
      report.exhausted = true;
    }
    if (has_gained) {
      num_fruitless_ = 0;
      exchanges_.reset();
    }
  }
  return report;
}

bool RefitPhase::Refit(const Vector& step) {
  Restrictions& own = *restrictions_;
  const Vector x = moves_.PointAt(current().x, step);
  const Room room = own.domain().RoomAt(current().x);
  const Vector held =
      (moves_.are_few() ? step : own.quanta).cwiseAbs().cwiseSign();
  // A step that a bound cuts short is a shorter one.
  if (held.all() || (step - room.up - 0.5 * own.quanta).maxCoeff() > 0.0 ||
      (room.down - step - 0.5 * own.quanta).maxCoeff() > 0.0) {
    return false;
  }
  best_->Defend(own.Margin());
  Sample start = own.evaluator->Evaluate(x);
  if (!start.ok()) {
    return false;
  }
  Sqp& sqp = *own.sqp;
  sqp.Resume(std::move(start), held);
  const double allowance =
      std::clamp(kAllRefitGradients / static_cast<double>(moves_.num_sides()),
                 kMinRefitGradients, kMaxRefitGradients) *
      own.NumScreeningDraws() * static_cast<double>(own.dimension() + 1);
  const std::int64_t first = own.evaluator->num_successes();
  const double goal = best_->is_feasible() ? current().cost : kInfinity;
  // Under loud noise a descent would lose more than it finds.
  if (own.is_loud) {
    sqp.Linearize();
  }
  while (!own.is_loud && sqp.state() == Sqp::State::RUNNING &&
         (!has_true_model_ || sqp.MayReach(goal)) &&
         static_cast<double>(own.evaluator->num_successes() - first) <
             allowance) {
    sqp.Step();
  }
  if (own.is_loud || sqp.current().mean.cost < goal + sqp.Uncertainty()) {
    Restore(&own);
    best_->Challenge(sqp.current().mean.x, own.Margin());
  }
  return best_->HasMoved();
}

// Pairs of steps that keep a count or a sum, which one of them alone would
// break. Without continuous parameters to refit, they have been tried.
std::vector<Vector> RefitPhase::Exchanges() const {
  std::vector<Vector> exchanges;
  if (restrictions_->num_constraints() == 0 || restrictions_->quanta.all() ||
      !moves_.are_few()) {
    return exchanges;
  }
  Reading reading = best_->reading();
  const Sample center = reading.mean;
  const Matrix axes = moves_.AxisSteps(0, moves_.num_sides());
  const Batch singles = moves_.Probe(center.x, axes);
  const Matrix changes = singles.values.colwise() - center.values;
  const auto broken = [&](const Vector& values) {
    reading.mean.values = values;
    return restrictions_->feasibility->Broken(reading);
  };
  for (Index a = 0; a < axes.cols(); ++a) {
    for (Index b = 0; b < a - a % 2; ++b) {
      if (singles.ok(a) && singles.ok(b) && singles.points.col(a) != center.x &&
          singles.points.col(b) != center.x &&
          ((broken(singles.values.col(a)) || broken(singles.values.col(b))) &&
           !broken(singles.values.col(a) + changes.col(b)))
              .any()) {
        exchanges.emplace_back(axes.col(a) + axes.col(b));
      }
    }
  }
  return exchanges;
}

}  // namespace ozd::internal
