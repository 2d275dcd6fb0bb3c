#ifndef OZD_PLUGIN_CONTROL_RECOVERY_H_
#define OZD_PLUGIN_CONTROL_RECOVERY_H_

#include <optional>

#include "ozd_plugin/control/ruling.h"

namespace ozd::internal {

// Chooses the recovery phases of a cost without noise, and counts their
// attempts at one point.
class Recovery {
 public:
  explicit Recovery(const Search* search) : search_(search) {}

  // The untried phase that suits the best point, if any does.
  std::optional<PhaseKind> Next() const;
  Plan Attempt(PhaseKind kind);

  // Hears how a descent ended, and what a new survey then found.
  void Follow(const ExactEvidence& evidence);
  void FollowSurvey(const ExactEvidence& evidence);

 private:
  int MaxCmaEsAttempts() const;

  const Search* search_;
  bool has_tried_wall_ = false;
  bool wall_is_certified_ = false;
  int num_cma_es_attempts_ = 0;
  bool has_run_cma_es_ = false;  // Anywhere.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_RECOVERY_H_
