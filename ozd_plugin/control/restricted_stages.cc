// The stages of the controller that only constraints or a grid lead to.

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/bundle.h"
#include "ozd_plugin/constraints/sqp_phase.h"
#include "ozd_plugin/control/controller.h"
#include "ozd_plugin/control/findings.h"
#include "ozd_plugin/grid/moves.h"
#include "ozd_plugin/verdict/lagrangian_test.h"

namespace ozd::internal {
namespace {

// Descents from other points, before no point is taken to be feasible.
constexpr int kNumRescueTrials = 8;

// A global search spends this share of its budget on trials before it finishes
// the best of them. With no budget, so many evaluations for each coordinate.
constexpr double kTrialShare = 0.5;
constexpr std::int64_t kTrialEvaluations = 200;

// A grid has no new point left after this many known ones for each coordinate.
constexpr std::int64_t kMaxKnownPoints = 300;

}  // namespace

Controller::Stage Controller::StartExplicit(const Turn& turn, const Vector& x,
                                            double margin) {
  FeasibleBest& best = restrictions_->best;
  const ScopedPhase phase(search_.evaluator, EntryOf(turn.kind).name);
  best.Defend(margin);
  result_before_ = best.point().x;
  Plan plan{{turn.kind}};
  plan.attempt = turn.attempt;
  plan.start = x == best.point().x ? best.point()
                                   : restrictions_->evaluator->Evaluate(x);
  plan.start = plan.start.ok() ? plan.start : best.point();
  explicit_itinerary_.Take(turn);
  return Start(std::move(plan));
}

Controller::Stage Controller::StartTrial() {
  Restrictions& own = *restrictions_;
  const Vector step = own.domain()
                          .RoomAt(own.start.x)
                          .InBox(own.scales.Spans(num_trials_++),
                                 own.random.UniformVector(own.dimension()));
  return StartExplicit(
      {PhaseKind::SQP}, own.domain().Moved(own.start.x, step),
      std::max(kTieShare * own.Level(own.best.point().cost), own.Worth()));
}

Controller::Stage Controller::ReviewExplicit() {
  ++num_descents_ended_;
  const FeasibleBest& best = restrictions_->best;
  const PhaseKind kind = descent_->kind();
  if (kind == PhaseKind::SQP && Bundle::Suits(*restrictions_)) {
    Plan plan{{PhaseKind::BUNDLE}};
    plan.start = descent_->lowest();
    return Start(std::move(plan));
  }
  const bool is_on_grid =
      kind == PhaseKind::NEIGHBORS || kind == PhaseKind::REFITS;
  const bool has_gained = is_on_grid ? best.point().x != result_before_
                                     : best.HasGained(restrictions_->Worth());
  pricing_->FollowDescent();
  if (has_gained) {
    explicit_itinerary_.FollowGain(Itinerary::Last::SPENT);
    num_retests_ = 0;
    verdict_.reset();
  }
  return kind == PhaseKind::SQP && best.is_feasible() && !verdict_ &&
                 !restrictions_->is_loud && (has_gained || !best.is_defended())
             ? Stage::LAGRANGIAN_TEST
             : Stage::CHOOSE_EXPLICIT;
}

Controller::Stage Controller::RunLagrangianTest() {
  FeasibleBest& best = restrictions_->best;
  best.Defend();
  const TestResult result = TestLagrangian(&*restrictions_);
  const bool has_gained = best.HasGained(restrictions_->Worth());
  if (result.outcome == TestResult::Outcome::HOLDS && !has_gained) {
    best.Replace(best.rival());
    return Conclude(
        restrictions_->have_bound
            ? "A smooth model predicts the cost and the constraints around the "
              "result, and has its minimum there."
            : "A smooth model predicts the cost around the result, and has its "
              "minimum there.");
  }
  if ((has_gained || result.outcome == TestResult::Outcome::LOWER) &&
      ++num_retests_ < kMaxTries) {
    return StartExplicit({PhaseKind::SQP},
                         has_gained ? best.point().x : result.lowest.x);
  }
  return Stage::CHOOSE_EXPLICIT;
}

Controller::Stage Controller::ChooseExplicit() {
  Restrictions& own = *restrictions_;
  if (const std::optional<Turn> turn =
          explicit_itinerary_.Next(ExplicitPhases(own, verdict_.has_value()))) {
    return StartExplicit(*turn, Vector(own.best.point().x));
  }
  if (verdict_) {
    if (!own.best.is_defended() || own.best.HasMoved() || !own.rules.restarts) {
      PutIdleBack();
    }
    return own.rules.restarts ? Stage::RESTART : Stage::END;
  }
  if (!own.best.is_feasible() && !own.is_loud) {
    return SeekFeasibility();
  }
  if (!own.rules.restarts || own.num_constraints() == 0) {
    return Follow(pricing_->BeginRound());
  }
  const std::int64_t budget = own.rules.evaluations.value;
  if (static_cast<double>(own.evaluator->num_evaluations()) <
      (budget == kUnlimited
           ? static_cast<double>(kTrialEvaluations * (own.dimension() + 1))
           : kTrialShare * static_cast<double>(budget))) {
    return StartTrial();
  }
  if (own.is_random && budget != kUnlimited) {
    own.max_repeats = kInfinity;
    return StartExplicit({PhaseKind::SQP}, Vector(own.best.point().x));
  }
  return Follow(pricing_->BeginRound());
}

// First the violations alone, each in its own size; then other starts; and last
// the violations as the user will read them.
Controller::Stage Controller::SeekFeasibility() {
  const Sqp& sqp = *restrictions_->sqp;
  const int turn = num_rescues_++;
  if (turn == 0) {
    const Vector sizes = sqp.ConstraintSizes().cwiseMax(
        restrictions_->feasibility->Violations(sqp.current().mean.values));
    pricing_->BeginRescue(
        (sizes.array() > 0.0).select(sizes.cwiseInverse(), 1.0),
        sqp.current().mean);
  } else if (turn <= kNumRescueTrials) {
    return StartTrial();
  } else if (turn == kNumRescueTrials + 1) {
    pricing_->BeginRescue(Vector::Ones(restrictions_->num_constraints()),
                          Sample(restrictions_->best.point()));
  } else {
    verdict_ = {StopReason::INFEASIBLE,
                "The violations could not be lowered any further."};
    return Stage::CHOOSE_EXPLICIT;
  }
  return Follow({Pricing::Next::Kind::GENERAL_PHASES});
}

Controller::Stage Controller::EndRound() {
  const Pricing::Next next = pricing_->EndRound(
      Sample(Standing()),
      verdict_ ? Pricing::End::TESTED : Pricing::End::CUT_SHORT);
  explicit_itinerary_.FollowGain(Itinerary::Last::DUE);
  return Follow(next);
}

Controller::Stage Controller::Follow(const Pricing::Next& next) {
  using Kind = Pricing::Next::Kind;
  if (next.kind == Kind::SETTLED || next.kind == Kind::STUCK) {
    if (next.kind == Kind::STUCK) {
      verdict_ = {StopReason::UNPROVEN,
                  "No step along the constraints gains anything, but the "
                  "result could not be shown to be a minimum."};
    } else if (verdict_->reason == StopReason::MINIMUM &&
               pricing_->IsResultOnAPlateau()) {
      verdict_ = {
          StopReason::FLAT,
          "The cost is flat around the best feasible point. Start where "
          "it does not sit at a penalty or a limit."};
    }
    return Stage::CHOOSE_EXPLICIT;
  }
  verdict_.reset();
  if (next.kind == Kind::GENERAL_PHASES) {
    incumbent_ = Incumbent(&search_);
    surveyor_ = Surveyor(&search_, &incumbent_);
    itinerary_ = {};
    descent_.reset();
    turn_.reset();
    has_refuted_a_model_ = false;
    num_retests_ = 0;
    return Stage::SURVEY_START;
  }
  return next.kind == Kind::SQP && SqpPhase::Suits(*restrictions_)
             ? StartExplicit({PhaseKind::SQP}, next.x)
             : Stage::BEGIN_ROUND;
}

// Under noise all seem to have a slope.
void Controller::PutIdleBack() {
  const Vector none = Vector::Zero(restrictions_->dimension());
  const Vector idle =
      view_->Expanded(search_.survey.Having(Survey::Trait::IDLE), none);
  const bool tries_all =
      restrictions_->is_random && (none.size() <= kMaxDenseDimension ||
                                   static_cast<double>(none.size()) <=
                                       restrictions_->best.reading().num_draws);
  restrictions_->best.PutIdleBack(tries_all ? Vector::Ones(none.size()) : idle,
                                  restrictions_->start.x);
}

// Returns nothing if the trials are those of a free problem.
std::optional<Controller::Stage> Controller::RestartExplicit() {
  Restrictions& own = *restrictions_;
  if (verdict_ && own.has_grid() &&
      own.evaluator->num_recalled_in_a_row() >
          kMaxKnownPoints * (own.dimension() + 1)) {
    own.best.Defend(own.Margin());
    if (!own.scales.IsBoxed() || !GridMoves(&own).FindNewPoints()) {
      return Stage::END;
    }
    if (own.best.HasMoved()) {
      verdict_.reset();
      explicit_itinerary_.FollowGain(Itinerary::Last::DUE);
      return Stage::CHOOSE_EXPLICIT;
    }
  }
  if (own.num_constraints() > 0) {
    return StartTrial();
  }
  if (!own.is_random) {
    search_.evaluator->Prefer(own.best.point(), search_.evaluator->best().cost);
  }
  return std::nullopt;
}

void Controller::FinishRestricted(Summary* summary) {
  Restrictions& own = *restrictions_;
  const ScopedRepeats single(own.evaluator, 1);
  own.evaluator->set_reserve(0);
  const bool is_in_round = !descent_ || !IsExplicit(descent_->kind());
  if (summary->termination_type == TerminationType::NO_CONVERGENCE &&
      stage_ != Stage::END) {
    if (is_in_round && search_.is_random()) {
      SettleNoisyRound();
    } else if (stage_ == Stage::DESCEND && descent_->kind() == PhaseKind::SQP &&
               own.sqp && own.sqp->has_model()) {
      RetreatAtALimit(&own);
    }
    UntilALimit([this] { PutIdleBack(); });
  }
  if (summary->termination_type == TerminationType::CONVERGENCE) {
    if (own.has_grid()) {
      summary->message +=
          " No neighbor on the grid is better, alone, in a joint move or with "
          "the other parameters fitted again. That is a local answer: a global "
          "search looks further.";
    } else if (is_in_round && (!own.have_bound || !own.is_precise)) {
      // The corners of a penalty can look like steps and walls.
      summary->message += DescribeTraits(search_);
    }
  }
  if (own.is_random) {
    summary->message +=
        " The values have random noise, so the result is judged by their "
        "means.";
  }
}

// The lowest draw was only the luckiest.
void Controller::SettleNoisyRound() {
  Restrictions& own = *restrictions_;
  const Vector x = own.evaluator->Rounded(Standing().x);
  if (view_->penalty().form() != Penalty::Form::COST_ALONE) {
    StepBackAtALimit(&own, x);
    return;
  }
  UntilALimit([&] {
    for (const Vector& point : {x, own.start.x}) {
      const Reading reading =
          Reading::Draw(own.evaluator, point, own.Reserve() / 4);
      own.best.Defend(point == x ? 0.0 : own.Margin());
      own.best.Follow(reading);
    }
  });
}

}  // namespace ozd::internal
