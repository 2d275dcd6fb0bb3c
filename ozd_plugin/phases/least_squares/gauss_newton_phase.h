#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_GAUSS_NEWTON_PHASE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_GAUSS_NEWTON_PHASE_H_

#include <cstdint>

#include "ozd_plugin/phases/least_squares/residual_model.h"
#include "ozd_plugin/phases/least_squares/residual_prober.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Gauss-Newton in a trust region, with Broyden's updates of the Jacobian. A
// Jacobian costs n or 2n evaluations and a step costs one, so each Jacobian is
// used for several.
//
// A step s minimizes the cost of r + J s. One that falls short is solved again
// from the residuals that it found. After a good one,
// J += (change in r - J s) s' / s's.
class GaussNewtonPhase final : public Phase {
 public:
  GaussNewtonPhase(Search* search, PhaseStart start, Differences differences);

  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  struct Proposal {
    Vector step;
    double decrease;
  };

  struct Trial {
    Vector step;
    Sample sample;
  };

  Proposal Propose(const Vector& offset, double radius) const;
  Trial Try(const Proposal& proposal);

  // Also tries longer steps, and a shorter one if there is room. It leaves the
  // proposal and the trust radius at those of the lowest trial.
  Trial TrySpread(Proposal* proposal);
  bool spreads() const;

  // Each returns the length that it went, in scales.
  double Descend(Proposal proposal);
  double Coast(double first_cost, std::int64_t first_count);
  double Accept(Trial trial);

  void Correct(double promised, Trial* trial);
  void StepBlindly(const Proposal& proposal);

  double Length(const Vector& step) const;

  Search* search_;
  Sample current_;
  ResidualProber prober_;
  ResidualModel model_;
  std::optional<DampedModel> handed_over_;
  Vector scales_;
  Vector last_blind_step_;

  double trust_radius_;
  int num_failures_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_GAUSS_NEWTON_PHASE_H_
