#include "ozd_plugin/control/exact_verdict.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/differences/gradient_probe.h"
#include "ozd_plugin/phases/line_search.h"
#include "ozd_plugin/phases/recovery/cma_es_phase.h"
#include "ozd_plugin/phases/scalar/newton_phase.h"

namespace ozd::internal {
namespace {

using Trait = Survey::Trait;

// A look that gains this share of the level was taken too far from the result,
// and is taken again, up to so many times.
constexpr double kLargeGain = 0.5;
constexpr int kMaxLooks = 6;

// Ranked searches from one point before it stands: on a plateau, and elsewhere.
constexpr int kMaxFlatAttempts = 4;
constexpr int kMaxRankedAttempts = 2;

// Values that differ by less than this share of the first cost are not noisy.
constexpr double kDust = 1e-24;

// Idle coordinates are also moved together, with this many probes.
constexpr int kNumJointProbes = 16;

}  // namespace

std::optional<Plan> ExactVerdict::FirstPlan() {
  if (!search_->survey.IsFlat() ||
      (search_->saves_surveys && search_->evaluator->has_seen_change())) {
    return PlanDescent(*search_);
  }
  Look(Vector::Ones(search_->dimension()));
  if (FindsNoise()) {
    return std::nullopt;
  }
  return (IsOnPlateau() ? Specialist() : std::nullopt)
      .value_or(PlanDescent(*search_));
}

// Noise that is rare or coarse may not have shown at the start.
bool ExactVerdict::FindsNoise() {
  Evaluator* const evaluator = search_->evaluator;
  if (search_->is_random()) {
    return true;
  }
  const Sample best = evaluator->best();
  const Sample again = evaluator->Evaluate(best.x);
  // A sum in another order leaves an exact fit with other dust. A penalty at
  // the start is no measure of dust.
  return again.ok() && DifferAtRandom(best.values, again.values) &&
         (surveyed_at_.ok() || std::abs(again.cost - best.cost) >
                                   kDust * std::abs(search_->start.cost));
}

bool ExactVerdict::IsWorthHaving(const Sample& from, const Sample& to) const {
  // Any way off a plateau is.
  return !from.ok() ||
         from.cost - to.cost > (IsOnPlateau() ? 0.0 : search_->Worth(to));
}

bool ExactVerdict::IsOnPlateau() const {
  return internal::IsOnPlateau(*search_, search_->evaluator->best());
}

bool ExactVerdict::IsSurveyCurrent() const {
  return surveyed_at_.ok() &&
         !IsWorthHaving(surveyed_at_, search_->evaluator->best());
}

// Returns whether the survey had been much mistaken.
bool ExactVerdict::Look(const Vector& marks) {
  Evaluator* const evaluator = search_->evaluator;
  Survey& survey = search_->survey;

  bool was_mistaken = false;
  for (int i = 0; i < kMaxLooks && !search_->is_random(); ++i) {
    const Sample at = evaluator->best();
    const std::int64_t num_successes = evaluator->num_successes();
    was_mistaken = survey.Renew(at, i == 0 ? marks : Vector::Ones(marks.size()),
                                search_->Level(at.cost), &search_->random) ||
                   was_mistaken;
    if (evaluator->num_successes() == num_successes &&
        survey.Any(Trait::WALLED)) {
      throw Stop{TerminationType::NO_CONVERGENCE, kNothingEvaluates};
    }
    // What an idle coordinate seemed to gain was rounding error.
    PutIdleBack(at.x, at.cost);
    ProbeIdleTogether(at.x);
    const Sample& best = evaluator->best();
    // This look went by the plateau's height, and the next can go by its gain.
    const bool had_escaped = std::exchange(
        has_escaped_,
        best.cost < at.cost &&
            (IsOnPlateau() || survey.has_found_way_off_plateau()));
    search_->top_cost = had_escaped ? at.cost : search_->top_cost;
    const bool was_too_coarse =
        had_escaped && search_->Level(best.cost) < kSmallGain * survey.level();
    const bool is_large =
        at.cost - best.cost >= kLargeGain * search_->Level(at.cost) &&
        !search_->restarts;
    if (!IsWorthHaving(at, best) ||
        !(has_escaped_ || was_too_coarse || survey.HasMovedFar(best.x) ||
          (is_large && survey.Any(Trait::STEPPED)))) {
      break;
    }
  }
  PutIdleBack(search_->start.x, evaluator->best().cost);
  surveyed_at_ = {evaluator->best().x, {}, evaluator->best().cost};
  return was_mistaken;
}

// The factors of a product that are all zero change nothing alone.
void ExactVerdict::ProbeIdleTogether(const Vector& x) {
  Evaluator* const evaluator = search_->evaluator;
  const Vector idle = search_->survey.Having(Trait::IDLE);
  if (idle.sum() <= 1.0 || idle.all()) {
    return;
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
}

void ExactVerdict::PutIdleBack(const Vector& origin, double highest_cost) {
  Evaluator* const evaluator = search_->evaluator;
  if (!search_->survey.Any(Trait::IDLE)) {
    return;
  }
  if (const Vector x = WithIdleFrom(*search_, origin, evaluator->best().x);
      x != evaluator->best().x) {
    evaluator->Prefer(evaluator->Evaluate(x), highest_cost);
  }
}

std::optional<Ruling> ExactVerdict::Judge(const Descent& descent) {
  Evaluator* const evaluator = search_->evaluator;
  const Survey& survey = search_->survey;
  const Sample settled{evaluator->best().x, {}, evaluator->best().cost};
  Case known;
  known.has_gained = IsWorthHaving(surveyed_at_, settled);
  // A descent is interrupted when its first phase falls short, or leaves the
  // survey behind. A thrifty one is only if it may be at a wall: of failures,
  // or a penalty that has stopped BFGS.
  if (!descent.is_settled() &&
      ((search_->saves_surveys && evaluator->num_failures() == 0 &&
        !(search_->is_scalar() && survey.roughness().IsSmooth())) ||
       (descent.num_turns() != 1 && !descent.is_outdated()) ||
       !known.has_gained)) {
    return Ruling{};
  }
  const bool is_damped = descent.certifier() == PhaseKind::LEVENBERG_MARQUARDT;
  if (known.has_gained && !is_damped && FindsNoise()) {
    return std::nullopt;
  }
  known.specialist = std::exchange(specialist_, std::nullopt);
  wall_is_certified_ = known.specialist == PhaseKind::WALL
                           ? descent.is_certified()
                           : wall_is_certified_ && !known.has_gained;

  // A Jacobian that predicted its steps has seen all that a look would.
  known.is_trusted =
      (is_damped || (descent.is_certified() && !search_->is_curved() &&
                     !known.specialist && !survey.HasMovedFar(settled.x))) &&
      survey.roughness().IsSmooth() && survey.FineMask().all();
  const Vector marks =
      known.is_trusted ? survey.doubts() : Vector::Ones(search_->dimension());
  known.was_on_plateau = IsOnPlateau();
  has_escaped_ = has_escaped_ || (known.was_on_plateau && known.has_gained &&
                                  known.specialist == PhaseKind::CMA_ES);
  // The quadratic model has just probed every coordinate that matters.
  const bool is_fresh =
      known.specialist == PhaseKind::NEWTON && descent.is_certified() &&
      surveyed_at_.cost - settled.cost < kSmallGain * survey.level() &&
      !search_->domain().is_bounded();
  if (known.has_gained && marks.any() && !is_fresh) {
    known.was_mistaken = Look(marks);
    known.has_found_lower = IsWorthHaving(settled, evaluator->best());
    if ((search_->is_random() || known.has_found_lower) && FindsNoise()) {
      return std::nullopt;
    }
    num_ranked_attempts_ = 0;
    num_wall_attempts_ = known.specialist == PhaseKind::WALL &&
                                 wall_is_certified_ && !known.has_found_lower &&
                                 !survey.has_new_scales()
                             ? 1
                             : 0;
  } else {
    surveyed_at_ = is_fresh ? settled : surveyed_at_;
    PutIdleBack(search_->start.x, evaluator->best().cost);
  }
  return Decide(descent, known);
}

Ruling ExactVerdict::Decide(const Descent& descent, const Case& known) {
  const Survey& survey = search_->survey;
  const Sample& best = search_->evaluator->best();
  // An exact fit could go on to ever smaller costs.
  if ((!search_->is_scalar() && best.cost == 0.0) ||
      (survey.level() > 0.0 && !known.has_found_lower &&
       std::abs(best.cost) < search_->Negligible(best) &&
       (survey.roughness().IsSmooth() ||
        survey.jump() < search_->Negligible(best)))) {
    return Conclusion(*search_, best);
  }

  const bool is_blocked = !search_->is_sparse() && survey.Any(Trait::WALLED);
  const bool is_descent_owed = std::exchange(is_descent_owed_, false);
  if ((survey.Any(Trait::WALLED) && (is_blocked || !known.specialist)) ||
      IsOnPlateau()) {
    if (std::optional<Plan> plan = Specialist()) {
      is_descent_owed_ = is_descent_owed || known.has_found_lower;
      return {{}, plan};
    }
  }
  if (is_blocked) {
    return Conclusion(*search_, best);
  }
  if (const std::optional<PhaseKind> witness = Witness(descent, known)) {
    specialist_ = witness;
    return {{}, Plan{{}, {*witness}}};
  }
  const bool is_curved = search_->is_curved();
  const bool is_refuted =
      (known.specialist == PhaseKind::NEWTON ||
       known.specialist == PhaseKind::WIDE_LEVENBERG_MARQUARDT) &&
      !descent.is_certified();
  was_refuted_ = was_refuted_ || is_refuted;

  const bool deserves_another =
      known.has_gained &&
      ((known.specialist && known.specialist != PhaseKind::NEWTON &&
        descent.certifier() != PhaseKind::WIDE_LEVENBERG_MARQUARDT) ||
       (is_curved && !known.specialist && descent.is_certified() &&
        !known.is_trusted) ||
       descent.kind() == PhaseKind::GLOBAL_CMA_ES);
  if (known.was_mistaken || deserves_another || is_descent_owed ||
      (known.has_found_lower && descent.is_settled()) ||
      (is_refuted && !survey.quanta().any())) {
    Plan plan = PlanDescent(*search_);
    // The valley of a kink is longer than any axis shows.
    plan.radius = was_refuted_ ? 1.0 : plan.radius;
    if (is_refuted && !known.has_gained) {
      std::rotate(plan.cycle.begin(), plan.cycle.begin() + 1, plan.cycle.end());
    }
    return {{}, plan};
  }
  if (!descent.is_settled() && !survey.Any(Trait::WALLED)) {
    return survey.quanta().any() && !search_->is_scalar() &&
                   !search_->is_sparse()
               ? Ruling{{}, PlanDescent(*search_)}
               : Ruling{};
  }
  const bool is_proven =
      descent.is_certified() && !survey.Any(Trait::WALLED) &&
      (known.specialist == PhaseKind::NEWTON ||
       descent.certifier() == PhaseKind::WIDE_LEVENBERG_MARQUARDT ||
       (!is_curved && survey.FineMask().all() && !survey.quanta().any()));
  if (std::optional<Plan> plan = is_proven ? std::nullopt : Specialist()) {
    return {{}, plan};
  }
  return Conclusion(*search_, best);
}

// A phase whose model could vouch for the point where the descent's did not.
std::optional<PhaseKind> ExactVerdict::Witness(const Descent& descent,
                                               const Case& known) const {
  const Survey& survey = search_->survey;
  if (search_->is_sparse() || !known.has_gained) {
    return std::nullopt;
  }
  // BFGS vouches only for the directions that it has come along, and
  // Gauss-Newton with few residuals for none.
  if (search_->is_curved()) {
    const bool is_due =
        search_->dimension() <= NewtonPhase::kMaxDimension &&
        known.specialist != PhaseKind::NEWTON && !known.is_trusted &&
        (descent.is_settled() || (descent.kind() != PhaseKind::LBFGS &&
                                  !was_refuted_ && !search_->saves_surveys)) &&
        !survey.HasMovedFar(search_->evaluator->best().x) &&
        !(known.specialist && known.was_on_plateau);
    return is_due ? std::optional(PhaseKind::NEWTON) : std::nullopt;
  }
  // Gauss-Newton can vouch for rounded residuals as that model does for a cost.
  const bool is_due = !search_->saves_surveys && !known.specialist &&
                      !descent.is_certified() && survey.Any(Trait::STEPPED) &&
                      !survey.quanta().any() &&
                      !survey.roughness().IsSmooth() &&
                      search_->setup.shape->elimination() != nullptr;
  return is_due ? std::optional(PhaseKind::WIDE_LEVENBERG_MARQUARDT)
                : std::nullopt;
}

// More probes see through terraces, and add nothing on a smooth wall or among
// last digits.
int ExactVerdict::MaxRankedAttempts() const {
  const Survey& survey = search_->survey;
  const bool is_smooth_wall = survey.Any(Trait::WALLED) &&
                              survey.roughness().IsSmooth() &&
                              survey.jump() == 0.0;
  if (is_smooth_wall && wall_is_certified_) {
    return 0;
  }
  return IsOnPlateau() ? kMaxFlatAttempts
         : (is_smooth_wall && search_->is_sparse()) ||
                 search_->Luck(search_->evaluator->best()) > 0.0
             ? 1
             : kMaxRankedAttempts;
}

std::optional<Plan> ExactVerdict::Specialist() {
  const Survey& survey = search_->survey;
  const bool is_blocked = !search_->is_sparse() && survey.Any(Trait::WALLED);
  Plan plan;
  // In few dimensions, ranks get most of the way along a wall before bisections
  // have measured it.
  const bool ranks_go_first =
      search_->saves_surveys && search_->is_scalar() &&
      search_->dimension() < kMinSpreadDimension && !has_ranked_ &&
      CmaEsPhase::IsCalledFor(*search_, search_->evaluator->best());
  if (is_blocked && num_wall_attempts_ == 0 && !ranks_go_first &&
      survey.roughness().AllowsFineProbes() &&
      search_->dimension() <= kMaxDenseDimension) {
    ++num_wall_attempts_;
    plan.cycle = {PhaseKind::WALL};
  } else if (num_ranked_attempts_ < MaxRankedAttempts() &&
             CmaEsPhase::IsCalledFor(*search_, search_->evaluator->best())) {
    has_ranked_ = true;
    plan.attempt = num_ranked_attempts_++;
    plan.cycle = {PhaseKind::CMA_ES};
  } else {
    return std::nullopt;
  }
  specialist_ = plan.cycle[0];
  return plan;
}

}  // namespace ozd::internal
