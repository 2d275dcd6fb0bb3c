#include "ozd_plugin/grid/grid_rule.h"

#include <algorithm>
#include <array>
#include <utility>

#include "ozd_plugin/grid/linear_moves.h"
#include "ozd_plugin/grid/valley.h"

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

// Pairs and the quadratic model take the square of so many evaluations.
constexpr Index kMaxPairedDimension = 40;

// Single steps are tried so many at a time, for the sake of memory.
constexpr Index kNumSidesAtOnce = 256;

// Steps add up if a joint move misses their sum by less than this share of the
// smallest.
constexpr double kMaxCoupling = 1e-4;

// The model's probes of a continuous parameter, in scales.
constexpr double kModelRadius = 0.03;

// A run has nothing new to ask after this many times n + 1 known points.
constexpr std::int64_t kMaxRecalledGradients = 300;

// Under noise: the draws that screen a move, the moves that go on from there,
// and the most draws that it takes to compare one with the best point.
constexpr int kNumScreeningDraws = 8;
constexpr size_t kNumFinalists = 3;
constexpr int kMaxDraws = 512;

// A global run takes at least this many times n + 1 evaluations.
constexpr std::int64_t kMinGlobalGradients = 200;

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
      first_cost_(start.cost) {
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
      {share * std::min(size, std::abs(first_cost_ - best_.mean.cost)),
       1e-14 * size, 1e-20 * std::abs(first_cost_)});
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
  if (!run_) {
    report.end = Decide();
    return report;
  }
  try {
    report = run_->rule().Step();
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
  if (report.end || evaluator_->num_evaluations() >= run_->last_evaluation ||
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
                  first_cost_,
                  (origin_.array() != 0.0).select(origin_.cwiseAbs(), 1.0)};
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
  const Vector x = Standing();
  const Reading before = run_->before;
  if (noise_ == Noise::NONE && run_->constrained &&
      !feasibility_->IsBetter(best_, run_->constrained->result(), 0.0) &&
      purpose != Purpose::REFIT) {
    best_ = run_->constrained->result();
    best_.mean.x = x;
  }
  is_rough_ = is_rough_ || (run_->constrained && run_->constrained->is_rough());
  const Vector multipliers = run_->rule().Multipliers();
  const bool has_doubt =
      end && end->type() != TerminationType::CONVERGENCE &&
      purpose == (run_->plain ? Purpose::OPENING : Purpose::POLISH);
  run_.reset();
  if (noise_ == Noise::RANDOM && purpose == Purpose::OPENING) {
    best_ = Reading::Draw(evaluator_, before.mean.x, kNumScreeningDraws);
    best_ = best_.mean.ok() ? best_ : before;
  }
  // Where the draws cannot tell, a whole run knows better.
  if (noise_ == Noise::RANDOM && end &&
      (purpose == Purpose::POLISH || purpose == Purpose::OPENING)) {
    Reading there = Reading::Draw(evaluator_, x, kMaxDraws / 4);
    best_ =
        feasibility_->IsBetter(best_, there, 0.0) ? best_ : std::move(there);
  }
  const bool has_gained = noise_ == Noise::RANDOM
                              ? Challenge(x)
                              : feasibility_->IsBetter(best_, before, Worth());
  if (has_gained) {
    NoteGain();
  }
  doubt_ = has_doubt ? end : doubt_;
  is_polished_ = is_polished_ || purpose == Purpose::POLISH;
  multipliers_ = purpose == Purpose::POLISH ? multipliers : multipliers_;
  if (purpose == Purpose::REFIT) {
    // What has paid is tried again, and further.
    num_fruitless_refits_ += has_gained || stride_ > 1.0 ? 0 : 1;
    turn_ += has_gained || stride_ > 1.0 ? 0 : 1;
    stride_ = has_gained ? 2.0 * stride_ : 1.0;
  }
}

void GridRule::NoteGain() {
  has_tried_neighbors_ = is_separable_ = is_polished_ = false;
  num_fruitless_refits_ = 0;
  doubt_.reset();
  exchanges_.reset();
  multipliers_.resize(0);
}

std::optional<Stop> GridRule::Decide() {
  if (stride_ == 1.0 && !has_tried_neighbors_) {
    has_tried_neighbors_ = true;
    if (TryNeighbors()) {
      NoteGain();
    }
  } else if (stride_ == 1.0 && !is_polished_) {
    is_polished_ = true;
    findings_.clear();
    Begin(Purpose::POLISH, best_.mean.x, grid_->granularity(), kUnlimited);
  } else if (!is_separable_ && num_fruitless_refits_ < NumRefits()) {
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

// Holds the coordinates that the step moves. A switch may open a way that SQP
// cannot see on a rough cost, so there it holds all the grid's, for a longer
// run of the whole method.
void GridRule::BeginRefit(const Vector& step) {
  const Vector x = PointsAt(best_.mean.x, step);
  // What noise hides of a step it hides of a refit, but for a constraint.
  if (x == best_.mean.x || (noise_ == Noise::RANDOM &&
                            evaluator_->objective().num_constraints() == 0)) {
    return;
  }
  const Room room = evaluator_->domain().RoomAt(x);
  const bool is_long = is_rough_ && !quanta_.all() &&
                       (step.array() == 0.0 ||
                        (room.up - room.down).array() < 2.0 * quanta_.array())
                           .all();
  const double num_gradients =
      (is_long ? kAllRefitGradients
               : std::clamp(kAllRefitGradients /
                                (2.0 * static_cast<double>(whole_.size())),
                            kMinRefitGradients, kMaxRefitGradients)) *
      (noise_ == Noise::RANDOM ? (is_long ? 2 : kNumScreeningDraws) : 1);
  const Vector held = is_long ? grid_->granularity()
                              : Vector((x.array() != best_.mean.x.array())
                                           .select(grid_->granularity(), 0.0));
  Begin(Purpose::REFIT, x, held,
        static_cast<std::int64_t>(num_gradients *
                                  static_cast<double>(quanta_.size() + 1)));
}

// Pairs of steps that keep a count or a sum, which one of them alone would
// break. Without continuous parameters to refit, they have been tried.
std::vector<Vector> GridRule::Exchanges() {
  std::vector<Vector> exchanges;
  const Index m = evaluator_->objective().num_constraints();
  if (m == 0 || quanta_.all() ||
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
  BeginRefit((turn_ % 2 == 0 ? stride_ : -stride_) *
             static_cast<double>(distance) * quanta_[j] *
             Vector::Unit(quanta_.size(), j));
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

// Anywhere in the box, for a global search that keeps coming back to known
// ones.
bool GridRule::FindsNewPoints() {
  const std::int64_t num_evaluations = evaluator_->num_evaluations();
  // The points at the box's edges get as wide a cell as the others.
  Room room = evaluator_->domain().RoomAt(best_.mean.x);
  room = {room.down - 0.5 * quanta_, room.up + 0.5 * quanta_};
  Matrix steps(quanta_.size(), kMinGlobalGradients * (quanta_.size() + 1));
  for (auto step : steps.colwise()) {
    step =
        room.InBox(room.up - room.down, random_.UniformVector(quanta_.size()));
  }
  if (TryMoves(steps)) {
    NoteGain();
  }
  return evaluator_->num_evaluations() > num_evaluations;
}

// Up and then down, for each coordinate with a quantum.
Matrix GridRule::AxisSteps(Index first, Index count) const {
  Matrix axes =
      Matrix::Zero(quanta_.size(), std::min(count, num_sides() - first));
  for (Index k = 0; k < axes.cols(); ++k) {
    const Index j = whole_[(first + k) / 2];
    axes(j, k) = ((first + k) % 2 == 0 ? 1.0 : -1.0) * quanta_[j];
  }
  return axes;
}

// Exact costs also try all the steps that gain at once.
bool GridRule::TryAxes() {
  const bool is_plain =
      noise_ == Noise::NONE && evaluator_->objective().num_constraints() == 0;
  const Sample center = best_.mean;
  Vector rises(num_sides());
  for (Index first = 0; first < num_sides(); first += kNumSidesAtOnce) {
    const Matrix axes = AxisSteps(first, kNumSidesAtOnce);
    if (is_plain) {
      rises.segment(first, axes.cols()) =
          Probe(center.x, axes).costs.array() - center.cost;
    } else if (TryMoves(axes)) {
      return true;
    }
  }
  if (best_.mean.x == center.x) {
    is_separable_ = is_plain && IsSeparable(rises);
    return best_.mean.x != center.x;
  }
  Vector joint = Vector::Zero(quanta_.size());
  for (Index k = 0; k < rises.size(); k += 2) {
    if (std::min(rises[k], rises[k + 1]) < 0.0) {
      joint[whole_[k / 2]] =
          (rises[k] < rises[k + 1] ? 1.0 : -1.0) * quanta_[whole_[k / 2]];
    }
  }
  Challenge(PointsAt(center.x, joint));
  FollowGain(center.x);
  return true;
}

// Whether moves of all the coordinates at once rise by the sum of what each
// does alone, which `rises` gives for the grid's. A plateau would seem so too.
bool GridRule::IsSeparable(const Vector& rises) {
  const Sample center = best_.mean;
  const Index n = quanta_.size();
  const Vector reach =
      (quanta_.array() > 0.0)
          .select(quanta_, scales_.Reach(center.x, kModelRadius));
  Matrix sides(2, n);
  for (Index j = 0, k = 0; j < n; ++j) {
    if (quanta_[j] > 0.0) {
      sides.col(j) = rises.segment<2>(2 * k++);
    } else {
      sides.col(j) =
          Probe(center.x,
                Vector::Unit(n, j) * Eigen::RowVector2d(reach[j], -reach[j]))
              .costs.array() -
          center.cost;
    }
  }
  const double least = sides.cwiseAbs().colwise().maxCoeff().minCoeff();
  for (int i = 0; i < kMaxTries && sides.allFinite() && least > 0.0; ++i) {
    Vector step = reach;
    double sum = center.cost;
    for (Index j = 0; j < n; ++j) {
      // The first goes wherever it can, past any bound at the point.
      const int side = i == 0 ? (sides(0, j) == 0.0 ? 1 : 0)
                              : static_cast<int>(random_() % 2);
      step[j] *= side == 0 ? 1.0 : -1.0;
      sum += sides(side, j);
    }
    if (!(std::abs(Probe(center.x, step).costs[0] - sum) <
          kMaxCoupling * least)) {
      return false;
    }
  }
  return sides.allFinite() && least > 0.0;
}

Matrix GridRule::PointsAt(const Vector& x, const Matrix& steps) const {
  Matrix points(x.size(), steps.cols());
  for (Index k = 0; k < steps.cols(); ++k) {
    points.col(k) = evaluator_->domain().Moved(x, steps.col(k));
    grid_->Round(points.col(k));
  }
  return points;
}

// The axes, then pairs of them, then what models propose.
bool GridRule::TryNeighbors() {
  const Index n = quanta_.size();
  if (TryAxes()) {
    return true;
  }
  if (is_separable_) {
    return false;
  }
  if (static_cast<Index>(whole_.size()) <= kMaxPairedDimension) {
    const Matrix axes = AxisSteps(0, num_sides());
    Matrix pairs(n, axes.cols() * (axes.cols() - 2) / 2);
    for (Index a = 0, k = 0; a < axes.cols(); ++a) {
      for (Index b = 0; b < a - a % 2; ++b) {
        pairs.col(k++) = axes.col(a) + axes.col(b);
      }
    }
    if (TryMoves(pairs)) {
      return true;
    }
  }
  if (n < 2 || n > kMaxPairedDimension || whole_.empty()) {
    return false;
  }
  const Sample center = best_.mean;
  const Vector reach = scales_.Reach(center.x, kModelRadius);
  const Room room = evaluator_->domain().RoomAt(center.x);
  const auto probe = [&](const Matrix& steps) {
    return Probe(center.x, steps);
  };
  const std::vector<Relation>& relations =
      evaluator_->objective().constraints();
  return (IsFeasible() && TryMoves(ValleySteps(
                              quanta_, reach, room,
                              [&](const Matrix& steps) -> Vector {
                                return probe(steps).costs.array() - center.cost;
                              }))) ||
         (!relations.empty() && TryMoves(LinearSteps(center, relations, quanta_,
                                                     reach, room, probe)));
}

Batch GridRule::Probe(const Vector& x, const Matrix& steps) {
  const ScopedRepeats repeats(evaluator_,
                              noise_ == Noise::RANDOM ? kNumScreeningDraws : 1);
  setup_.check_interruptions();
  Batch batch{PointsAt(x, steps), {}, {}};
  if (batch.size() > 0) {
    gateway_.Evaluate(&batch);
  }
  return batch;
}

Sample GridRule::Evaluate(const Vector& x) {
  return Probe(x, Matrix::Zero(quanta_.size(), 1)).sample(0);
}

// Takes the best of the moves, if it gains, and follows it in longer strides.
bool GridRule::TryMoves(const Matrix& steps) {
  const Reading before = best_;
  const Batch batch = Probe(before.mean.x, steps);
  std::vector<Reading> readings;
  for (Index k = 0; k < batch.size(); ++k) {
    if (batch.ok(k) && batch.points.col(k) != before.mean.x) {
      readings.push_back(
          {batch.sample(k),
           std::sqrt(before.num_draws / kNumScreeningDraws) * before.errors});
    }
  }
  bool has_gained = false;
  for (size_t i = 0; i < kNumFinalists && !readings.empty() && !has_gained;
       ++i) {
    const auto first =
        std::min_element(readings.begin(), readings.end(),
                         [this](const Reading& a, const Reading& b) {
                           return feasibility_->IsBetter(a, b, 0.0);
                         });
    has_gained = Challenge(first->mean.x) || best_.mean.x != before.mean.x;
    readings.erase(first);
  }
  if (has_gained) {
    FollowGain(before.mean.x);
  }
  return has_gained;
}

// Doubles the way from there to the best point, for as long as that gains.
void GridRule::FollowGain(const Vector& from) {
  while (!evaluator_->domain().has_manifold() &&
         Challenge(2.0 * best_.mean.x - from)) {
  }
}

// Makes x the best point if it is better. Under noise, draws at both decide.
bool GridRule::Challenge(Vector x) {
  const Vector before = best_.mean.x;
  grid_->Round(x);
  evaluator_->domain().Clamp(x);
  if (x == before) {
    return false;
  }
  if (noise_ == Noise::NONE) {
    const Sample sample = Evaluate(x);
    if (feasibility_->IsBetter(sample, best_.mean, Worth())) {
      best_ = Reading::Exact(sample);
    }
    return best_.mean.x != before;
  }
  for (int num_draws = 4 * kNumScreeningDraws; num_draws <= kMaxDraws;
       num_draws *= 4) {
    if (best_.num_draws < num_draws) {
      Reading again = Reading::Draw(evaluator_, before, num_draws);
      best_ = again.mean.ok() ? std::move(again) : best_;
    }
    Reading rival = Reading::Draw(evaluator_, x, num_draws);
    if (feasibility_->IsBetter(best_, rival, 0.0)) {
      return false;
    }
    if (feasibility_->IsBetter(rival, best_, Worth())) {
      best_ = std::move(rival);
      return true;
    }
  }
  return false;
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
      const Reading fresh = Reading::Draw(evaluator_, best_.mean.x, num_draws);
      best_ = feasibility_->IsBetter(start, fresh, 0.0) ? start
              : fresh.mean.ok()                         ? fresh
                                                        : best_;
    }
  });
}

}  // namespace ozd::internal
