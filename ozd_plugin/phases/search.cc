#include "ozd_plugin/phases/search.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// Tolerances below these are within rounding error of the arithmetic.
constexpr double kMinFunctionTolerance = 1e-14;
constexpr double kMinParameterTolerance = 1e-15;

// As shares of the level: the steps that are terraces, and the noise that is
// heavy.
constexpr double kTerraceHeight = 1e-5;
constexpr double kHeavyNoise = 0.1;

// A cost that has fallen by this factor is rounding error, which may differ by
// the second.
constexpr double kExactShare = 1e-10;
constexpr double kRoundingTie = 1e2;

// A budget of so many Jacobians has room for more surveys.
constexpr std::int64_t kAmpleJacobians = 500;

}  // namespace

Search::Search(Evaluator* gateway, const Options& options,
               const StoppingRules& rules, const StepSetup& search_setup,
               const Sample& first)
    : evaluator(gateway),
      setup(search_setup),
      tolerances{std::max(rules.tolerances.function, kMinFunctionTolerance),
                 rules.tolerances.gradient,
                 std::max(rules.tolerances.parameter, kMinParameterTolerance)},
      restarts(rules.restarts),
      saves_surveys(restarts ||
                    rules.evaluations.value <
                        kAmpleJacobians *
                            (setup.shape->sparsity().NumDirections() + 1)),
      start(first),
      top_cost(first.cost),
      random(options.seed),
      survey(gateway, &setup.shape->sparsity(), first.x, options.scales),
      averaging(gateway) {}

// A run that starts near its end has not fallen, and gets a share of the cost.
double Search::Level(double cost) const {
  return std::clamp(top_cost - cost,
                    tolerances.WorthADescent() * std::abs(cost),
                    std::abs(cost));
}

double Search::Tolerance(double cost) const {
  return std::max(tolerances.function * Level(cost),
                  kMinFunctionTolerance * std::abs(cost));
}

double Search::Worth(const Sample& at) const {
  return std::max({tolerances.WorthADescent() * Level(at.cost),
                   Tolerance(at.cost), Negligible(at), Luck(at)});
}

double Search::Negligible(const Sample& at) const {
  // A far start or a penalty says nothing of what matters here. The scales do:
  // they are the moves that change the cost by the level of the last survey.
  const Vector sizes =
      PerCoordinate(domain(), at.x)
          .cwiseAbs()
          .cwiseMax(1.0)
          .cwiseMin(PerCoordinate(domain(), at.x - start.x).cwiseAbs());
  const Eigen::ArrayXd shares =
      survey.scales().At(at.x).array() / sizes.array();
  const double share = (sizes.array() > 0.0).select(shares, 0.0).maxCoeff();
  return share * share < std::sqrt(tolerances.function)
             ? tolerances.function * std::min(top_cost - at.cost,
                                              survey.level() / (share * share))
             : 0.0;
}

double Search::Luck(const Sample& at) const {
  const double luck = kLuckyJumps * survey.jump();
  return luck < kSmallGain * Level(at.cost) && !survey.quanta().any() &&
                 !survey.roughness().IsSmooth()
             ? luck
             : 0.0;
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
  return is_random() && !is_sparse() &&
         survey.cost_noise() >
             kHeavyNoise * (is_curved()
                                ? 0.1 * std::min(fallen, std::abs(at.cost))
                                : 3.0 * fallen);
}

bool Search::HasHeavyNoise(const Sample& at) const {
  return is_random() && is_curved() &&
         (averaging.has_seen_tails() ||
          survey.cost_noise() >
              kHeavyNoise *
                  std::min(std::abs(at.cost),
                           at.cost < top_cost - 3.0 * survey.cost_noise()
                               ? top_cost - at.cost
                               : kInfinity));
}

}  // namespace ozd::internal
