#include "ozd_plugin/phases/search.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// Tolerances below these are within rounding error of the arithmetic.
constexpr double kMinFunctionTolerance = 1e-14;
constexpr double kMinParameterTolerance = 1e-15;

// Unless the tolerance is loose, a constant of up to the inverse of this hides
// nothing.
constexpr double kLeastLevelShare = 1e-8;

// As shares of the level: the steps that are terraces, and the noise that is
// heavy.
constexpr double kTerraceHeight = 1e-5;
constexpr double kHeavyNoise = 0.1;

// A cost that has fallen by this factor is rounding error, which may differ by
// the second.
constexpr double kExactShare = 1e-10;
constexpr double kRoundingTie = 1e2;

// Steps of any kind are luck up to this share of the total decrease.
constexpr double kLuckOfDecrease = 2.5e-5;

// A parameter that ends where it began counts as having moved by this share of
// a restart's span.
constexpr double kLeastMove = 3e-3;

// A cost is as good as 0 at this share of what it would take to move the
// parameters back. They are then pinned to its square root.
constexpr double kPinnedShare = 1e-9;

// A fit is finished within this many standard errors of its minimum. A scalar
// cost has none, and is finished within this share of its level, as is a fit
// with few residuals to spare.
constexpr double kStandardErrors = 0.1;
constexpr double kUncertainShare = 1e-3;
// And within this many deviations of its noise.
constexpr double kUncertainDeviations = 30.0;
// The noise at the start is known within this factor.
constexpr double kNoiseLeeway = 10.0;

}  // namespace

Search::Search(Evaluator* gateway, const Options& options,
               const StoppingRules& rules, const StepSetup& search_setup,
               const Sample& first)
    : evaluator(gateway),
      setup(search_setup),
      tolerances{std::max(rules.tolerances.function, kMinFunctionTolerance),
                 rules.tolerances.gradient,
                 std::max(rules.tolerances.parameter, kMinParameterTolerance),
                 rules.tolerances.may_settle},
      restarts(rules.restarts),
      start(first),
      top_cost(first.cost),
      random(options.seed),
      survey(gateway, &setup.shape->sparsity(), first.x, options.scales),
      folds(gateway, Random(~options.seed)),
      averaging(gateway) {}

// A run that starts near its end has not fallen, and gets a share of the cost.
double Search::Level(double cost) const {
  const double least =
      tolerances.function > Tolerances().function
          ? tolerances.WorthADescent()
          : std::min(tolerances.WorthADescent(), kLeastLevelShare);
  return std::clamp(top_cost - cost, least * std::abs(cost), std::abs(cost));
}

double Search::Tolerance(double cost) const {
  return std::max(tolerances.function * Level(cost),
                  kMinFunctionTolerance * std::abs(cost));
}

double Search::Worth(const Sample& at) const {
  const double level = Level(at.cost);
  const double among_ripples =
      ripples && tolerances.may_settle
          ? std::min(ripples->height / kClearErrors, kLuckOfLevel * level)
          : 0.0;
  return std::max({tolerances.WorthADescent() * level, Tolerance(at.cost),
                   Negligible(at), Luck(at), Uncertainty(at), among_ripples,
                   look_ups && tolerances.may_settle ? look_ups->luck : 0.0});
}

// A step of k standard errors gains k^2 cost / (m - n). Residuals that have not
// moved are constants, and no part of the scatter.
double Search::Uncertainty(const Sample& at) const {
  if (!Settles() || (is_curved() && !is_random())) {
    return 0.0;
  }
  if (is_curved()) {
    // A constant or a penalty may have raised the level, but not the noise. As
    // that shrinks, so does what is left to gain.
    const double noise =
        averaging.cost_noise() > 0.0
            ? averaging.cost_noise() * std::sqrt(evaluator->num_repeats())
            : survey.cost_noise();
    const double left =
        (top_cost - at.cost) *
        std::fmin(kNoiseLeeway * noise / survey.first_cost_noise(), 1.0);
    return std::min(kUncertainShare * std::clamp(left, 0.0, std::abs(at.cost)),
                    kUncertainDeviations * noise);
  }
  const Eigen::ArrayXd changes = (at.values - start.values).cwiseAbs();
  const double cost = evaluator->CostOf(
      Vector((changes > kRoundingShare * at.values.array().abs())
                 .select(at.values, 0.0)));
  const auto num_spare =
      static_cast<double>(std::max<Index>(changes.size() - dimension(), 1));
  return cost * std::min(kStandardErrors * kStandardErrors / num_spare,
                         kUncertainShare);
}

// The scales are the moves that change the cost by the level of the last
// survey.
double Search::Fall(const Sample& at) const {
  return Fall(at, survey.scales().At(at.x), survey.level());
}

double Search::Fall(const Sample& at, const Vector& moves, double level) const {
  const double back = CostOfMovingBack(at, moves, level);
  return back > 0.0 ? std::min(top_cost - at.cost, back) : 0.0;
}

double Search::CostOfMovingBack(const Sample& at, const Vector& moves,
                                double level) const {
  const Vector sizes =
      PerCoordinate(domain(), at.x)
          .cwiseAbs()
          .cwiseMax(1.0)
          .cwiseMin(PerCoordinate(domain(), at.x - origin)
                        .cwiseAbs()
                        .cwiseMax(kLeastMove * survey.scales().Spans(0)));
  const Eigen::ArrayXd shares = moves.array() / sizes.array();
  // A coordinate that a model has left out is unknown, unless it is idle.
  const double share =
      shares.isFinite()
          .select(shares, survey.FineMask().all() ? 0.0 : kInfinity)
          .maxCoeff();
  return share > 0.0 ? level / (share * share) : 0.0;
}

// At a kink the cost shrinks only as the distance does, so the parameters are
// pinned long before it is nothing beside its fall.
double Search::Negligible(const Sample& at) const {
  if (survey.level() == 0.0) {
    return 0.0;
  }
  const double total = top_cost - at.cost;
  const double back =
      CostOfMovingBack(at, survey.scales().At(at.x), survey.level());
  if (const double pinned =
          std::min(tolerances.function * total,
                   std::min(tolerances.function, kPinnedShare) * back);
      is_curved() && !is_random() && pinned > std::abs(at.cost)) {
    return pinned;
  }
  const double fall = back > 0.0 ? std::min(total, back) : 0.0;
  return std::sqrt(NegligibleShare()) * fall > survey.level()
             ? NegligibleShare() * fall
             : 0.0;
}

// Ceres's tolerance is a share of the cost, and would be far too much of a
// fall.
double Search::NegligibleShare() const {
  return std::clamp(kNegligibleShare,
                    std::pow(std::min(tolerances.function, 1.0), 2),
                    tolerances.function);
}

// A scalar that has come down to exactly 0 is far more likely at its least than
// on its way below.
bool Search::IsExactFit(const Sample& at) const {
  const double blur = is_random()                     ? survey.cost_noise()
                      : survey.roughness().IsSmooth() ? 0.0
                                                      : survey.jump();
  return (at.cost == 0.0 && !is_random() &&
          (!is_scalar() || (tolerances.may_settle && top_cost > 0.0))) ||
         (!restarts && std::max(std::abs(at.cost), blur) < Negligible(at));
}

double Search::Luck(const Sample& at) const {
  const double of_level = (Settles() ? kLuckOfLevel : kSmallGain) *
                          std::min(Level(at.cost), top_cost - at.cost);
  const double most =
      std::max(survey.quanta().any() ? 0.0 : of_level,
               Settles() ? kLuckOfDecrease * (top_cost - at.cost) : 0.0);
  const double luck = kLuckyJumps * survey.jump();
  return luck < most && !survey.roughness().IsSmooth() ? luck : 0.0;
}

double Search::Tie(const Sample& at) const {
  const bool is_rounding_error =
      at.cost > 0.0 && at.cost < kExactShare * top_cost;
  return std::max(
      {(is_rounding_error ? kRoundingTie : kTieShare) * std::abs(at.cost),
       Negligible(at), Luck(at)});
}

bool Search::HasTerraces(const Sample& at) const {
  return survey.jump() > Negligible(at) &&
         survey.jump() * static_cast<double>(setup.shape->is_sparse()
                                                 ? domain().blocks().size()
                                                 : 1) >
             kTerraceHeight * Level(at.cost);
}

bool Search::IsLostInNoise(const Sample& at) const {
  const double fallen = top_cost - at.cost;
  const double bearable =
      !is_curved() ? 3.0 * kHeavyNoise * fallen
      : Settles()  ? kFaintNoise * fallen
                   : kSmallGain * std::min(fallen, std::abs(at.cost));
  return is_random() && !is_sparse() && survey.cost_noise() > bearable;
}

bool Search::HasHeavyNoise(const Sample& at) const {
  const double noise = survey.cost_noise();
  const double level = std::min(
      std::abs(at.cost),
      at.cost < top_cost - 3.0 * noise ? top_cost - at.cost : kInfinity);
  return is_random() && is_curved() &&
         (averaging.has_seen_tails() ||
          noise > std::max(kHeavyNoise * level,
                           !Settles()
                               ? 0.0
                               : kFaintNoise * (survey.level() > 0.0
                                                    ? Fall(at)
                                                    : top_cost - at.cost)));
}

}  // namespace ozd::internal
