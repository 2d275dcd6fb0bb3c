#ifndef OZD_PLUGIN_CONTROL_EXACT_VERDICT_H_
#define OZD_PLUGIN_CONTROL_EXACT_VERDICT_H_

#include <optional>

#include "ozd_plugin/control/descent.h"
#include "ozd_plugin/control/ruling.h"

namespace ozd::internal {

// The verdict on a cost that gives one point the same values each time.
class ExactVerdict {
 public:
  explicit ExactVerdict(Search* search) : search_(search) {}

  // Both are empty if the cost turns out to be noisy.
  std::optional<Plan> FirstPlan();
  std::optional<Ruling> Judge(const Descent& descent);

  // Whether the survey describes the best point.
  bool IsSurveyCurrent() const;

 private:
  // What is known when a descent has been interrupted or has settled.
  struct Case {
    std::optional<PhaseKind> specialist;  // If the plan was that phase alone.
    bool has_gained = false;              // Since the look before.
    bool is_trusted = false;              // Its Jacobian stands in for a look.
    bool was_on_plateau = false;
    bool was_mistaken = false;  // The survey, as the fresh look showed.
    bool has_found_lower = false;
  };

  Ruling Decide(const Descent& descent, const Case& known);
  std::optional<PhaseKind> Witness(const Descent& descent,
                                   const Case& known) const;
  bool FindsNoise();
  bool Look(const Vector& marks);
  void ProbeIdleTogether(const Vector& x);
  void PutIdleBack(const Vector& origin, double highest_cost);
  bool IsWorthHaving(const Sample& from, const Sample& to) const;
  bool IsOnPlateau() const;
  int MaxRankedAttempts() const;
  std::optional<Plan> Specialist();

  Search* search_;

  // Where the last fresh look was taken, without values; and the attempts that
  // have gained nothing since.
  Sample surveyed_at_;
  int num_wall_attempts_ = 0;
  int num_ranked_attempts_ = 0;
  std::optional<PhaseKind> specialist_;
  bool wall_is_certified_ = false;
  bool has_ranked_ = false;

  // A look has found a lower point, and only specialists have followed.
  bool is_descent_owed_ = false;

  bool has_escaped_ = false;  // From a plateau, since the last look.

  // A quadratic model has failed here, and interrupts no more descents.
  bool was_refuted_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_EXACT_VERDICT_H_
