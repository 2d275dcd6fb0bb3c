#include "ozd_plugin/control/controller.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/sqp_phase.h"
#include "ozd_plugin/control/detours.h"
#include "ozd_plugin/control/findings.h"
#include "ozd_plugin/control/plateau.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/grid/switches.h"
#include "ozd_plugin/phases/scalar/fitted_phase.h"
#include "ozd_plugin/verdict/rough_test.h"
#include "ozd_plugin/verdict/smooth_test.h"

namespace ozd::internal {
namespace {

// Limits that suit Ceres leave no room for slow phases, or for evidence. So
// iterations take one more step after each so many, and once the first phase
// has ended they go on for up to so many steps until they have gained
// something.
constexpr int kNumPlainIterations = 20;  // Of the first phase.
constexpr int kIterationsPerExtraStep = 4;
constexpr int kMaxStepsWithoutGain = 50;

// The fitted phase may have jammed on a kink, where fine probes see no way on.
// The next one starts this many scales away.
constexpr double kStepAside = 0.01;

// Rounds take more steps still, and so many times as many at most.
constexpr int kMaxRoundsFactor = 25;

std::unique_ptr<Restrictions> RestrictionsOf(
    Evaluator* evaluator, const Options& options, const StoppingRules& rules,
    const StepSetup& setup, Feasibility* feasibility, const Sample& start) {
  if (evaluator->objective().num_constraints() == 0 &&
      !QuantaOf(evaluator->domain(), options.granularity).any()) {
    return nullptr;
  }
  return std::make_unique<Restrictions>(evaluator, options, rules, setup,
                                        feasibility, start);
}

// A penalty would let the others slip past a switch that is off, so under
// constraints only the explicit phases flip those.
std::unique_ptr<View> ViewOf(const Restrictions* restrictions) {
  if (restrictions == nullptr) {
    return nullptr;
  }
  Vector held = Switches(&restrictions->domain(), restrictions->start.x,
                         restrictions->quanta)
                    .steps();
  if (restrictions->num_constraints() == 0 || held.all()) {
    held.setZero();
  }
  return std::make_unique<View>(restrictions, std::move(held));
}

// Under constraints, SQP makes the trials of a global search.
StoppingRules ForGeneralPhases(StoppingRules rules,
                               const Objective& objective) {
  if (objective.num_constraints() > 0 && rules.restarts) {
    rules.restarts = false;
    rules.tolerances = rules.tolerances.Floored();
  }
  return rules;
}

}  // namespace

Controller::Controller(Evaluator* evaluator, const Options& options,
                       const StoppingRules& rules, const StepSetup& setup,
                       Feasibility* feasibility, const Sample& start)
    : restrictions_(
          RestrictionsOf(evaluator, options, rules, setup, feasibility, start)),
      view_(ViewOf(restrictions_.get())),
      search_(view_ ? view_->evaluator() : evaluator, options,
              ForGeneralPhases(rules, evaluator->objective()),
              view_ ? view_->setup() : setup,
              view_ ? view_->evaluator()->best() : start),
      incumbent_(&search_),
      surveyor_(&search_, &incumbent_),
      restarts_(&search_) {
  if (restrictions_) {
    search_.restrictions = restrictions_.get();
    pricing_ = std::make_unique<Pricing>(restrictions_.get(), view_.get(),
                                         &search_, options.scales);
  }
}

StepReport Controller::FirstGradient() {
  Steer();
  return stage_ == Stage::DESCEND ? descent_->FirstGradient() : StepReport();
}

int Controller::NumStepsInIteration() {
  const int extra =
      std::max(num_iterations_++ -
                   (num_descents_ended_ == 0 ? kNumPlainIterations : 0),
               0) /
      kIterationsPerExtraStep;
  const bool is_limited =
      restrictions_ && restrictions_->rules.iterations.value < kUnlimited;
  return 1 + extra * (is_limited ? std::min(extra, kMaxRoundsFactor) : 1);
}

StepReport Controller::Step() {
  Steer();
  const Evaluator& evaluator = *search_.evaluator;
  const Sample& best =
      restrictions_ ? restrictions_->best.point() : evaluator.best();
  const double cost = best.cost;
  const int min_steps = NumStepsInIteration();
  for (int step = 1;; ++step) {
    const std::int64_t num_successes = evaluator.num_successes();
    // An explicit phase whose steps all fail has met a wall, and soon ends.
    const bool is_explicit = descent_ && IsExplicit(descent_->kind());
    StepReport report = Advance();
    // A view's cost is not the user's.
    if (step > 1 || (restrictions_ && (restrictions_->have_bound ||
                                       restrictions_->has_grid()))) {
      report.trial.reset();
    }
    const bool has_gained =
        num_descents_ended_ == 0 || search_.is_random() ||
        step >= kMaxStepsWithoutGain ||
        cost - best.cost >
            search_.tolerances.WorthHaving() * search_.Level(cost);
    if (report.end ||
        (evaluator.num_successes() == num_successes
             ? !is_explicit
             : search_.restarts || (has_gained && step >= min_steps))) {
      return report;
    }
  }
}

StepReport Controller::Advance() {
  PhaseReport report;
  if (stage_ == Stage::DESCEND) {
    const bool is_explicit = IsExplicit(descent_->kind());
    stage_ = Descend(&report);
    stage_ = is_explicit ? stage_ : UnlessCutShort(stage_);
    Steer();
  }
  report.step.end = stage_ == Stage::END ? verdict_ : std::nullopt;
  return report.step;
}

void Controller::Steer() {
  const ScopedPhase phase(search_.evaluator, "verdict");
  while (true) {
    switch (stage_) {
      case Stage::BEGIN:
        stage_ = Begin();
        break;
      case Stage::SURVEY_START:
        stage_ = UnlessCutShort(SurveyAtStart());
        break;
      case Stage::REVIEW:
        stage_ = UnlessCutShort(Review());
        break;
      case Stage::SMOOTH_TEST:
        stage_ = UnlessCutShort(RunSmoothTest());
        break;
      case Stage::CHOOSE:
        stage_ = UnlessCutShort(Choose());
        break;
      case Stage::ROUGH_TEST:
        stage_ = UnlessCutShort(RunRoughTest());
        break;
      case Stage::RESTART:
        stage_ = Restart();
        break;
      case Stage::REVIEW_EXPLICIT:
        stage_ = ReviewExplicit();
        break;
      case Stage::LAGRANGIAN_TEST:
        stage_ = RunLagrangianTest();
        break;
      case Stage::CHOOSE_EXPLICIT:
        stage_ = ChooseExplicit();
        break;
      case Stage::BEGIN_ROUND:
        stage_ = Follow(pricing_->BeginRound());
        break;
      case Stage::END_ROUND:
        stage_ = EndRound();
        break;
      case Stage::DESCEND:
      case Stage::END:
        return;
    }
  }
}

Controller::Stage Controller::UnlessCutShort(Stage next) {
  if (!pricing_ || !pricing_->CutsShort(Standing())) {
    return next;
  }
  verdict_.reset();
  return Stage::END_ROUND;
}

Controller::Stage Controller::Start(Plan plan) {
  descent_.emplace(&search_, std::move(plan));
  return Stage::DESCEND;
}

// A global search can open without the survey if the start's magnitudes will do
// as scales and there is no noise. A tiny budget may end before it is needed.
Controller::Stage Controller::Begin() {
  if (restrictions_ && SqpPhase::Suits(*restrictions_)) {
    return Stage::CHOOSE_EXPLICIT;
  }
  const ScopedPhase phase(search_.evaluator, "survey");
  if (!search_.restarts || !FittedPhase::Suits(search_) ||
      search_.survey.scales().Suspects().any() ||
      ShowsNoise(search_.evaluator, search_.start)) {
    return Stage::SURVEY_START;
  }
  Plan plan{{PhaseKind::FITTED}};
  plan.start = search_.start;
  return Start(std::move(plan));
}

Controller::Stage Controller::SurveyAtStart() {
  const ScopedPhase phase(search_.evaluator, "survey");
  surveyor_.Begin();
  // A probe that happens to be lower must not change the path from Ceres's.
  Sample from = surveyor_.has_surveyed() ? incumbent_.point() : search_.start;
  if (descent_ && descent_->lowest().cost < search_.start.cost) {
    itinerary_.Take({PhaseKind::FITTED, Turn::Rank::OPENING});
    from = incumbent_.point();
    const Vector aside =
        kStepAside *
        search_.survey.scales().SteadyAt(from.x).cwiseProduct(
            search_.random.NormalVector(search_.dimension()).normalized());
    if (Sample near = search_.evaluator->Probe(from.x, aside); near.ok()) {
      from = std::move(near);
    }
  }
  incumbent_.TakeGain();
  turn_ = NextTurn();
  if (!turn_) {
    return Stage::ROUGH_TEST;
  }
  itinerary_.Take(*turn_);
  return Start(PlanTurn(search_, *turn_, from));
}

Controller::Stage Controller::Descend(PhaseReport* report) {
  // A run that steps as Ceres would seldom comes back to a point, and its
  // evaluations may be cheaper than remembering them.
  search_.evaluator->set_remembers(
      noise() != Noise::RANDOM &&
      (num_descents_ended_ > 0 ||
       descent_->kind() != PhaseKind::LEVENBERG_MARQUARDT ||
       (restrictions_ && restrictions_->has_grid())));
  *report = descent_->Step();
  if (restarts_.is_on_trial()) {
    const Restarts::Trial trial = restarts_.Follow(*descent_, *report);
    if (trial == Restarts::Trial::LOST) {
      return Stage::RESTART;
    }
    if (trial == Restarts::Trial::WON) {
      itinerary_ = {};
      itinerary_.Take({PhaseKind::LEVENBERG_MARQUARDT, Turn::Rank::OPENING});
      itinerary_.Take({PhaseKind::FITTED, Turn::Rank::OPENING});
      turn_ = {descent_->kind()};
      itinerary_.Take(*turn_);
      verdict_.reset();
    }
  } else if (search_.restarts &&
             search_.averaging.repeats() >= kSettledRepeats &&
             descent_->state() == Descent::State::RUNNING &&
             restarts_.IsDue()) {
    // Under noise, a descent that is to spend a budget never ends.
    waiting_.emplace(std::move(*descent_), search_.averaging);
    search_.averaging.Reset();
    return Start(restarts_.Begin(Restarts::Rival::UNFINISHED));
  }
  return descent_->state() == Descent::State::RUNNING ? Stage::DESCEND
         : IsExplicit(descent_->kind())               ? Stage::REVIEW_EXPLICIT
         : turn_                                      ? Stage::REVIEW
                                                      : Stage::SURVEY_START;
}

Controller::Stage Controller::Review() {
  ++num_descents_ended_;
  const Descent::State state = descent_->state();
  const bool is_cma_es = turn_->kind == PhaseKind::CMA_ES ||
                         turn_->kind == PhaseKind::GENERAL_CMA_ES;
  const bool was_on_plateau = IsOnPlateau(search_, incumbent_.point());
  const double noise = search_.survey.cost_noise();
  if (incumbent_.is_noisy()) {
    const double scatter = search_.averaging.cost_noise() *
                           std::sqrt(search_.evaluator->num_repeats());
    search_.averaging.Reset();
    // Where the draws cannot tell, a Jacobian knows better than CMA-ES does.
    incumbent_.Offer(descent_->lowest().x,
                     is_cma_es && !search_.is_curved() && !was_on_plateau &&
                             !search_.survey.Any(Survey::Trait::WALLED)
                         ? Incumbent::Burden::LIKELY_LOWER
                         : Incumbent::Burden::NOT_HIGHER);
    if (search_.is_scalar() &&
        scatter > std::max(kClearErrors * search_.survey.cost_noise(),
                           kFaintNoise * search_.Fall(incumbent_.point()))) {
      search_.averaging.NoteTails();
    }
  }
  // CMA-ES narrows too soon along a wall, and noise that has died down uncovers
  // more.
  const bool is_spent =
      state != Descent::State::OUTDATED && !was_on_plateau &&
      turn_->kind != PhaseKind::SMOOTHING &&
      !(is_cma_es && (search_.survey.Any(Survey::Trait::WALLED) ||
                      kClearErrors * search_.survey.cost_noise() < noise));
  const bool has_gained =
      FollowGain(is_spent ? Itinerary::Last::SPENT : Itinerary::Last::DUE);
  if (has_gained && was_on_plateau && is_cma_es && !incumbent_.is_noisy()) {
    surveyor_.NoteEscapeFromPlateau();
  }
  if (state == Descent::State::OUTDATED || (has_gained && was_on_plateau)) {
    Resurvey(Vector::Ones(search_.dimension()));
    return Stage::CHOOSE;
  }
  return state == Descent::State::STALLED ? Stage::CHOOSE : Stage::SMOOTH_TEST;
}

bool Controller::FollowGain(Itinerary::Last last) {
  const bool has_gained = incumbent_.TakeGain();
  if (has_gained) {
    itinerary_.FollowGain(last);
    has_refuted_a_model_ = false;
    num_retests_ = 0;
    verdict_.reset();
  }
  return has_gained;
}

// Returns whether the point or what is known of the cost has changed.
bool Controller::Resurvey(const Vector& marks) {
  // Newton's method may have lacked the size of the rounding.
  if (marks.all() && !surveyor_.has_surveyed() &&
      !search_.survey.roughness().IsSmooth()) {
    itinerary_.Forget(PhaseKind::NEWTON);
  }
  const bool has_news = surveyor_.Renew(marks);
  const bool has_gained = FollowGain(Itinerary::Last::DUE);
  if (has_news) {
    itinerary_.FollowNews();
    has_refuted_a_model_ = false;
  }
  return has_news || has_gained;
}

void Controller::SurveyInFull() {
  Resurvey(Vector::Ones(search_.dimension()));
  surveyor_.LookForRipples();
  FollowGain(Itinerary::Last::DUE);
}

// Under noise a probe that seems lower has to prove it.
bool Controller::Refutes(const TestResult& result) {
  if (result.outcome == TestResult::Outcome::LOWER && incumbent_.is_noisy()) {
    incumbent_.Offer(result.lowest.x, Incumbent::Burden::LIKELY_LOWER);
  }
  return result.outcome == TestResult::Outcome::LOWER &&
         FollowGain(Itinerary::Last::DUE);
}

// A probe that was a little lower is the point to test next. After a few such
// the run keeps to the one that it has tested.
bool Controller::MustTestAgain(const Sample& tested) {
  if (incumbent_.is_noisy() || incumbent_.point().x == tested.x) {
    return false;
  }
  if (++num_retests_ < kMaxTries && !search_.HasPlainLookUps()) {
    return true;
  }
  search_.evaluator->Prefer(tested, kInfinity);
  return false;
}

Controller::Stage Controller::RunSmoothTest() {
  const PhaseKind kind = descent_->kind();
  const Stage otherwise = descent_->state() == Descent::State::CLAIMING
                              ? Stage::DESCEND
                              : Stage::CHOOSE;
  if (has_refuted_a_model_ && !HasADifferentModel(kind)) {
    return otherwise;
  }
  const std::optional<Model> model = descent_->HandOver();
  if (!model) {
    // It has learned the shape of a wall, which no other phase would.
    if (kind == PhaseKind::WALL && search_.survey.jump() == 0.0 &&
        !search_.survey.quanta().any()) {
      itinerary_.Skip(SuitablePhases(search_, incumbent_.point()));
    }
    return otherwise;
  }
  if ((search_.survey.SuggestsLookUps(incumbent_.point().values) &&
       surveyor_.LookForLookUps()) ||
      surveyor_.LookForSharpLosses()) {
    return Stage::CHOOSE;
  }
  if (!surveyor_.IsWithin(kSmallGain *
                          search_.Level(incumbent_.point().cost))) {
    // A global search judges its trials by the survey.
    const Vector doubts = search_.restarts ? Vector::Ones(search_.dimension())
                          : model->doubts.size() > 0 ? model->doubts
                                                     : surveyor_.FindSilent();
    if (doubts.any() && Resurvey(doubts)) {
      return Stage::CHOOSE;
    }
  }
  if (kind != PhaseKind::LEVENBERG_MARQUARDT && kind != PhaseKind::UNFOLDING) {
    surveyor_.LookForRipples();
  }
  if (FollowGain(Itinerary::Last::DUE)) {
    return AfterLowerProbe();
  }
  if (const std::optional<Turn> next = NextTurn();
      (next && next->rank == Turn::Rank::URGENT) ||
      search_.survey.Any(Survey::Trait::WALLED)) {
    return Stage::CHOOSE;
  }
  incumbent_.Prepare();
  const Sample at = incumbent_.point();
  const TestResult result =
      TestSmooth(&search_, *model, at, incumbent_.WorthRefuting());
  if (result.outcome == TestResult::Outcome::HOLDS) {
    return MustTestAgain(at)
               ? Stage::SMOOTH_TEST
               : Conclude(descent_->is_within_error()
                              ? "A smooth model predicts the cost around the "
                                "result, and the step that remains is under a "
                                "tenth of a standard error."
                              : "A smooth model predicts the cost around the "
                                "result, and has its minimum there.");
  }
  has_refuted_a_model_ = !Refutes(result);
  return has_refuted_a_model_ ? otherwise : AfterLowerProbe();
}

// Ceres's tolerances may have stopped the first phase a step short.
Controller::Stage Controller::AfterLowerProbe() {
  return descent_->kind() == PhaseKind::LEVENBERG_MARQUARDT &&
                 num_descents_ended_ == 1
             ? Start(PlanTurn(search_, *turn_, incumbent_.point()))
             : Stage::CHOOSE;
}

std::optional<Turn> Controller::NextTurn() const {
  return itinerary_.Next(SuitablePhases(search_, incumbent_.point()));
}

bool Controller::IsWorthATurn(const std::optional<Turn>& next) const {
  return next && !search_.IsExactFit(incumbent_.point());
}

// An opening that has gained hands over at once. A global search saves its
// evaluations, unless it may be at a wall: of failures, or a penalty that has
// stopped L-BFGS.
bool Controller::IsSurveyDue(const Turn& next) const {
  const bool may_be_walled =
      search_.evaluator->num_failures() > 0 ||
      (search_.is_scalar() && search_.survey.roughness().IsSmooth());
  const bool has_opened =
      turn_ && turn_->rank == Turn::Rank::OPENING &&
      (search_.restarts ||
       search_.top_cost - incumbent_.point().cost > incumbent_.Worth());
  return !has_opened && !FindsItsOwnReach(next.kind) &&
         (!search_.restarts || may_be_walled || search_.is_random() ||
          next.rank != Turn::Rank::USUAL) &&
         !surveyor_.IsWithin(
             (next.rank == Turn::Rank::USUAL ? 1.0 : kSmallGain) *
             search_.Level(incumbent_.point().cost));
}

Controller::Stage Controller::Choose() {
  surveyor_.LookForLookUps();
  // Where Levenberg-Marquardt has stopped, a corner is likely to be near.
  if (!search_.folds.has_looked() ||
      (turn_ && turn_->kind == PhaseKind::LEVENBERG_MARQUARDT)) {
    surveyor_.LookForFolds();
  }
  std::optional<Turn> next = NextTurn();
  if (next && IsSurveyDue(*next)) {
    SurveyInFull();
    next = NextTurn();
  }
  if (!IsWorthATurn(next)) {
    return Stage::ROUGH_TEST;
  }
  if (search_.restarts && turn_ && turn_->rank != Turn::Rank::OPENING &&
      next->rank != Turn::Rank::URGENT && !search_.is_random() &&
      restarts_.IsDue()) {
    return Start(restarts_.Begin(Restarts::Rival::UNFINISHED));
  }
  turn_ = next;
  Plan plan = PlanTurn(search_, *turn_, incumbent_.point());
  // Where a full quadratic has failed, the valley is longer than any axis
  // shows.
  if (itinerary_.HasTried(PhaseKind::NEWTON) &&
      turn_->rank == Turn::Rank::USUAL &&
      search_.survey.roughness().IsSmooth()) {
    plan.radius = 1.0;
  }
  itinerary_.Take(*turn_);
  return Start(std::move(plan));
}

Controller::Stage Controller::RunRoughTest() {
  if (!search_.IsAllLookUps() &&
      !surveyor_.IsWithin(incumbent_.is_noisy()
                              ? kSmallGain *
                                    search_.Level(incumbent_.point().cost)
                              : incumbent_.WorthRefuting())) {
    SurveyInFull();
    if (IsWorthATurn(NextTurn())) {
      return Stage::CHOOSE;
    }
  }
  incumbent_.Prepare();
  const Sample at = incumbent_.point();
  const TestResult result = TestRough(&search_, at, incumbent_.WorthRefuting());
  if (Refutes(result)) {
    return Stage::CHOOSE;
  }
  if (MustTestAgain(at)) {
    return Stage::ROUGH_TEST;
  }
  return Conclude(
      "No probe around the result gains anything, at any radius, and nor does "
      "any phase.");
}

// What speaks against a test of the general phases that has held.
std::optional<Stop> Controller::Doubt() const {
  const Sample& tested = incumbent_.point();
  if (std::optional<Stop> flat = FlatEnd(search_, tested)) {
    return flat;
  }
  if (tested.x == search_.origin && search_.HasHeavyNoise(tested)) {
    return Stop{
        StopReason::UNPROVEN,
        "The noise is too heavy to tell whether there is anything to gain."};
  }
  if (CanWake(search_, tested) && tested.cost != 0.0) {
    return Stop{
        StopReason::UNPROVEN,
        "Some parameters have no effect here, and another lies beyond the "
        "range in which it has one. Start with that one inside its range."};
  }
  if (search_.survey.Any(Survey::Trait::IDLE) &&
      search_.survey.HasWideSteps() && !search_.IsExactFit(tested)) {
    return Stop{StopReason::UNPROVEN,
                "Some parameters have no effect out to 1,000 times their size, "
                "and others move in steps that are wider than their own. Start "
                "each near its right size, or hold the idle ones constant."};
  }
  return std::nullopt;
}

// The one place that says CONVERGENCE.
Controller::Stage Controller::Conclude(const char* evidence) {
  const bool is_explicit = stage_ == Stage::LAGRANGIAN_TEST;
  verdict_ = is_explicit || (pricing_ && pricing_->IsCostAStandIn())
                 ? std::nullopt
                 : Doubt();
  if (!verdict_) {
    verdict_ = {
        StopReason::MINIMUM,
        Concat(
            evidence,
            noise() == Noise::RANDOM
                ? " Further progress is hidden by the noise. For more "
                  "accuracy, set the three tolerances to 0 and give a budget."
            : search_.Settles()
                ? " For more accuracy, set a finer function_tolerance."
                : "")};
  }
  return is_explicit        ? Stage::CHOOSE_EXPLICIT
         : pricing_         ? Stage::END_ROUND
         : search_.restarts ? Stage::RESTART
                            : Stage::END;
}

// After a verdict, or a trial that was lost.
Controller::Stage Controller::Restart() {
  if (const auto stage = restrictions_ ? RestartExplicit() : std::nullopt) {
    return *stage;
  }
  if (incumbent_.is_noisy() && waiting_) {
    search_.averaging.Reset();
    if (incumbent_.Offer(descent_->lowest().x,
                         Incumbent::Burden::CLEARLY_LOWER)) {
      waiting_.reset();
      itinerary_ = {};
      return Stage::CHOOSE;
    }
    descent_ = std::move(waiting_->first);
    search_.averaging = waiting_->second;
    search_.averaging.Apply();
    waiting_.reset();
    return Stage::DESCEND;
  }
  if (incumbent_.is_noisy()) {
    search_.averaging.Reset();
    incumbent_.Offer(descent_->lowest().x, Incumbent::Burden::CLEARLY_LOWER);
    FollowGain(Itinerary::Last::DUE);
  }
  if (verdict_ &&
      (search_.is_random() ? restarts_.IsDue() : restarts_.AreWorthwhile())) {
    return Start(restarts_.Begin(Restarts::Rival::TESTED));
  }
  // With nowhere else to look, the budget goes into the best point.
  if (verdict_) {
    verdict_.reset();
    itinerary_.FollowGain(Itinerary::Last::DUE);
  }
  const std::optional<Turn> next = NextTurn();
  turn_ = next ? *next : Turn{CheapPhases(search_)[0]};
  itinerary_.Take(*turn_);
  return Start(PlanTurn(search_, *turn_, incumbent_.point()));
}

const Sample& Controller::Standing() const {
  if (!search_.is_random()) {
    return search_.evaluator->best();
  }
  if (!incumbent_.is_noisy()) {
    return search_.start;
  }
  const bool is_descending =
      stage_ == Stage::DESCEND || stage_ == Stage::REVIEW;
  return waiting_                                    ? waiting_->first.lowest()
         : is_descending && !restarts_.is_on_trial() ? descent_->lowest()
                                                     : incumbent_.point();
}

const Sample* Controller::Estimate() const {
  return restrictions_         ? &restrictions_->best.point()
         : search_.is_random() ? &Standing()
                               : nullptr;
}

const Reading* Controller::reading() const {
  return restrictions_ ? &restrictions_->best.reading() : nullptr;
}

std::optional<double> Controller::Margin() const {
  return noise() == Noise::RANDOM ? std::nullopt
         : restrictions_          ? std::optional(restrictions_->Worth())
                                  : std::optional(0.0);
}

// On whole numbers alone there are none.
Vector Controller::Multipliers() const {
  return restrictions_ && !restrictions_->quanta.all()
             ? restrictions_->multipliers
             : Vector();
}

StepRule::Noise Controller::noise() const {
  if (search_.is_random() || (restrictions_ && restrictions_->is_random)) {
    return Noise::RANDOM;
  }
  // SQP looks for noise in its first step.
  const bool has_looked =
      num_descents_ended_ > 0 ||
      (descent_ && (descent_->kind() != PhaseKind::SQP ||
                    (restrictions_->sqp && restrictions_->sqp->has_model() &&
                     !restrictions_->sqp->is_random())));
  return has_looked ? Noise::NONE : Noise::UNKNOWN;
}

void Controller::Finish(Summary* summary) {
  if (restrictions_) {
    FinishRestricted(summary);
    return;
  }
  const bool has_converged =
      summary->termination_type == TerminationType::CONVERGENCE;
  if (search_.is_random()) {
    const Sample standing = Standing();
    if (!incumbent_.is_noisy()) {
      incumbent_.ExpectNoise(standing);
    }
    const FinalDraws last =
        incumbent_.Settle(stage_ == Stage::END ? nullptr : &standing);
    stage_ = Stage::END;
    waiting_.reset();
    summary->noise_level = last.deviation;
    summary->final_cost_standard_error = last.error;
    summary->message += DescribeNoise(last);
  }
  if (has_converged ||
      (!search_.is_random() && surveyor_.IsWithin(incumbent_.Worth()))) {
    summary->message += DescribeTraits(search_);
  }
  summary->message += DescribeRoughTerms(search_);
}

}  // namespace ozd::internal
