#include "ozd_plugin/control/surveyor.h"

#include <cmath>
#include <utility>

#include "ozd_plugin/control/ruling.h"

namespace ozd::internal {
namespace {

using Trait = Survey::Trait;

// A survey that gains this share of the level was taken too far from the
// result, and is taken again, up to so many times.
constexpr double kLargeGain = 0.5;
constexpr int kMaxRenewals = 6;

// Ripples are sought within this share of a restart's span. Further finds
// longer ones, and takes other basins for them.
constexpr double kRippleSearch = 0.1;

// Idle coordinates are also moved together, with this many probes.
constexpr int kNumJointProbes = 16;

}  // namespace

bool Surveyor::FindsNoise() {
  return search_->is_random() ||
         (IsOnPlateau() &&
          ShowsNoise(search_->evaluator, search_->evaluator->best()));
}

// Wide probes of rounded residuals have already seen over any.
void Surveyor::LookForRipples() {
  const Survey& survey = search_->survey;
  const Sample best = search_->evaluator->best();
  if (search_->restarts || search_->is_sparse() ||
      search_->dimension() > kMaxDenseDimension || survey.Any(Trait::WALLED) ||
      best.cost == 0.0 || (search_->Settles() && !search_->is_curved())) {
    return;
  }
  // Smooth residuals do not come here, but a smooth scalar does, and is not to
  // be probed much further than its descent went.
  const double most_height =
      search_->is_scalar()
          ? std::max(std::abs(best.cost), search_->top_cost - best.cost)
          : kInfinity;
  search_->ripples = FindRipples(
      search_->evaluator, best, kRippleSearch * survey.scales().Spans(0),
      std::max({search_->Worth(best), (kLuckyJumps + 1.0) * survey.jump(),
                kSmallGain * kSmallGain * search_->Level(best.cost)}),
      most_height, &search_->random);
  PutIdleBack(best.x, best.cost);
}

bool Surveyor::IsWorthHaving(const Sample& from, const Sample& to) const {
  // Any way off a plateau is.
  return !from.ok() ||
         from.cost - to.cost > (IsOnPlateau() ? 0.0 : search_->Worth(to));
}

bool Surveyor::IsOnPlateau() const {
  return internal::IsOnPlateau(*search_, search_->evaluator->best());
}

bool Surveyor::Renew(const Vector& marks) {
  Evaluator* const evaluator = search_->evaluator;
  Survey& survey = search_->survey;

  bool was_mistaken = false;
  for (int i = 0; i < kMaxRenewals && !search_->is_random(); ++i) {
    const Sample at = evaluator->best();
    const std::int64_t num_successes = evaluator->num_successes();
    // A level below one step would make every step a wall. A plateau's edge is
    // no such step.
    const bool is_step =
        search_->Settles() &&
        (at.cost == 0.0 || kSmallGain * survey.jump() < std::abs(at.cost));
    const double level =
        std::max(search_->Level(at.cost), is_step ? survey.jump() : 0.0);
    was_mistaken = survey.Renew(at, i == 0 ? marks : Vector::Ones(marks.size()),
                                level, &search_->random) ||
                   was_mistaken;
    if (evaluator->num_successes() == num_successes &&
        survey.Any(Trait::WALLED)) {
      throw Stop::NothingEvaluates();
    }
    // What an idle coordinate seemed to gain was rounding error.
    PutIdleBack(at.x, at.cost);
    const bool have_idle_woken = ProbeIdleTogether(at.x);
    const Sample& best = evaluator->best();
    // This survey went by the plateau's height, and the next can go by its
    // gain.
    const bool had_escaped = std::exchange(
        has_escaped_,
        best.cost < at.cost &&
            (IsOnPlateau() || survey.has_found_way_off_plateau()));
    const double top = search_->top_cost;
    if (had_escaped) {
      search_->top_cost = at.cost;
    } else if (!has_escaped_ && best.cost < evaluator->plateau_foot()) {
      // The first probes may have left the plateau, before any survey.
      search_->top_cost = std::min(top, evaluator->plateau_foot());
    }
    const bool was_too_coarse =
        (had_escaped || search_->top_cost < top) &&
        search_->Level(best.cost) < kSmallGain * survey.level();
    const bool is_large =
        at.cost - best.cost >= kLargeGain * search_->Level(at.cost) &&
        !search_->restarts;
    if (!IsWorthHaving(at, best) ||
        !(has_escaped_ || have_idle_woken || was_too_coarse ||
          survey.HasMovedFar(best.x) ||
          (is_large && survey.Any(Trait::STEPPED)))) {
      break;
    }
  }
  PutIdleBack(search_->start.x, evaluator->best().cost);
  Extend(evaluator->best());
  return was_mistaken;
}

// The factors of a product that are all zero change nothing alone. Returns
// whether they gain together.
bool Surveyor::ProbeIdleTogether(const Vector& x) {
  Evaluator* const evaluator = search_->evaluator;
  const Vector idle = search_->survey.Having(Trait::IDLE);
  if (idle.sum() <= 1.0 || idle.all()) {
    return false;
  }
  Matrix steps(idle.size(), kNumJointProbes);
  search_->random.FillNormal(steps);
  const Vector reach =
      0.1 * idle.cwiseProduct(search_->survey.scales().SteadyAt(x));
  const Sample before = evaluator->best();
  Batch batch;
  evaluator->Probe(x, reach.asDiagonal() * steps, &batch);
  evaluator->Prefer(before,
                    evaluator->best().cost + search_->Tolerance(before.cost));
  return evaluator->best().cost < before.cost;
}

void Surveyor::PutIdleBack(const Vector& origin, double highest_cost) {
  Evaluator* const evaluator = search_->evaluator;
  if (!search_->survey.Any(Trait::IDLE)) {
    return;
  }
  if (const Vector x = WithIdleFrom(*search_, origin, evaluator->best().x);
      x != evaluator->best().x) {
    evaluator->Prefer(evaluator->Evaluate(x), highest_cost);
  }
}

}  // namespace ozd::internal
