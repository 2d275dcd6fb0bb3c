#ifndef OZD_PLUGIN_CONTROL_NOISY_VERDICT_H_
#define OZD_PLUGIN_CONTROL_NOISY_VERDICT_H_

#include <optional>

#include "ozd_plugin/control/descent.h"
#include "ozd_plugin/control/ruling.h"
#include "ozd_plugin/noise/comparison.h"

namespace ozd::internal {

// The verdict on a cost with random noise. Only fresh draws count as evidence.
class NoisyVerdict {
 public:
  explicit NoisyVerdict(Search* search) : search_(search) {}

  // At the start, or at the point where the noise showed.
  Plan FirstPlan();
  Plan Begin(const Vector& x);

  // Moves the estimate to where a trial ended if that is clearly lower, and
  // then returns how to go on.
  std::optional<Plan> Adopt(const Vector& x);

  Ruling Judge(const Descent& descent);

  // Whether the last descent gained nothing.
  bool has_stalled() const { return num_fruitless_descents_ > 0; }

  const Sample& estimate() const { return estimate_; }
  void Follow(const Sample& sample) { estimate_ = sample; }

  // Makes the estimate a point that is no worse than the start.
  FinalDraws Settle();

 private:
  std::int64_t Reserve() const;
  void StandAtDraws();
  Plan PlanAtEstimate();
  bool RenewSurvey();
  NoisyEvidence Gather(const Descent& descent);
  bool CanRecover() const;
  Plan Recover();

  Search* search_;
  Sample estimate_;
  std::optional<Draws> draws_;  // At the estimate of the last ruling.
  Vector surveyed_at_;
  int num_fruitless_descents_ = 0;     // In a row.
  int num_fruitless_cma_es_runs_ = 0;  // Among those.

  // The kinds of descent that have been tried since the last news.
  bool are_slopes_spent_ = false;
  bool is_cma_es_spent_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_NOISY_VERDICT_H_
