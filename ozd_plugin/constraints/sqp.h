#ifndef OZD_PLUGIN_CONSTRAINTS_SQP_H_
#define OZD_PLUGIN_CONSTRAINTS_SQP_H_

#include "ozd_plugin/constraints/linearizer.h"
#include "ozd_plugin/constraints/restrictions.h"
#include "ozd_plugin/constraints/step_model.h"
#include "ozd_plugin/core/step_report.h"
#include "ozd_plugin/noise/averaging.h"
#include "ozd_plugin/noise/roughness.h"
#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

// The price of breaking a linearised constraint, in the cost's slope, and the
// factor by which a weight may fall at a time.
constexpr double kPrice = 1e5;
constexpr double kWeightDecay = 0.3;

// The weight on a violation is this multiple of its multiplier, and at least
// this share of the cost's slope.
constexpr double kWeightMargin = 1.5;
constexpr double kLeastWeight = 0.1;

// One descent by sequential quadratic programming in a trust region. A step is
// judged by the cost plus a weight on each violation. The weights follow the
// multipliers, so no constraint's units matter.
//
// On a grid it first solves the relaxed problem: a step is evaluated at the
// nearest point of the grid, and the Jacobian supplies the rest of the way.
// Once that gains little, it takes only steps that end on the grid.
class Sqp {
 public:
  enum class State { RUNNING, STATIONARY, STALLED };

  // What its model says of the point where it has stopped, with the grid's
  // coordinates held. It lives no longer than the descent.
  struct Claim {
    StepModel* model;
    Vector scales;
    Vector multipliers;
    double promise;  // The gain that is left.
    double radius;   // Of the Jacobian's probes, in scales.

    // Of a mean of so many draws: the errors of the Lagrangian and the values.
    int num_draws;
    double error;
    Vector value_errors;
    bool is_precise;
  };

  Sqp(Restrictions* search, Sample start);

  StepReport Step();

  // Begins again elsewhere, with what it has learned of the curvature and the
  // errors. A coordinate that is marked with a 1 stays still.
  void Resume(Sample start, Vector held);

  // Whether its steps could still add up to a cost as low as this.
  bool MayReach(double cost) const;

  Claim HandOver();

  // Takes the slopes, for a Restore with no Step.
  void Linearize();

  // Steps back onto the constraints by the last Jacobian, with at most so many
  // evaluations. Under noise, current() is then a fresh reading.
  void Restore(std::int64_t allowance);

  State state() const { return state_; }
  const Reading& current() const { return current_; }
  bool is_random() const { return linearizer_.is_random(); }
  bool is_dense() const { return model_.is_dense(); }
  bool has_model() const { return scales_.size() > 0; }

  // In the constraints' own units.
  const Vector& multipliers() const { return multipliers_; }

  // How much the constraints and the cost change over a move of one scale.
  Vector ConstraintSizes() const;
  double CostSize() const;

  // The part of the cost that is open to change, and how uncertain the cost of
  // a feasible point is.
  double Level() const;
  double Uncertainty() const;

  // The share of the level that it leaves to gain.
  double Tolerance() const;

  // The step toward the start that moves no parameter by more than its size.
  Vector WayBack() const;
  // The total decrease, or if that is less, the model's rise over that step.
  double Fall() const;

 private:
  // The trust region, in scales. A longer first step is more often wasted, and
  // may leave the start's basin.
  static constexpr double kFirstRadius = 0.5;

  struct Proposal {
    Vector step;  // In scales.
    Vector multipliers;
    double decrease = 0.0;      // Of the merit, as the model promises it.
    bool is_cut_short = false;  // By the trust region.
    bool is_elastic = false;    // It could not meet the constraints.
  };

  Vector Scale() const;
  void Advance();
  Room RoomInScales(const Vector& x) const;
  bool ShunBounds(const Vector& step);
  ElasticProgram ProgramAt(const Vector& x, const Vector& constraints) const;

  Proposal Propose(const ElasticProgram& program);
  bool OutrunsTheGrid(const Proposal& proposal) const;
  Vector Rounded(const Vector& step) const;
  Sample Shifted(Sample sample, const Vector& step) const;
  Sample Take(const Vector& step);
  Sample Try(ElasticProgram program, Proposal* proposal);
  Sample TryInside(ElasticProgram* program, Proposal* proposal);

  bool LearnsBend(const Vector& step, const Sample& trial, double* last_bend);
  void Accept(const Proposal& proposal, Sample trial);
  void Stall();
  void LoosenToRounding();
  Vector Errors() const;
  Vector Aimed(const Vector& values) const;
  double Merit(const Sample& sample) const;
  double MeritError() const;
  double MeritBias() const;

  Restrictions* search_;
  Linearizer linearizer_;
  StepModel model_;
  Reading current_;
  State state_ = State::RUNNING;
  Vector scales_;
  Vector multipliers_;
  Vector weights_;
  Vector last_step_;    // Empty if the model has nothing to learn from it.
  Vector measured_at_;  // The values where the errors were last measured.
  Vector open_shares_;  // Of the way to each coordinate's bounds.
  Vector held_;
  double radius_;
  double promise_ = kInfinity;  // Of the last step, unless it was cut short.
  double price_ = 0.0;
  double repeats_ = 1.0;
  bool was_elastic_ = false;
  bool is_relaxed_;
  double rounding_loss_ = 0.0;  // Of the last step, in merit.
  int num_blind_steps_ = 0;
  int num_poor_steps_ = 0;
  int num_steps_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_SQP_H_
