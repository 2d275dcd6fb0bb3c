#include "ozd_plugin/constraints/restrictions.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/sqp.h"

namespace ozd::internal {
namespace {

// Evaluations for stepping back onto the constraints, and under noise for the
// last draws; or this share of a budget, if that is less.
constexpr std::int64_t kExactReserve = 8;
constexpr std::int64_t kNoisyReserve = 1200;
constexpr std::int64_t kRestrictedReserveDivisor = 8;

// Under noise, the trials of a global search average up to so many draws.
constexpr double kTrialRepeats = 2.5;

// The level is at least this share of the cost. Beside a large constant it may
// be as little as the cost's slope, down to the second share.
constexpr double kLeastLevel = 1e-6;
constexpr double kLeastLevelOnAConstant = 1e-10;

// A probe across a cliff makes any rounding seem large. It counts up to this
// share of the level.
constexpr double kMaxRoundingShare = 3e-4;

bool IsStrictlyInside(const Objective& objective, const Sample& at) {
  const std::vector<Relation>& relations = objective.constraints();
  return std::count(relations.begin(), relations.end(), Relation::ZERO) == 0 &&
         (at.values.tail(objective.num_constraints()).array() < 0.0).all();
}

}  // namespace

Restrictions::Restrictions(Evaluator* gateway, const Options& options,
                           const StoppingRules& run_rules, StepSetup run_setup,
                           Feasibility* run_feasibility, const Sample& first)
    : evaluator(gateway),
      setup(std::move(run_setup)),
      feasibility(run_feasibility),
      rules(run_rules),
      quanta(QuantaOf(gateway->domain(), options.granularity)),
      start(first),
      random(options.seed),
      scales(gateway->domain(), first.x, options.scales),
      best(gateway, run_feasibility, first),
      have_bound(!IsStrictlyInside(gateway->objective(), first) ||
                 (rules.restarts && num_constraints() > 0)),
      max_repeats(rules.restarts                ? kTrialRepeats
                  : rules.tolerances.may_settle ? kSettledRepeats
                                                : kFloorRepeats) {
  gateway->set_reserve(Reserve());
  gateway->set_remembers(has_grid());
}

Restrictions::~Restrictions() = default;

Vector Restrictions::WholeReach(const Vector& reach) const {
  return RoundedTo(quanta, reach)
      .cwiseMax(reach.cwiseSign().cwiseProduct(quanta));
}

// Under noise a slope means little, and the survey raises the level.
double Restrictions::Level(double cost) const {
  const double size = std::abs(cost);
  const double least =
      std::clamp(is_random ? 0.0 : first_slope, kLeastLevelOnAConstant * size,
                 kLeastLevel * size);
  return size > 0.0 ? std::clamp(std::abs(top_cost() - cost), least, size)
         : sqp && sqp->has_model() ? sqp->Level()
                                   : 0.0;
}

double Restrictions::Margin() const {
  const double cost = best.point().cost;
  return std::max({rules.tolerances.Floored().WorthADescent() * Level(cost),
                   0.1 * kRoundingShare * std::abs(cost),
                   std::numeric_limits<double>::min()});
}

double Restrictions::Worth() const {
  const double hidden = sqp && sqp->has_model() ? sqp->Uncertainty() : 0.0;
  return std::max(Margin(),
                  is_random ? hidden
                            : std::min(hidden, kMaxRoundingShare *
                                                   Level(best.point().cost)));
}

void Restrictions::NoteNoise() {
  is_random = true;
  evaluator->set_remembers(false);
  evaluator->set_reserve(Reserve());
}

// As for the general phases, noise that is not faint needs a survey before any
// descent. Where no constraint binds, they do better under any.
void Restrictions::NoteNoise(double cost, double deviation) {
  NoteNoise();
  is_loud =
      is_loud || !have_bound ||
      (!rules.restarts &&
       deviation > kSmallGain * std::max(std::abs(cost), std::abs(top_cost())));
}

std::int64_t Restrictions::Reserve() const {
  const std::int64_t wanted = is_random               ? kNoisyReserve
                              : num_constraints() > 0 ? kExactReserve
                                                      : 0;
  return std::min(wanted, rules.evaluations.value / kRestrictedReserveDivisor);
}

void Restrictions::NoteMultipliers(const Reading& at, const Vector& estimate) {
  have_bound = have_bound || estimate.any();
  if (feasibility->Holds(at) &&
      !feasibility->IsBetter(best.reading(), at, Worth())) {
    multipliers = estimate;
  }
}

}  // namespace ozd::internal
