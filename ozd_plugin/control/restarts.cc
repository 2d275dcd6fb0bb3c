#include "ozd_plugin/control/restarts.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/differences/gradient_probe.h"

namespace ozd::internal {
namespace {

// A near restart begins this many scales from the start or the best point, in
// each coordinate. Without a box, far ones begin within a span of this many
// scales, or one of so many that each double it. Further finds other basins,
// and more of them are useless.
constexpr double kNearSpread = 0.5;
constexpr double kFirstSpan = 3.0;
constexpr int kNumSpans = 4;

// A run of CMA-ES starts this share of the span wide, and has twice the probes
// of the last, up to so many times.
constexpr double kCmaEsWidth = 0.25;
constexpr int kMaxDoublings = 8;

// Shares of the evaluations, where that of the descents is 1: for CMA-ES in a
// box, and as a factor for the kind that last won.
constexpr double kBoxedCmaEsShare = 5.0;
constexpr double kWinnerShare = 2.0;

// Without a box the start is the only hint of where to look, so descents get
// this many times n + 1 evaluations before CMA-ES gets any.
constexpr double kHeadStart = 200.0;

// An unfinished descent is interrupted while lost trials have taken less than
// this share of the evaluations.
constexpr double kInterruptionShare = 0.3;

// A descent is dropped once its model puts its minimum this close to the best
// cost. It would only find that minimum again or a mirror image of it, which
// could win on rounding error and swap the user's parameters around.
constexpr double kTieBelow = 1e-5;
constexpr double kTieAbove = 1e-2;

// A sum of squares that has fallen by this factor cannot be beaten elsewhere.
constexpr double kExactFit = 1e-20;

double Span(int turn) { return kFirstSpan * (1 << turn % kNumSpans); }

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
  const double cost = evaluator.best().cost;
  return descent.num_turns() > 0 &&
         (IsBoxed() || search_->survey.roughness().AllowsFineProbes()) &&
         !search_->is_sparse() && !search_->is_random() &&
         (cost < 0.0 || cost > kTieBelow * search_->top_cost) &&
         static_cast<double>(num_lost_) <
             kInterruptionShare *
                 static_cast<double>(evaluator.num_evaluations());
}

Descent Restarts::Interrupt(Descent descent) {
  waiting_ = std::move(descent);
  Charge();
  return Begin();
}

Descent Restarts::Next() {
  Charge();
  if (waiting_) {
    kind_ = LOCAL;
    Descent resumed = std::move(*waiting_);
    waiting_.reset();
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
  const double share = (kind_ == CMA_ES && IsBoxed() ? kBoxedCmaEsShare : 1.0) *
                       (kind_ == winner_ ? kWinnerShare : 1.0);
  // The first descent is no restart.
  accounts_[kind_].spent +=
      num_charged_ > 0 ? static_cast<double>(count) / share : 0.0;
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
  if (kind_ == LOCAL && turn % 4 == 2 && !waiting_ &&
      best.cost < polished_cost_ - search_->Worth(best)) {
    polished_cost_ = best.cost;
    return Polish();
  }
  rival_ = {best.x, {}, best.cost};
  search_->survey.scales().Loosen();
  search_->learned_frame.resize(0, 0);
  return kind_ == CMA_ES ? CmaEsTrial(turn) : Local(turn);
}

Restarts::Trial Restarts::Follow(const Descent& descent,
                                 const PhaseReport& report) {
  if (!rival_) {
    return Trial::NONE;
  }
  const double excess = descent.lowest().cost - rival_->cost;
  const double tie = search_->Tie(*rival_);
  if (excess < 0.0) {
    winner_ = -excess > tie ? kind_ : winner_;
    rival_.reset();
    waiting_.reset();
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

Sample Restarts::Near(const Sample& base) {
  const Vector step =
      kNearSpread * search_->random.NormalVector(search_->dimension())
                        .cwiseProduct(search_->survey.scales().At(base.x));
  const Sample sample = search_->evaluator->Probe(base.x, step);
  return sample.ok() ? sample : base;
}

// The spans lie around the start, as far as the bounds allow.
Sample Restarts::Anywhere(const Vector& spans) {
  const Sample& start = search_->start;
  const Room room = search_->domain().RoomAt(start.x);
  const Vector step =
      (-0.5 * spans).cwiseMin(room.up - spans).cwiseMax(room.down) +
      spans.cwiseProduct(search_->random.UniformVector(spans.size()));
  const Sample sample = search_->evaluator->Probe(start.x, step);
  return sample.ok() ? sample : start;
}

Descent Restarts::Local(int turn) {
  Plan plan = CycleAlone(*search_);
  if (turn % 4 == 1) {
    return {search_, Near(Sample(search_->evaluator->best())), plan};
  }
  if (turn == 0 && !IsBoxed()) {
    return {search_, Near(search_->start), plan};
  }
  return {search_, Anywhere(search_->survey.scales().Spans(Span(turn / 2))),
          plan};
}

Descent Restarts::CmaEsTrial(int turn) {
  const Vector spans = search_->survey.scales().Spans(Span(turn));
  return {search_,
          Anywhere(spans),
          {{},
           {PhaseKind::GLOBAL_CMA_ES},
           kCmaEsWidth,
           std::min(turn, kMaxDoublings),
           spans}};
}

// Works on the best point again, beginning with wide probes.
Descent Restarts::Polish() const {
  Plan plan = CycleAlone(*search_);
  std::rotate(plan.cycle.begin(), plan.cycle.begin() + 1, plan.cycle.end());
  return {search_, search_->evaluator->best(), std::move(plan)};
}

}  // namespace ozd::internal
