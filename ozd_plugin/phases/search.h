#ifndef OZD_PLUGIN_PHASES_SEARCH_H_
#define OZD_PLUGIN_PHASES_SEARCH_H_

#include <optional>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/noise/averaging.h"
#include "ozd_plugin/noise/ripples.h"
#include "ozd_plugin/steps/shape.h"
#include "ozd_plugin/survey/folds.h"
#include "ozd_plugin/survey/look_ups.h"
#include "ozd_plugin/survey/survey.h"

namespace ozd::internal {

// A gain below this share of the level leaves a survey current, and under noise
// is not worth having.
inline constexpr double kSmallGain = 0.01;

// Rounding can make a point seem lower by this many of its steps.
constexpr double kLuckyJumps = 2.0;

// Steps and ripples are luck up to this share of the level. More stops sooner,
// on a higher terrace.
constexpr double kLuckOfLevel = 0.025;

// A gain is nothing at this share of the total decrease, as a rule.
constexpr double kNegligibleShare = 1e-12;

// Two minima that differ by less than this share may be mirror images.
constexpr double kTieShare = 1e-7;

struct Restrictions;

// What the phases and the verdict of one run share.
struct Search {
  Search(Evaluator* gateway, const Options& options, const StoppingRules& rules,
         const StepSetup& search_setup, const Sample& first);

  const Domain& domain() const { return evaluator->domain(); }
  Index dimension() const { return domain().dimension(); }
  bool is_sparse() const { return setup.shape->is_sparse(); }
  bool is_scalar() const {
    return evaluator->objective().kind() == Objective::Kind::SCALAR;
  }

  // Gauss-Newton knows no curvature across the residuals' own gradients, so
  // with fewer residuals than coordinates the cost is as good as a scalar.
  bool is_curved() const {
    return is_scalar() || evaluator->objective().num_residuals() <
                              (is_sparse() ? 0 : dimension());
  }

  bool is_random() const { return survey.roughness().random; }

  // Whether coarse look-ups explain why slopes fail, with no wall or noise.
  bool HasPlainLookUps() const {
    return look_ups && look_ups->are_coarse && !is_random() &&
           evaluator->num_failures() == 0;
  }
  // Whether they also leave a survey nothing to find.
  bool IsAllLookUps() const {
    return HasPlainLookUps() && look_ups->reach.all();
  }

  // Whether the cost is rounded or noisy, and the user will settle for what it
  // can resolve.
  bool Settles() const {
    return tolerances.may_settle && (is_random() || survey.is_rounded());
  }

  // The part of a cost that may be open to change. A constant added to the cost
  // shows in its size, and not in how far it has fallen.
  double Level(double cost) const;

  // The gain at this cost that counts as no progress.
  double Tolerance(double cost) const;

  // The gain for which another descent would be worth its evaluations.
  double Worth(const Sample& at) const;

  // The gain of a step that is a small part of a standard error. It is 0 unless
  // the run settles.
  double Uncertainty(const Sample& at) const;

  // The total decrease, or if that is less, what it would cost to move the
  // parameters back by their size. A far start or a penalty says nothing of
  // what matters here.
  double Fall(const Sample& at) const;
  // The same by a model, in which these moves each change the cost by `level`.
  double Fall(const Sample& at, const Vector& moves, double level) const;
  // What that model asks for the way back, however little the cost has fallen.
  double CostOfMovingBack(const Sample& at, const Vector& moves,
                          double level) const;

  // The gain that is nothing beside that. Near the bottom of an exact fit, any
  // gain is large beside what is left.
  double Negligible(const Sample& at) const;
  double NegligibleShare() const;

  // Whether the cost is 0, or nothing beside that. An exact fit could go on to
  // ever smaller costs.
  bool IsExactFit(const Sample& at) const;

  // The gain that is only luck in the last digits of the values. It is 0 if
  // the steps are high enough to matter.
  double Luck(const Sample& at) const;

  // Another minimum that is no further than this from the point's cost may be
  // its mirror image.
  double Tie(const Sample& at) const;

  // Whether the steps in the cost are high enough to trap a descent.
  bool HasTerraces(const Sample& at) const;

  // Whether means of a scalar cost would be too slow or too erratic to steer
  // by.
  bool HasHeavyNoise(const Sample& at) const;

  // Whether the noise could hide enough from a dense run's slopes for CMA-ES to
  // be worth a try.
  bool IsLostInNoise(const Sample& at) const;

  Evaluator* evaluator;
  StepSetup setup;
  Tolerances tolerances;  // No finer than the arithmetic.
  bool restarts;
  Sample start;
  // Where the total decrease is counted from: at the start, at the foot of a
  // plateau, or where noise first showed. A penalty says nothing of how far
  // there is to fall.
  double top_cost;
  // Under restrictions, `start` is that of a round. These are where the run
  // began, and what it had gained before.
  Vector origin = start.x;
  double earlier_fall = 0.0;
  Random random;
  Survey survey;
  Folds folds;
  std::optional<LookUps> look_ups;
  Averaging averaging;
  std::optional<Ripples> ripples;  // At the last verdict that followed a gain.

  // Whether L-BFGS has met any, in too many coordinates to learn their shape.
  bool has_kinks = false;

  // The shape of the valley that the fitted phase ended in, for the next frame
  // to start from. It may be empty.
  Matrix learned_frame;

  // Null without constraints or a grid. With them, `evaluator` is a View's.
  Restrictions* restrictions = nullptr;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_SEARCH_H_
