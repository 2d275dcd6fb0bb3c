#ifndef OZD_PLUGIN_CONTROL_PRICING_H_
#define OZD_PLUGIN_CONTROL_PRICING_H_

#include <optional>

#include "ozd_plugin/constraints/view.h"

namespace ozd::internal {

// The method of multipliers, for costs that SQP cannot see through. In each
// round it shows the general phases one cost: the user's own while no
// constraint has bound, and then an augmented Lagrangian.
//
// No feasible point nearby is lower than the minimum of that. So a test that
// holds there holds for the result, once the gap between the two is closed.
class Pricing {
 public:
  // What is to follow.
  struct Next {
    enum class Kind {
      GENERAL_PHASES,  // A round has begun.
      SQP,             // From x.
      ROUND,
      SETTLED,  // The test speaks for the result.
      STUCK,    // The gap will not close.
    };

    Kind kind;
    Vector x = {};
  };

  Pricing(Restrictions* restrictions, View* view, Search* search,
          Vector given_scales);

  Next BeginRound();
  // A round on the violations alone, with these weights.
  void BeginRescue(Vector weights, const Sample& at);

  // Whether a round whose phases stand here should go no further: a constraint
  // has begun to bind, a penalty is too soft, or a rescue is over.
  bool CutsShort(const Sample& standing) const;

  enum class End { TESTED, CUT_SHORT };
  Next EndRound(const Sample& standing, End end);

  // After an explicit phase. A large gain outdates what the rounds have found.
  void FollowDescent();

  // Whether the cost is a constant, and any feasible point will do.
  bool IsCostAStandIn() const;
  bool IsResultOnAPlateau() const;

 private:
  Penalty::Form form() const { return view_->penalty().form(); }
  bool HasStrayed() const;
  Sample NextStart();
  double Plateau() const;
  void Show(Penalty penalty, const Sample& at);
  void ForgetSurvey();
  bool HasOutgrownWeights(const Reading& at) const;
  std::optional<Next> SurveyCost(const Sample& at, double level);
  bool AdoptScales(const Vector& x);
  Penalty AugmentedLagrangian(const Sample& at);

  Next EndOnTheCostAlone(const Sample& standing, End end);
  bool ClosesExactGap(const Sample& standing);
  bool ClosesNoisyGap(const Sample& standing);
  bool IsBorneOut(const Reading& at_penalty, const Reading& before) const;
  double Gap(const Sample& standing) const;

  Restrictions* restrictions_;
  FeasibleBest* best_;
  View* view_;
  Search* search_;
  Vector given_scales_;

  // What one round hands to the next: where it starts, if not at the result,
  // and the multipliers there.
  Sample standing_;
  Vector multipliers_;
  // Under noise, how far beyond each constraint its penalty begins.
  Vector leeways_;

  // By the survey of the cost: the level, which is 0 until there is one, and
  // each constraint's change over the moves that change the cost by as much.
  double level_ = 0.0;
  Vector sizes_;
  double plateau_ = kNaN;  // The cost on one that it has found.

  // The lowest cost that rounding may have hidden from SQP.
  double hidden_cost_ = kInfinity;

  std::int64_t num_evaluations_before_ = 0;  // This round.
  bool has_drawn_start_ = false;
  int num_begun_ = 0;
  int num_surveys_ = 0;
  int num_fruitless_ = 0;
  int num_stiffenings_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_PRICING_H_
