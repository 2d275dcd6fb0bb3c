#ifndef OZD_PLUGIN_CONTROL_EXACT_VERDICT_H_
#define OZD_PLUGIN_CONTROL_EXACT_VERDICT_H_

#include <optional>

#include "ozd_plugin/control/descent.h"
#include "ozd_plugin/control/detours.h"
#include "ozd_plugin/control/recovery.h"
#include "ozd_plugin/control/surveyor.h"

namespace ozd::internal {

// The verdict on a cost that gives one point the same values each time. It
// gathers the evidence, and turns what Decide makes of it into a plan.
class ExactVerdict {
 public:
  explicit ExactVerdict(Search* search)
      : search_(search),
        surveyor_(search),
        recovery_(search),
        detours_(search) {}

  // Both are empty if the cost turns out to be noisy.
  std::optional<Plan> FirstPlan();
  std::optional<Ruling> Judge(const Descent& descent);

  // Whether the survey describes the best point.
  bool IsSurveyCurrent() const;

 private:
  bool IsDue(const Descent& descent) const;
  std::optional<ExactEvidence> Gather(const Descent& descent);
  void ReadSurvey(ExactEvidence* evidence) const;
  Ruling CarryOut(ExactEvidence evidence);
  Plan Recover(PhaseKind kind);

  Search* search_;
  Surveyor surveyor_;
  Recovery recovery_;
  Detours detours_;
  ExactEvidence before_detour_;

  // As in ExactEvidence.
  std::optional<PhaseKind> specialist_;
  bool is_descent_owed_ = false;
  bool was_ever_refuted_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_EXACT_VERDICT_H_
