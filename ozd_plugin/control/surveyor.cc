#include "ozd_plugin/control/surveyor.h"

#include <cmath>
#include <utility>

#include "ozd_plugin/constraints/restrictions.h"
#include "ozd_plugin/control/plan.h"
#include "ozd_plugin/control/plateau.h"
#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/survey/sharp_losses.h"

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

// A move by one scale that makes less than this share of the change that it
// should may be on the tail of a decay.
constexpr double kFaintShare = 1e-3;

// Finer steps than this, with no smooth term beside them, are only rounding.
constexpr double kLeastTableResolution = 1e-4;

// Idle coordinates are also moved together, with this many probes.
constexpr int kNumJointProbes = 16;

}  // namespace

void Surveyor::Begin() {
  const ScopedPhase phase(search_->evaluator, "survey");
  Survey& survey = search_->survey;
  if (survey.has_begun()) {
    RenewAll();
    return;
  }
  const Sample& start = search_->start;
  survey.Begin(
      start,
      search_->is_sparse() ? Survey::Coverage::ALL : Survey::Coverage::SUSPECTS,
      &search_->random);
  // In fewer dimensions the scalar phases learn their metric soon enough.
  if (search_->dimension() >= kManyDimensions && search_->is_scalar() &&
      survey.scales().IsUneven()) {
    const bool fine = survey.roughness().AllowsFineProbes();
    const Vector reach = survey.scales().Reach(
        start.x, fine ? survey.roughness().FineRadius() : Plan().radius);
    survey.scales().Balance(
        GradientProbe(search_->evaluator, nullptr)
            .Probe(start, reach,
                   fine ? Differences::FORWARD : Differences::CENTRAL,
                   &search_->random)
            .gradient);
  }
  // Faint noise and a start that is flat only nearby can wait for a full
  // survey. So can any noise in a global search, as that could take a whole
  // budget.
  if (search_->is_random()) {
    const bool is_faint =
        survey.roughness().errors.norm() < kSmallGain * start.values.norm();
    incumbent_->ExpectNoise(start);
    if (search_->is_sparse() || !(search_->restarts || is_faint)) {
      incumbent_->Measure();
      search_->top_cost = incumbent_->point().cost + search_->earlier_fall;
      RenewAll();
    }
    return;
  }
  // A table's steps pass for rounding, and so does a cusp at the start.
  const bool is_rough = !survey.roughness().IsSmooth();
  if (is_rough && LookForLookUps() && search_->IsAllLookUps()) {
    return;
  }
  search_->folds.Note(start.values);
  if (is_rough && search_->folds.AreAllUnsigned()) {
    LookForFolds();
  }
  const bool is_dear =
      search_->restarts ||
      (search_->dimension() > kMaxDenseDimension && !search_->is_sparse());
  if (survey.IsFlat() && !(is_dear && search_->evaluator->has_seen_change())) {
    RenewAll();
  }
}

bool Surveyor::Renew(const Vector& marks) {
  const ScopedPhase phase(search_->evaluator, "survey");
  Evaluator* const evaluator = search_->evaluator;
  // A survey's probes show noise, except beyond a plateau, where it may pass
  // for steps, or a grid's memory hide it.
  const auto finds_noise = [&] {
    const Restrictions* const restrictions = search_->restrictions;
    const bool may_be_hidden =
        restrictions != nullptr && restrictions->has_grid()
            ? restrictions->evaluator->plateau_foot() < kInfinity
            : search_->survey.Any(Trait::STEPPED) &&
                  evaluator->plateau_foot() < kInfinity;
    return search_->is_random() || ((IsOnPlateau() || may_be_hidden) &&
                                    ShowsNoise(evaluator, evaluator->best()));
  };
  bool has_news = false;
  if (!incumbent_->is_noisy()) {
    const bool is_noisy = finds_noise();
    has_news = !is_noisy && RenewExact(marks);
    if (is_noisy || finds_noise()) {
      incumbent_->ExpectNoise(evaluator->best());
      incumbent_->Measure();
      search_->top_cost = incumbent_->point().cost + search_->earlier_fall;
      search_->ripples.reset();
      has_news = true;
    }
  }
  if (incumbent_->is_noisy()) {
    has_news =
        RenewNoisy(has_news ? Vector::Ones(marks.size()) : marks) || has_news;
  }
  if (marks.all()) {
    surveyed_at_ = {incumbent_->point().x, {}, incumbent_->point().cost};
  }
  return has_news;
}

bool Surveyor::RenewNoisy(const Vector& marks) {
  Survey& survey = search_->survey;
  incumbent_->Measure();
  const Sample at = incumbent_->point();
  if (IsOnPlateau()) {
    search_->top_cost = at.cost;
  }
  const bool is_faint =
      survey.cost_noise() <
      kFaintNoise * std::max(std::abs(at.cost), search_->Fall(at));
  const double fallen = search_->top_cost - at.cost;
  bool was_mistaken = false;
  {
    const ScopedRepeats repeats(search_->evaluator, is_faint ? 1 : kMinDraws);
    was_mistaken = survey.Renew(
        at, marks,
        std::min(std::abs(at.cost),
                 fallen > 0.0 ? fallen : 1e2 * survey.cost_noise()),
        &search_->random);
  }
  incumbent_->Offer(search_->domain().Moved(at.x, survey.best_steps()),
                    Incumbent::Burden::LIKELY_LOWER);
  return was_mistaken;
}

Vector Surveyor::FindSilent() {
  const ScopedPhase phase(search_->evaluator, "survey");
  const Survey& survey = search_->survey;
  const Sample at = incumbent_->point();
  const Room room = search_->domain().RoomAt(at.x);
  const Vector scales = survey.scales().At(at.x);
  const Vector errors =
      (search_->is_random() ? kClearErrors : 0.0) * survey.roughness().errors +
      kRoundingShare * at.values.cwiseAbs();
  const std::vector<AxisChange> changes =
      BlockProbe(search_->evaluator, &search_->setup.shape->sparsity())
          .Changes(
              at,
              (room.up.array() >= -room.down.array()).select(scales, -scales),
              errors);
  const double level = search_->Level(at.cost);
  const double faint = kFaintShare * kFaintShare *
                       (search_->is_scalar() ? level * level : level);
  return Vector::NullaryExpr(scales.size(), [&](Index j) {
    return changes[j].failed || changes[j].squared_change <=
                                    std::max(changes[j].squared_errors, faint)
               ? 1.0
               : 0.0;
  });
}

bool Surveyor::LookForLookUps() {
  Survey& survey = search_->survey;
  if (search_->look_ups && search_->look_ups->is_outdated) {
    search_->look_ups.reset();
    survey.NoteSteps(Vector::Zero(search_->dimension()));
    has_sought_look_ups_ = false;
  }
  const bool is_coarse = search_->is_sparse() &&
                         survey.roughness().resolution >= kLeastTableResolution;
  // A global search saves its evaluations, unless there is a sign of them.
  const bool is_dear = search_->restarts && !is_coarse &&
                       !survey.SuggestsLookUps(incumbent_->point().values);
  if (search_->setup.shape->elimination() == nullptr || search_->is_random() ||
      is_dear ||
      !(is_coarse ||
        (survey.roughness().IsSmooth() && survey.has_level_entries())) ||
      std::exchange(has_sought_look_ups_, true)) {
    return false;
  }
  const Sample at = incumbent_->point();
  std::optional<LookUps> found =
      FindLookUps(search_->evaluator, search_->setup.shape->sparsity(), at,
                  {survey.FineReachAt(at.x), survey.scales().SteadyAt(at.x),
                   survey.lone_priors(), is_coarse});
  if (!found) {
    return false;
  }
  search_->folds.Exclude(found->rows);
  if (found->are_coarse) {
    survey.NoteSteps(found->reach);
  }
  search_->look_ups = std::move(found);
  return true;
}

void Surveyor::LookForFolds() {
  if (search_->setup.shape->elimination() != nullptr && !search_->folds.Any()) {
    search_->folds.Look(Sample(incumbent_->point()), search_->survey);
  }
}

// Within such a loss's bend, a model is true and its steps are pinned.
bool Surveyor::LookForSharpLosses() {
  if (search_->folds.has_looked() ||
      FindSharpLosses(search_->evaluator->objective(), incumbent_->point())
          .empty()) {
    return false;
  }
  LookForFolds();
  return search_->folds.Any();
}

// Wide probes of rounded residuals have already seen over any.
void Surveyor::LookForRipples() {
  const Survey& survey = search_->survey;
  const Sample best = search_->evaluator->best();
  if (search_->is_random() ||
      looked_at_ - best.cost <=
          std::max(incumbent_->WorthRefuting(),
                   search_->ripples ? search_->ripples->height : 0.0)) {
    return;
  }
  const ScopedPhase phase(search_->evaluator, "survey");
  looked_at_ = best.cost;
  search_->ripples.reset();
  if (search_->restarts || search_->is_sparse() || search_->IsExactFit(best) ||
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

bool Surveyor::IsOnPlateau() const {
  return internal::IsOnPlateau(*search_, incumbent_->point());
}

bool Surveyor::RenewExact(const Vector& marks) {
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
    if (at.cost - best.cost <= incumbent_->Worth() ||
        !(has_escaped_ || have_idle_woken || was_too_coarse ||
          survey.HasMovedFar(best.x) ||
          (is_large && survey.Any(Trait::STEPPED)))) {
      break;
    }
  }
  PutIdleBack(search_->origin, evaluator->best().cost);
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
