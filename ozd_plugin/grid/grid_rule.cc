#include "ozd_plugin/grid/grid_rule.h"

#include <algorithm>
#include <array>
#include <utility>

namespace ozd::internal {
namespace {

// In n + 1 evaluations: what one refit may take, and all of them together, and
// the least for each. More finds more, and delays CONVERGENCE.
constexpr double kMaxRefitGradients = 30.0;
constexpr double kAllRefitGradients = 500.0;
constexpr double kMinRefitGradients = 6.0;
constexpr double kRefitTolerance = 1e-6;

// Where that leaves room, refits start up to so many steps away.
constexpr int kMaxRefitDistance = 2;

// Under noise, the opening would average away what rounding to the grid does.
// Unless it settles, it gets this many times n + 1 evaluations.
constexpr int kNoisyOpeningGradients = 2000;

// A run has nothing new to ask after this many times n + 1 known points.
constexpr std::int64_t kMaxRecalledGradients = 300;

}  // namespace

GridRule::GridRule(Evaluator* evaluator, const RuleSetup& setup,
                   const Grid* grid, const Sample& start)
    : ChoosingRule(evaluator, setup, start),
      grid_(grid),
      setup_(setup.search),
      gateway_(evaluator, grid, start),
      random_(options_->seed),
      scales_(evaluator->domain(), start.x, options_->scales),
      quanta_(QuantaOf(evaluator->domain(), grid->granularity())),
      switches_(&evaluator->domain(), start.x, quanta_),
      top_cost_(start.cost) {
  for (Index j = 0; j < quanta_.size(); ++j) {
    if (quanta_[j] > 0.0) {
      whole_.push_back(j);
    }
  }
  evaluator->AddObserver([this](const Batch& batch, Index column) {
    // A tie must not move a parameter that has no effect.
    const bool is_descending = run_ && (run_->purpose == Purpose::OPENING ||
                                        run_->purpose == Purpose::POLISH ||
                                        run_->before.mean.x != best_.mean.x);
    if (noise_ == Noise::NONE &&
        feasibility_->IsBetter(batch.sample(column), best_.mean,
                               is_descending ? 0.0 : Worth())) {
      best_ = Reading::Exact(batch.sample(column));
    }
  });
}

double GridRule::Worth() const {
  const double size = std::abs(best_.mean.cost);
  const double share = rules_.tolerances.Floored().WorthADescent();
  return std::max(
      {share * std::min(size, std::abs(top_cost_ - best_.mean.cost)),
       1e-14 * size, 1e-20 * std::abs(top_cost_)});
}

// An iteration goes on until it has evaluated something new.
StepReport GridRule::Step() {
  const ScopedPhase phase(evaluator_, "grid neighbors");
  const std::int64_t num_evaluations = evaluator_->num_evaluations();
  const std::int64_t num_successes = evaluator_->num_successes();
  for (int step = NumStepsInIteration();; --step) {
    StepReport report = Advance();
    const bool is_trial = !run_ || run_->purpose == Purpose::REFIT;
    if (report.end ||
        (step <= 1 &&
         (is_trial ? !run_ && evaluator_->num_successes() > num_successes
                   : evaluator_->num_evaluations() > num_evaluations &&
                         (run_->plain ||
                          evaluator_->num_successes() > num_successes)))) {
      return report;
    }
  }
}

StepReport GridRule::Advance() {
  StepReport report;
  if (noise_ == Noise::UNKNOWN) {
    noise_ = Noise::NONE;
    FindsNoise();
    Open();
  }
  if (evaluator_->plateau_foot() < top_cost_ && best_.mean.cost < top_cost_) {
    LeavePlateau();
  }
  if (!run_) {
    report.end = Decide();
    return report;
  }
  try {
    report = run_->plain
                 ? run_->plain->StepUntil([this] { return IsRunSpent(); })
                 : run_->rule().Step();
    report.trial.reset();  // It is a derived problem's.
  } catch (const Stop& stop) {
    if (stop.reason != StopReason::NOTHING_EVALUATES) {
      throw;
    }
    report.end = stop;
  }
  if (noise_ == Noise::RANDOM && run_->purpose == Purpose::OPENING) {
    best_ = run_->constrained ? run_->constrained->result() : best_;
    best_.mean = run_->rule().Estimate() != nullptr ? *run_->rule().Estimate()
                                                    : best_.mean;
    best_.mean.x = Standing();
  }
  if (report.end || IsRunSpent() ||
      gateway_.num_recalled() > kMaxRecalledGradients * (quanta_.size() + 1)) {
    EndRun(std::exchange(report.end, std::nullopt));
  }
  return report;
}

bool GridRule::FindsNoise() {
  const ScopedPhase phase(evaluator_, "survey");
  const bool is_random = ShowsNoise(evaluator_, best_.mean);
  if (is_random) {
    noise_ = Noise::RANDOM;
    gateway_.Forget();
  }
  evaluator_->set_reserve(Reserve());
  return is_random;
}

// A plateau has no noise, and the memory would hide what lies beyond it.
void GridRule::LeavePlateau() {
  top_cost_ = evaluator_->plateau_foot();
  if (noise_ != Noise::NONE || !FindsNoise()) {
    return;
  }
  const bool was_opening = !run_ || run_->purpose == Purpose::OPENING;
  run_.reset();
  NoteGain();
  if (Reading here = Reading::Draw(evaluator_, best_.mean.x, kNumDraws);
      here.mean.ok()) {
    best_ = std::move(here);
  }
  if (was_opening) {
    Open();
  } else {
    is_polish_next_ = true;
  }
}

void GridRule::Open() {
  Begin(Purpose::OPENING, best_.mean.x, {},
        noise_ == Noise::RANDOM && !rules_.tolerances.may_settle
            ? kNoisyOpeningGradients * (quanta_.size() + 1)
            : kUnlimited);
}

// `held` is empty, or is positive for each parameter that is to stay as it is
// in x.
void GridRule::Begin(Purpose purpose, const Vector& x, const Vector& held,
                     std::int64_t allowance) {
  const Domain& domain = evaluator_->domain();
  auto run = std::make_unique<Run>();
  run->purpose = purpose;
  run->last_evaluation = allowance == kUnlimited
                             ? kUnlimited
                             : evaluator_->num_evaluations() + allowance;
  run->before = best_;
  run->holds_grid = held.size() > 0 && held == grid_->granularity();
  const std::array prefixes = {"opening: ", "polish: ", "refit: ", "global: "};
  run->subproblem.emplace(prefixes[static_cast<size_t>(purpose)], evaluator_,
                          setup_, &evaluator_->objective(),
                          Grid(held).Hold(domain, x),
                          [this](Batch* batch) { gateway_.Evaluate(batch); });
  Evaluator* const inner = run->subproblem->evaluator();
  const Sample start = inner->Evaluate(x);
  if (!start.ok() || inner->domain().dimension() == 0) {
    return;
  }
  run->options = InnerOptions(*options_, &random_);
  RuleSetup setup{&run->options,
                  rules_,
                  run->subproblem->setup(),
                  feasibility_,
                  top_cost_,
                  (origin_.array() != 0.0).select(origin_.cwiseAbs(), 1.0)};
  if (purpose == Purpose::REFIT && IsFeasible()) {
    setup.cost_to_beat = best_.mean.cost;
  }
  setup.descends_only = purpose != Purpose::OPENING || has_only_switches();
  setup.rules.restarts = purpose == Purpose::GLOBAL;
  setup.rules.iterations.value = kUnlimited;
  setup.rules.evaluations.value = std::min(rules_.evaluations.value, allowance);
  Tolerances& tolerances = setup.rules.tolerances;
  tolerances.function = std::max(
      tolerances.function,
      purpose == Purpose::REFIT ? kRefitTolerance : Tolerances().function);
  if (evaluator_->objective().num_constraints() > 0) {
    run->constrained.emplace(inner, setup, grid_->granularity(), start);
  } else {
    run->plain.emplace(inner, run->options, setup.rules, setup.search, start);
    if (noise_ == Noise::RANDOM && purpose == Purpose::POLISH) {
      run->plain->CountFrom(origin_,
                            std::max(top_cost_ - best_.mean.cost, 0.0));
    }
  }
  run_ = std::move(run);
}

// Where the run stands, on the grid.
Vector GridRule::Standing() {
  const Sample* const estimate = run_->rule().Estimate();
  Vector x = estimate != nullptr ? estimate->x
                                 : run_->subproblem->evaluator()->best().x;
  grid_->Round(x);
  return x;
}

// Whether a run's end speaks against the point where it stands. Under exact
// constraints the opening leaves a gap that the grid's own moves close, and
// continuous parameters that are idle say nothing of the others.
bool GridRule::CastsDoubt(const Stop& end) const {
  if (end.type() == TerminationType::CONVERGENCE) {
    return false;
  }
  const bool is_flat = end.reason == StopReason::FLAT;
  if (run_->purpose == Purpose::OPENING) {
    return run_->plain || is_flat || noise_ == Noise::RANDOM;
  }
  return run_->purpose == Purpose::POLISH && run_->constrained &&
         (!is_flat || (has_only_switches() && best_.mean.cost >= top_cost_));
}

void GridRule::EndRun(const std::optional<Stop>& end) {
  if (run_->constrained && !end) {
    Summary cut_short;
    cut_short.termination_type = TerminationType::NO_CONVERGENCE;
    run_->constrained->Settle(&cut_short);
  }
  const Purpose purpose = run_->purpose;
  if (run_->plain && end && purpose != Purpose::REFIT) {
    NoteFindings(run_->plain->search());
  }
  is_rough_ = is_rough_ || (run_->constrained && run_->constrained->is_rough());
  const Vector x = Standing();
  const std::optional<Stop> doubt =
      end && CastsDoubt(*end) ? end : std::nullopt;
  const std::unique_ptr<Run> run = std::move(run_);
  const bool has_gained = noise_ == Noise::RANDOM
                              ? AdoptNoisy(*run, x, end.has_value())
                              : AdoptExact(*run, x);
  if (has_gained) {
    NoteGain();
  }
  // Under noise a polish would only repeat any whole run.
  const bool has_polished =
      purpose == Purpose::POLISH ||
      (noise_ == Noise::RANDOM && end &&
       (purpose == Purpose::OPENING ? !has_only_switches() : run->holds_grid));
  if (has_polished && grid_->Agree(x, best_.mean.x)) {
    is_polished_ = true;
    multipliers_ = run->rule().Multipliers();
  }
  if (doubt && (purpose == Purpose::OPENING || grid_->Agree(x, best_.mean.x))) {
    doubt_ = doubt;
  }
  if (purpose == Purpose::REFIT) {
    // What has paid is tried again, and further.
    num_fruitless_refits_ += has_gained || stride_ > 1.0 ? 0 : 1;
    turn_ += has_gained || stride_ > 1.0 ? 0 : 1;
    stride_ = has_gained ? 2.0 * stride_ : 1.0;
  }
}

// These take over from a run that stands at x, and return whether it has
// gained.
bool GridRule::AdoptExact(const Run& run, const Vector& x) {
  if (run.constrained && run.purpose != Purpose::REFIT &&
      !feasibility_->IsBetter(best_, run.constrained->result(), 0.0)) {
    best_ = run.constrained->result();
    best_.mean.x = x;
  }
  return feasibility_->IsBetter(best_, run.before, Worth());
}

bool GridRule::AdoptNoisy(const Run& run, const Vector& x, bool has_ended) {
  if (run.purpose == Purpose::OPENING) {
    best_ = Reading::Draw(evaluator_, run.before.mean.x, kNumScreeningDraws);
    best_ = best_.mean.ok() ? best_ : run.before;
  }
  // Where the draws cannot tell, a whole run knows better.
  if (has_ended &&
      (run.purpose == Purpose::POLISH || run.purpose == Purpose::OPENING)) {
    // One under constraints has drawn there, and more draws could only make a
    // feasible point seem otherwise.
    Reading there = run.constrained && run.constrained->result().num_draws > 1.0
                        ? run.constrained->result()
                        : Reading::Draw(evaluator_, x, kManyDraws);
    there.mean.x = x;
    best_ =
        feasibility_->IsBetter(best_, there, 0.0) ? best_ : std::move(there);
  }
  return Challenge(x);
}

void GridRule::NoteGain() {
  has_tried_neighbors_ = are_single_steps_enough_ = is_polished_ = false;
  num_fruitless_refits_ = 0;
  doubt_.reset();
  exchanges_.reset();
  multipliers_.resize(0);
}

// SQP may have left switches off that only a whole run can show to be of use.
// So that run starts with all on that free anything, and refits then turn them
// off. Under noise, and with no constraint, a run that ends short is bettered
// by another, and by no step of the grid.
void GridRule::FollowOpening() {
  const std::vector<Relation>& relations =
      evaluator_->objective().constraints();
  if (relations.empty() && noise_ == Noise::RANDOM) {
    Begin(Purpose::POLISH, best_.mean.x, {}, kUnlimited);
  } else if (!relations.empty() && !quanta_.all() && IsFeasible()) {
    const Vector x =
        switches_.Loosest(best_, relations, *feasibility_,
                          [this](const Vector& from, const Vector& step) {
                            return Probe(from, step).sample(0);
                          });
    if (x != best_.mean.x) {
      Begin(Purpose::POLISH, x, grid_->granularity(), kUnlimited);
    }
  }
}

std::optional<Stop> GridRule::Decide() {
  if (!std::exchange(has_followed_opening_, true)) {
    FollowOpening();
  } else if (stride_ == 1.0 && !has_tried_neighbors_ &&
             !std::exchange(is_polish_next_, false)) {
    has_tried_neighbors_ = true;
    // A model's probes may gain too, and only in the continuous parameters.
    const Vector center = best_.mean.x;
    TryNeighbors();
    if (best_.mean.x != center) {
      NoteGain();
      is_polish_next_ = grid_->Agree(center, best_.mean.x);
    }
  } else if (stride_ == 1.0 && !is_polished_) {
    is_polished_ = true;
    findings_.clear();
    Begin(Purpose::POLISH, best_.mean.x, grid_->granularity(), kUnlimited);
  } else if (!are_single_steps_enough_ && num_fruitless_refits_ < NumRefits()) {
    Refit();
  } else if (!exchanges_) {
    exchanges_ = Exchanges();
  } else if (!exchanges_->empty()) {
    BeginRefit(exchanges_->back());
    exchanges_->pop_back();
  } else {
    return Conclude();
  }
  return std::nullopt;
}

size_t GridRule::NumRefits() const {
  const size_t num_steps = num_sides();
  const auto num_affordable =
      static_cast<size_t>(kAllRefitGradients / kMaxRefitGradients);
  return num_steps *
         std::clamp<size_t>(num_affordable / std::max<size_t>(num_steps, 1), 1,
                            kMaxRefitDistance);
}

// Whether the multipliers expect more of a flip to x than noise could make of
// it.
bool GridRule::IsPromising(const Vector& x) {
  const Sample flipped = Evaluate(x);
  const double promise =
      best_.mean.cost - flipped.cost +
      multipliers_.dot(
          (best_.mean.values - flipped.values).tail(multipliers_.size()));
  return promise > Worth() + best_.cost_error * std::sqrt(best_.num_draws);
}

// Holds the coordinates that the step moves. A switch may open a way that SQP
// cannot see on a rough cost, so there it holds all the grid's, for a longer
// run of the whole method: to its end, if the flip promises a gain.
void GridRule::BeginRefit(const Vector& step) {
  const Vector x = PointsAt(best_.mean.x, step);
  // What noise hides of a step it hides of a refit, but for a constraint.
  if (x == best_.mean.x || (noise_ == Noise::RANDOM &&
                            evaluator_->objective().num_constraints() == 0)) {
    return;
  }
  const auto gradients = [this](double count) {
    return static_cast<std::int64_t>(count *
                                     static_cast<double>(quanta_.size() + 1));
  };
  const bool is_rough_flip =
      is_rough_ && !quanta_.all() && switches_.IsFlip(step);
  if (is_rough_flip && IsPromising(x)) {
    Begin(Purpose::REFIT, x, grid_->granularity(), kUnlimited);
  } else if (is_rough_flip && noise_ == Noise::NONE) {
    Begin(Purpose::REFIT, x, grid_->granularity(),
          gradients(kAllRefitGradients));
  } else {
    Begin(Purpose::REFIT, x,
          (x.array() != best_.mean.x.array()).select(grid_->granularity(), 0.0),
          gradients(
              std::clamp(kAllRefitGradients / static_cast<double>(num_sides()),
                         kMinRefitGradients, kMaxRefitGradients) *
              (noise_ == Noise::RANDOM ? kNumScreeningDraws : 1)));
  }
}

// Pairs of steps that keep a count or a sum, which one of them alone would
// break. Without continuous parameters to refit, they have been tried.
std::vector<Vector> GridRule::Exchanges() {
  std::vector<Vector> exchanges;
  const Index m = evaluator_->objective().num_constraints();
  if (m == 0 || quanta_.all() || are_single_steps_enough_ ||
      static_cast<Index>(whole_.size()) > kMaxPairedDimension) {
    return exchanges;
  }
  const Matrix axes = AxisSteps(0, num_sides());
  const Batch singles = Probe(best_.mean.x, axes);
  const Matrix changes = singles.values.colwise() - best_.mean.values;
  Reading reading = best_;
  const auto broken = [&](const Vector& values) {
    reading.mean.values = values;
    return feasibility_->Broken(reading);
  };
  for (Index a = 0; a < axes.cols(); ++a) {
    for (Index b = 0; b < a - a % 2; ++b) {
      if (singles.ok(a) && singles.ok(b) &&
          singles.points.col(a) != best_.mean.x &&
          singles.points.col(b) != best_.mean.x &&
          ((broken(singles.values.col(a)) || broken(singles.values.col(b))) &&
           !broken(singles.values.col(a) + changes.col(b)))
              .any()) {
        exchanges.emplace_back(axes.col(a) + axes.col(b));
      }
    }
  }
  return exchanges;
}

void GridRule::Refit() {
  const Index j = whole_[turn_ / 2 % whole_.size()];
  const size_t distance = 1 + num_fruitless_refits_ / (2 * whole_.size());
  const Vector step = (turn_ % 2 == 0 ? stride_ : -stride_) *
                      static_cast<double>(distance) * quanta_[j] *
                      Vector::Unit(quanta_.size(), j);
  if (distance == 1 || !switches_.IsFlip(step)) {
    BeginRefit(step);
  }
  if (!run_) {
    num_fruitless_refits_ += stride_ > 1.0 ? 0 : 1;
    turn_ += stride_ > 1.0 ? 0 : 1;
    stride_ = 1.0;
  }
}

std::optional<Stop> GridRule::Conclude() {
  LookForIdle();
  PutIdleBack();
  const bool has_new_points =
      gateway_.num_recalled() <= kMaxRecalledGradients * (quanta_.size() + 1);
  if (rules_.restarts && (has_new_points || !has_searched_globally_)) {
    has_searched_globally_ = true;
    Begin(Purpose::GLOBAL, best_.mean.x, {},
          std::max(evaluator_->num_evaluations(),
                   kMinGlobalGradients * (quanta_.size() + 1)));
    return std::nullopt;
  }
  if (rules_.restarts && scales_.IsBoxed() && FindsNewPoints()) {
    return std::nullopt;
  }
  for (Index first = 0; first < num_sides() && evaluator_->num_failures() > 0;
       first += kNumSidesAtOnce) {
    if (gateway_.RetryFailures(
            PointsAt(best_.mean.x, AxisSteps(first, kNumSidesAtOnce)))) {
      NoteGain();
      return std::nullopt;
    }
  }
  // Noise that is rare or coarse may not have shown at the start.
  if (noise_ == Noise::NONE && best_.mean.x != origin_ && FindsNoise()) {
    NoteGain();
    Open();
    return std::nullopt;
  }
  if (doubt_) {
    return doubt_;
  }
  return Stop{StopReason::MINIMUM,
              "No neighbor on the grid is better, alone, in a joint move or "
              "with the other parameters fitted again. That is a local answer: "
              "a global search looks further." +
                  findings_};
}

void GridRule::Settle(Summary* summary) {
  evaluator_->set_reserve(0);
  evaluator_->set_num_repeats(1);
  if (summary->termination_type == TerminationType::USER_SUCCESS) {
    return;
  }
  UntilALimit([&] {
    if (run_ && run_->constrained) {
      run_->constrained->Settle(summary);
      if (noise_ == Noise::RANDOM &&
          feasibility_->IsBetter(run_->constrained->result(), run_->before,
                                 0.0)) {
        best_ = run_->constrained->result();
        grid_->Round(best_.mean.x);
      }
    } else if (noise_ == Noise::RANDOM) {
      // The draws that chose the result were likely to be lucky ones.
      const std::int64_t num_draws = Reserve() / 3;
      const Reading start = Reading::Draw(evaluator_, origin_, num_draws);
      Redraw(num_draws);
      best_ = feasibility_->IsBetter(start, best_, 0.0) ? start : best_;
    }
    if (noise_ == Noise::RANDOM &&
        summary->termination_type == TerminationType::NO_CONVERGENCE) {
      LookForIdle();
      PutIdleBack();
    }
  });
}

}  // namespace ozd::internal
