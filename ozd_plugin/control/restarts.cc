#include "ozd_plugin/control/restarts.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/steps/shape.h"

namespace ozd::internal {
namespace {

// A run of CMA-ES starts this share of the span wide, and has twice the probes
// of the last, up to so many times.
constexpr double kCmaEsWidth = 0.25;
constexpr int kMaxDoublings = 8;

// In a box, CMA-ES gets this many times the evaluations of the descents.
constexpr double kBoxedCmaEsShare = 5.0;

// Without a box the start is the only hint of where to look, so descents get
// this many times n + 1 evaluations before CMA-ES gets any.
constexpr double kHeadStart = 200.0;

// An unfinished descent is interrupted while lost trials have taken less than
// this share of the evaluations. A noisy one never finishes, and after a head
// start leaves them half.
constexpr double kInterruptionShare = 0.3;

// A descent is dropped once its model puts its minimum this close to the best
// cost. It would only find that minimum again or a mirror image of it, which
// could win on rounding error and swap the user's parameters around.
constexpr double kTieBelow = 1e-5;
constexpr double kTieAbove = 1e-2;

// A sum of squares that has fallen by this factor cannot be beaten elsewhere.
constexpr double kExactFit = 1e-20;

Plan CycleAlone(const Search& search) {
  Plan plan = PlanDescent(search);
  plan.opening.clear();
  return plan;
}

}  // namespace

bool Restarts::IsBoxed() const { return search_->survey.scales().IsBoxed(); }

// Without fine probes a descent is not cheap. And a cost on its way to 0 would
// lose to a mirror image that merely got further.
bool Restarts::IsDue(const Descent& descent) const {
  const Evaluator& evaluator = *search_->evaluator;
  if (search_->is_sparse()) {
    return false;
  }
  if (search_->is_random()) {
    return static_cast<double>(evaluator.num_evaluations()) >
           kHeadStart * static_cast<double>(search_->dimension() + 1) +
               2.0 * static_cast<double>(num_lost_);
  }
  const double cost = evaluator.best().cost;
  return descent.num_turns() > 0 &&
         (IsBoxed() || search_->survey.roughness().AllowsFineProbes()) &&
         (cost < 0.0 || cost > kTieBelow * search_->top_cost) &&
         static_cast<double>(num_lost_) <
             kInterruptionShare *
                 static_cast<double>(evaluator.num_evaluations());
}

Descent Restarts::Interrupt(Descent descent) {
  waiting_ = std::move(descent);
  waiting_averaging_ = search_->averaging;
  search_->averaging.Reset();
  Charge();
  return Begin();
}

Descent Restarts::Next() {
  Charge();
  if (waiting_) {
    kind_ = LOCAL;
    Descent resumed = std::move(*waiting_);
    waiting_.reset();
    search_->averaging = *waiting_averaging_;
    search_->averaging.Apply();
    return resumed;
  }
  const bool is_exact =
      !search_->is_scalar() &&
      search_->evaluator->best().cost <= kExactFit * search_->top_cost;
  return search_->is_sparse() || is_exact ? Polish() : Begin();
}

void Restarts::Charge() {
  const std::int64_t count =
      search_->evaluator->num_evaluations() - num_charged_;
  const double share = kind_ == CMA_ES && IsBoxed() ? kBoxedCmaEsShare : 1.0;
  // The first descent is no restart, nor under noise any that is not on trial.
  const bool is_restart =
      search_->is_random() ? is_on_trial() : num_charged_ > 0;
  accounts_[kind_].spent +=
      is_restart ? static_cast<double>(count) / share : 0.0;
  num_charged_ += count;
  num_lost_ += rival_ ? count : 0;
  rival_.reset();
}

Descent Restarts::Begin() {
  const ScopedPhase phase(search_->evaluator, "restart");
  const Index n = search_->dimension();
  const double head_start =
      IsBoxed() ? 0.0 : kHeadStart * static_cast<double>(n + 1);
  kind_ = n <= kMaxDenseDimension &&
                  accounts_[CMA_ES].spent + head_start <= accounts_[LOCAL].spent
              ? CMA_ES
              : LOCAL;
  const int turn = accounts_[kind_].num_runs++;
  const Sample& best = search_->evaluator->best();
  rival_ = {best.x, {}, best.cost};
  search_->survey.scales().Loosen();
  search_->learned_frame.resize(0, 0);

  // Descents take each span twice.
  const Vector spans =
      search_->survey.scales().Spans(kind_ == CMA_ES ? turn : turn / 2);
  const Sample& start = search_->start;
  const Sample sample = search_->evaluator->Probe(
      start.x, search_->domain().RoomAt(start.x).InBox(
                   spans, search_->random.UniformVector(n)));
  return {search_, sample.ok() ? sample : start,
          kind_ == LOCAL ? CycleAlone(*search_)
                         : Plan{{},
                                {PhaseKind::GLOBAL_CMA_ES},
                                kCmaEsWidth,
                                std::min(turn, kMaxDoublings),
                                spans}};
}

Restarts::Trial Restarts::Follow(const Descent& descent,
                                 const PhaseReport& report) {
  if (!rival_) {
    return Trial::NONE;
  }
  if (search_->is_random()) {
    return descent.is_between_phases() || search_->evaluator->num_repeats() > 1
               ? Trial::LOST
               : Trial::UNDER_WAY;
  }
  const double excess = descent.lowest().cost - rival_->cost;
  // A descent that waits would yet gain a little.
  const double tie =
      std::max(search_->Tie(*rival_),
               waiting_ ? kTieBelow * search_->Level(rival_->cost) : 0.0);
  if (excess < 0.0) {
    Win();
    return Trial::NONE;
  }
  const double size = std::abs(rival_->cost);
  const bool would_tie =
      excess < tie || (excess < kTieAbove * size &&
                       excess - report.promised_decrease > -kTieBelow * size);
  return would_tie || descent.is_settled() || descent.num_turns() > 0
             ? Trial::LOST
             : Trial::UNDER_WAY;
}

void Restarts::Win() {
  rival_.reset();
  waiting_.reset();
}

// Works on the best point again, beginning with wide probes.
Descent Restarts::Polish() const {
  Plan plan = CycleAlone(*search_);
  std::rotate(plan.cycle.begin(), plan.cycle.begin() + 1, plan.cycle.end());
  return {search_, search_->evaluator->best(), std::move(plan)};
}

}  // namespace ozd::internal
