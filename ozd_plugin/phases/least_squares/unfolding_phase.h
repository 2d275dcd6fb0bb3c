#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_UNFOLDING_PHASE_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_UNFOLDING_PHASE_H_

#include <memory>
#include <optional>

#include "ozd_plugin/phases/least_squares/unfolded_model.h"
#include "ozd_plugin/phases/phase.h"
#include "ozd_plugin/steps/trust_strategy.h"

namespace ozd::internal {

// Levenberg-Marquardt on the norms that residuals and losses hide. Differences
// on a kink mean nothing, so it takes its Jacobians a little way off in random
// directions, one for each component of a length. A step that fails may have
// met another facet of a maximum, and a Jacobian is then taken there too.
class UnfoldingPhase final : public Phase {
 public:
  UnfoldingPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  std::optional<Model> HandOver() override;
  const Sample& current() const override { return current_; }

 private:
  using Proposal = DampedModel::Proposal;
  enum class Outcome { GOING_ON, STATIONARY, STUCK };

  bool SeeksComponents() const;
  Vector NearReach(const Vector& x) const;
  Vector Offset(const Vector& x, const Vector& reach);
  UnfoldedModel::News AddTangents(const Vector& offset, const Vector& reach);
  bool Linearize();

  Outcome TakeStep();
  Vector Sound(const Vector& step, const Sample& trial);
  bool FindsFacets(const Sample& trial, const Vector& step);
  bool LearnsOfMaxima();
  void StartAfresh();
  bool IsShort(const Vector& step) const;
  bool IsStationary();

  Search* search_;
  Sample current_;
  std::unique_ptr<TrustStrategy> strategy_;
  std::unique_ptr<UnfoldedModel> unfolded_;
  DampedModel* model_ = nullptr;  // Null once the point has moved.
  Vector last_step_;
  double claimed_cost_ = kInfinity;
  int num_far_tangents_ = 0;  // At this point.
  int num_openings_ = 0;      // The same.
  int num_regrowths_ = 0;
  int num_shortfalls_ = 0;
  int num_cramped_steps_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_UNFOLDING_PHASE_H_
