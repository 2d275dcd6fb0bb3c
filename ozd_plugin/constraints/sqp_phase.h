#ifndef OZD_PLUGIN_CONSTRAINTS_SQP_PHASE_H_
#define OZD_PLUGIN_CONSTRAINTS_SQP_PHASE_H_

#include "ozd_plugin/constraints/sqp.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// A descent by SQP, which ends on the constraints.
class SqpPhase final : public Phase {
 public:
  // Its dense steps are worth their time on a small grid, and wherever a
  // constraint binds.
  static bool Suits(const Restrictions& restrictions);

  SqpPhase(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return sqp_->current().mean; }

 private:
  bool IsNearlyFeasible() const;
  bool YieldsToNoise();

  Restrictions* restrictions_;
  Sqp* sqp_;
};

// Ends the latest descent on the constraints.
void Restore(Restrictions* restrictions);

// Goes from x to the constraints and no further, as a descent could lose what a
// penalty has gained. The second form is for when a limit has fired.
void StepBack(Restrictions* restrictions, const Vector& x);
void StepBackAtALimit(Restrictions* restrictions, const Vector& x);

// For a descent that a limit has caught, perhaps outside.
void RetreatAtALimit(Restrictions* restrictions);

// Where the way from one to the other would leave the inequalities, were they
// linear.
Vector Between(const Restrictions& restrictions, const Sample& inside,
               const Sample& outside);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_SQP_PHASE_H_
