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

}  // namespace

bool Restarts::IsBoxed() const { return search_->survey.scales().IsBoxed(); }

// Without fine probes a descent is not cheap. And a cost on its way to 0 would
// lose to a mirror image that merely got further.
bool Restarts::IsDue() const {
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
  return (IsBoxed() || search_->survey.roughness().AllowsFineProbes()) &&
         (cost < 0.0 || cost > kTieBelow * search_->top_cost) &&
         static_cast<double>(num_lost_) <
             kInterruptionShare *
                 static_cast<double>(evaluator.num_evaluations());
}

bool Restarts::AreWorthwhile() const {
  return !search_->is_sparse() &&
         (search_->is_scalar() || search_->is_random() ||
          search_->evaluator->best().cost > kExactFit * search_->top_cost);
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
}

Plan Restarts::Begin(Rival rival) {
  Charge();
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
  rival_ = best;
  tie_ = std::max(
      search_->Tie(best),
      rival == Rival::UNFINISHED ? kTieBelow * search_->Level(best.cost) : 0.0);
  search_->survey.scales().Loosen();
  search_->learned_frame.resize(0, 0);

  // Descents take each span twice.
  const Vector spans =
      search_->survey.scales().Spans(kind_ == CMA_ES ? turn : turn / 2);
  const Sample& start = search_->start;
  const Sample sample = search_->evaluator->Probe(
      start.x, search_->domain().RoomAt(start.x).InBox(
                   spans, search_->random.UniformVector(n)));
  Plan plan = kind_ == LOCAL
                  ? PlanTurn(*search_, {CheapPhases(*search_)[0]}, start)
                  : Plan{{PhaseKind::GLOBAL_CMA_ES},
                         kCmaEsWidth,
                         std::min(turn, kMaxDoublings),
                         spans};
  plan.start = sample.ok() ? sample : start;
  return plan;
}

// Whether a trial is lower only by what is left of an exact fit.
bool Restarts::IsRoundingError(double excess) const {
  return excess < 0.0 &&
         std::max(-excess, std::abs(rival_->cost)) <
             kExactFit * search_->top_cost &&
         -excess <= tie_;
}

Restarts::Trial Restarts::Follow(const Descent& descent,
                                 const PhaseReport& report) {
  const Trial trial = Judge(descent, report);
  if (trial == Trial::LOST) {
    Charge();
    kind_ = LOCAL;
    if (!search_->is_random() &&
        IsRoundingError(search_->evaluator->best().cost - rival_->cost)) {
      search_->evaluator->Prefer(*rival_, kInfinity);
    }
  }
  if (trial != Trial::UNDER_WAY) {
    rival_.reset();
  }
  return trial;
}

Restarts::Trial Restarts::Judge(const Descent& descent,
                                const PhaseReport& report) const {
  const bool has_ended = descent.state() != Descent::State::RUNNING;
  if (search_->is_random()) {
    return has_ended || search_->evaluator->num_repeats() > 1
               ? Trial::LOST
               : Trial::UNDER_WAY;
  }
  const double excess = descent.lowest().cost - rival_->cost;
  const double size = std::abs(rival_->cost);
  const bool would_tie =
      excess < tie_ || (excess < kTieAbove * size &&
                        excess - report.promised_decrease > -kTieBelow * size);
  return excess < 0.0 && !IsRoundingError(excess) ? Trial::WON
         : would_tie || has_ended                 ? Trial::LOST
                                                  : Trial::UNDER_WAY;
}

}  // namespace ozd::internal
