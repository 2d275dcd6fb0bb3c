#ifndef OZD_PLUGIN_CONSTRAINTS_RESTRICTIONS_H_
#define OZD_PLUGIN_CONSTRAINTS_RESTRICTIONS_H_

#include <memory>

#include "ozd_plugin/constraints/feasible_best.h"
#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

class Sqp;

// What the explicit phases of a run share. They work on the user's own values,
// with the constraints apart from the cost and every point on the grid.
struct Restrictions {
  Restrictions(Evaluator* gateway, const Options& options,
               const StoppingRules& run_rules, StepSetup run_setup,
               Feasibility* run_feasibility, const Sample& first);
  ~Restrictions();
  Restrictions(const Restrictions&) = delete;
  Restrictions& operator=(const Restrictions&) = delete;

  const Domain& domain() const { return evaluator->domain(); }
  Index dimension() const { return quanta.size(); }
  Index num_constraints() const {
    return evaluator->objective().num_constraints();
  }
  bool has_grid() const { return quanta.any(); }

  // Whether a round can step on norms that SQP would round off. SQP then only
  // restores the constraints. A global search and a grid need its descents.
  bool HasExactNorms() const {
    return !evaluator->objective().norms().empty() && !is_random &&
           !has_grid() && !rules.restarts;
  }

  // The draws at each probe of a move.
  int NumScreeningDraws() const {
    return is_random ? FeasibleBest::kNumScreeningDraws : 1;
  }

  // On the grid's coordinates: whole steps, and at least one unless it is 0.
  Vector WholeReach(const Vector& reach) const;

  // Where the total decrease is counted from: at the start, or at the foot of
  // its plateau.
  double top_cost() const {
    return std::min(start.cost, evaluator->plateau_foot());
  }

  // The part of a cost that may be open to change.
  double Level(double cost) const;

  // The least gain that is a reason to move the result, and the same where
  // rounding or noise may hide more.
  double Margin() const;
  double Worth() const;

  // From now on the values are taken to have random noise.
  void NoteNoise();
  // The same, for a cost with this deviation.
  void NoteNoise(double cost, double deviation);

  // The evaluations to keep for settling the result.
  std::int64_t Reserve() const;

  // Keeps them if the point is as good as the result.
  void NoteMultipliers(const Reading& at, const Vector& estimate);

  Evaluator* evaluator;
  StepSetup setup;
  Feasibility* feasibility;
  StoppingRules rules;
  Vector quanta;  // For each coordinate: the step of its grid, or 0.
  Sample start;
  Random random;
  Scales scales;

  FeasibleBest best;
  Vector multipliers;        // At the result. Empty if they are unknown.
  std::unique_ptr<Sqp> sqp;  // The latest descent. May be null.

  // Whether any constraint has ever been broken or at its limit.
  bool have_bound;

  bool is_random = false;
  bool is_loud = false;  // Too loud for SQP to descend by.
  // Under noise, a descent ends when it would average more draws than this.
  double max_repeats;

  // Whether the values have anywhere shown no more rounding than double
  // precision leaves. At a kink they seem to.
  bool is_precise = false;
  // In scales: where the search for rounding errors begins.
  double first_ray = kFirstRay;

  // Whether the cost had no slope at the start, and the first that it had, over
  // a scale.
  bool is_start_flat = false;
  double first_slope = 0.0;

  // Whether the grid's steps simply add up at the result, or noise hides them.
  bool are_single_steps_enough = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_RESTRICTIONS_H_
